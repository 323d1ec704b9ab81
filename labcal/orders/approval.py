"""Signing an order's final results and case narrative, which releases its report and its deliverables."""

from dataclasses import dataclass
from functools import cached_property

from msgspec.structs import replace

from labcal.accounts.models import User
from labcal.accounts.rights import Right, require
from labcal.accounts.signing import Credentials, confirm
from labcal.audit import store
from labcal.audit.canonical import digest
from labcal.audit.signatures import Meaning, sign
from labcal.audit.trail import Refused, acting, storable
from labcal.engine.phrases import listed
from labcal.jobs.queue import queue
from labcal.methods.editing import state
from labcal.orders import corrections, narrative
from labcal.orders.content import Change, Content
from labcal.orders.deliverables.files import faults_of
from labcal.orders.deliverables.issuing import issue
from labcal.orders.gathering import Gathered
from labcal.orders.models import BatchUse, Layout, Narrative, Order, OrderApproval
from labcal.orders.ordering import RIGHTS

FORMAT = "labcal order approval 1"


@dataclass(frozen=True, eq=False)
class NextReport:
    """The report that signing an order now would issue."""

    order: Order

    @cached_property
    def gathered(self) -> Gathered:
        return Gathered.of(self.order)

    @cached_property
    def replaces(self) -> OrderApproval | None:
        return self.order.approvals.select_related("file", "signature").last()

    @cached_property
    def number(self) -> str:
        return f"{self.order.number}-R{self.order.approvals.count() + 1}"

    @cached_property
    def draft(self) -> str:
        return narrative.draft(self.gathered)

    @cached_property
    def saved(self) -> Narrative | None:
        return self.order.narratives.last()

    @property
    def narrative(self) -> str:
        """The text that the signer starts from."""
        return self.brought_up_to_date(self.saved.text, self.saved.draft) if self.saved else self.draft

    @cached_property
    def left_out_of_narrative(self) -> list[str]:
        """So that the signer sees what a colleague has taken out."""
        kept = narrative.paragraphs_of(self.narrative)
        return [each for each in narrative.paragraphs_of(self.draft) if each not in kept]

    def brought_up_to_date(self, text: str, its_draft: str) -> str:
        return narrative.brought_up_to_date(text, its_draft, self.draft)

    @cached_property
    def changes(self) -> tuple[Change, ...]:
        found = corrections.changes(self.replaces.content, self.gathered.content) if self.replaces else ()
        return tuple(replace(each, what=self.gathered.strangers.struck_from(each.what)) for each in found)

    @property
    def correction(self) -> str:
        """A start for the reason of a corrected report: why its batches were amended."""
        used = set(self.replaces.rests_on.values_list("batch_approval", flat=True)) if self.replaces else set()
        approvals = (held.approval for held in self.gathered.held.values())
        reasons = (each.amendment_reason for each in approvals if each and used and each.pk not in used)
        return self.gathered.strangers.struck_from(" ".join(dict.fromkeys(filter(None, reasons))))

    @cached_property
    def layouts(self) -> list[tuple[Layout, list[str]]]:
        """The deliverables that the order asks for, each with what its check finds."""
        asked = self.order.layouts.select_related("layout")
        return [(each.layout, faults_of(each.layout, self.numbered)) for each in asked]

    @property
    def numbered(self) -> Content:
        """Without the signer's words, which no deliverable holds."""
        return replace(self.gathered.content, number=self.number)

    @cached_property
    def seen(self) -> str:
        """What a page carries in its form, and gives back to `approve`."""
        approvals = [held.approval and held.approval.pk for held in self.gathered.held.values()]
        parts = (self.number, self.order.version, self.draft, approvals, [state(layout) for layout, _ in self.layouts])
        return digest(repr(parts).encode() + self.gathered.content.encode())

    def content(self, text: str, correction: str) -> Content:
        """With the signer's words."""
        content = replace(self.numbered, narrative=_tidy(text))
        if self.replaces is None:
            return content
        content = replace(content, narrative_changed=content.narrative != self.replaces.content.narrative)
        return replace(content, replaces=self.replaces.number, correction=correction, changes=self.changes)

    def require_approved_batches(self) -> None:
        if waiting := self.gathered.waiting:
            refusal = f"A report is made only from approved batches. Still waiting: {' '.join(waiting[:3])}"
            raise Refused(refusal, subject=self.order.subject)

    def obstacles(self, user: User) -> list[str]:
        """Why this person cannot sign now. The page shows these before it asks for a password."""
        found = list(self.gathered.disagreements)
        if any(each.choice and each.choice.user == user for _, finals in self.gathered.finals for each in finals):
            found.append("You chose one of the final results, so another reviewer must sign.")
        found += [
            f"The deliverable “{layout}” cannot be issued. {' '.join(faults)}"
            for layout, faults in self.layouts
            if faults
        ]
        return found


def save_narrative(user: User, order: Order, text: str, draft: str, *, seen: int | None) -> None:
    """Keeps the text for whoever signs. `seen` is the id of the saved narrative that the user started from."""
    with acting(user, "Case narrative edited"):
        require(user, *RIGHTS, subject=order.subject)
        latest = order.narratives.last()
        if latest and latest.pk != seen:
            raise Refused(
                f"Someone saved the narrative while you were editing it. Yours is not saved yet. "
                f"Theirs reads: {latest.text}",
                subject=order.subject,
            )
        _keep_narrative(order, _tidy(text), _tidy(draft))


def approve(
    user: User, order: Order, credentials: Credentials, seen: str, text: str, correction: str = ""
) -> OrderApproval:
    """Signs the results that `seen` stands for with the narrative `text`. `correction` is why a report is replaced."""
    require(user, Right.REVIEW, subject=order.subject)
    confirm(user, credentials)
    text, correction = _tidy(text), _tidy(correction)
    with acting(user, correction or "Approved"):
        order.refresh_from_db()
        report = NextReport(order)
        report.require_approved_batches()
        if report.seen != seen:
            raise Refused(
                f"{order.number} or one of its batches changed since you opened it, so nothing was signed. "
                "Check the results and the narrative as they are now, and sign again.",
                subject=order.subject,
            )
        if found := report.obstacles(user) or _faults_of_words(report, text, correction):
            raise Refused(" ".join(found), subject=order.subject)
        _keep_narrative(order, text, report.draft)
        content, used = report.content(text, correction), [held.approval for held in report.gathered.held.values()]
        file = store.put(content.encode())
        manifest = {
            "format": FORMAT,
            "order": order.number,
            "report": report.number,
            "content": file.sha256,
            "batches": [{"batch": each.number, "evaluation": each.evaluation} for each in content.sources],
        }
        approval = OrderApproval.objects.create(
            order=order,
            number=report.number,
            order_version=order.version,
            file=file,
            signature=sign(user, Meaning.APPROVAL, order.subject, manifest),
            replaces=report.replaces,
        )
        for each in filter(None, used):
            BatchUse.objects.create(order=order, approval=approval, batch_approval=each)
        title = f"Issue the report {approval.number}"
        queue("reports.client", user=user, subject=order.subject, title=title, approval_id=approval.pk)
        for layout, _ in report.layouts:
            issue(user, layout, content, approval)
        return approval


def _faults_of_words(report: NextReport, text: str, correction: str) -> list[str]:
    found = [] if text else ["Write the case narrative."]
    if named := report.gathered.strangers.named_in(f"{text}\n{correction}"):
        found.append(f"The text names {listed(named)}, which is not of this order. Take the name out.")
    if before := report.replaces:
        if sum(map(str.isalpha, correction)) < 4:
            found.append(f"Say in words why {before.number} is replaced. The corrected report prints it.")
        if not (report.changes or before.caution or text != before.content.narrative):
            found.append(f"Nothing has changed since {before.number}, which stands.")
    return found


def _keep_narrative(order: Order, text: str, draft: str) -> None:
    latest = order.narratives.last()
    if (text, draft) != ((latest.text, latest.draft) if latest else (draft, draft)):
        Narrative.objects.create(order=order, text=text, draft=draft)


def _tidy(text: str) -> str:
    return "\n\n".join(narrative.paragraphs_of(storable(text)))
