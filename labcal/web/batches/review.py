"""A batch's first page: the verdict, what needs a decision, and the next step."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

from django.http import HttpResponse
from django.views.decorators.cache import never_cache

from labcal.accounts.models import User
from labcal.accounts.rights import Right
from labcal.audit.models import Attachment, Signature
from labcal.engine.checks import registry
from labcal.engine.findings import Finding, Question
from labcal.engine.method import Method
from labcal.engine.presets import loading
from labcal.presentation import calibration, results, vendor
from labcal.presentation.batch import tone
from labcal.presentation.tones import Tone
from labcal.reports.models import listed_reports
from labcal.review import approval, queues
from labcal.review.manifest import as_seen
from labcal.review.models import Decision, Deviation, Step
from labcal.review.remarks import Responses
from labcal.review.trail_review import changes_to_review
from labcal.review.workflow import WITH_ANALYST
from labcal.runs.models import Batch, ImportFile
from labcal.web.access import UserRequest, needs
from labcal.web.batches import tiles
from labcal.web.batches.viewed import Viewed
from labcal.web.paging import page_of
from labcal.web.signing import SignatureForm

Status = Batch.Status
FINDINGS_ON_A_PAGE = 60
_LINKED = 4  # compounds and runs; the sentence names more
_LABELS = {"fail": "Rejects", "warn": "Qualifies", "info": "Advice", "muted": "Not evaluated"}


@dataclass
class Refusal:
    """An action that did not go through, with what was typed for it."""

    action: str
    text: str = ""
    key: str = ""
    errors: list[str] = field(default_factory=list)


class Item(NamedTuple):
    """A finding or a question, with what was said about it."""

    key: str
    title: str
    sentence: str
    label: str
    tone: Tone
    links: list[tuple[str, str]]
    needs_deviation: bool
    decision: Decision | None
    deviation: Deviation | None

    @property
    def answered(self) -> bool:
        return bool(self.deviation or (self.decision and not (self.needs_deviation and self.decision.accepted)))


def _item(viewed: Viewed, of: Finding | Question, responses: Responses) -> Item:
    batch = viewed.evaluated
    links = []

    def standard(run: str) -> bool:
        return run in batch.runs and batch.runs[run].type in results.STANDARDS

    if isinstance(of, Finding):
        title, label, its_tone, deviates = of.title, _LABELS[tone(of)], tone(of), of.needs_deviation
        count = len(of.checks)
        links.append(("Show the math" if count == 1 else f"{count} checks", _checks_url(viewed, of)))
        if of.touches:
            touched = f"{len(of.touches)} result{'s' * (len(of.touches) > 1)}"
            links.append((touched, viewed.url("batch-results", finding=of.key)))
    else:
        title, label, its_tone, deviates = "", "Question", "info", False
        if len(of.runs) > 1 and any(name in batch.results for name in of.runs):
            links.append((f"All {len(of.runs)} runs", viewed.url("batch-results", finding=of.key, runs="all")))
    compounds = [name for name in of.compounds if name in batch.compounds]
    if len(compounds) <= _LINKED:
        links += [(name, viewed.url("compound", name=name)) for name in compounds]
    runs = [name for name in of.runs if name in batch.results and not standard(name)]
    if len(runs) <= _LINKED:
        links += [(name, viewed.url("batch-results", run=name)) for name in runs]
    said = responses.decisions.get(of.key), responses.deviations.get(of.key)
    return Item(of.key, title, of.sentence, label, its_tone, links, deviates, *said)


def _checks_url(viewed: Viewed, finding: Finding) -> str:
    if len(finding.checks) == 1:
        return viewed.math_url(check=finding.checks[0])
    return viewed.url("batch-checks", finding=finding.key)


def _criteria(method: Method) -> str:
    """So that "accepted" is never read without knowing by what. Empty where there are none."""
    own = method.limits.given() or any(compound.limits.given() for compound in method.compound)
    if method.criteria == "none":
        return "The method's own limits" if own else ""
    return loading.preset_of(method).title + (", with the method's own limits" if own else "")


def _offers(user: User, viewed: Viewed) -> dict[str, bool]:
    """The forms to show. The functions behind them decide what is allowed."""
    if viewed.past:
        return {}
    status, analyst, reviewer = viewed.batch.status, user.can(Right.SUBMIT), user.can(Right.REVIEW)
    ready = viewed.evaluation is not None and not viewed.stale
    under_way = status in (*WITH_ANALYST, Status.SUBMITTED)
    return {
        "submit": analyst and ready and status in WITH_ANALYST,
        "proposal": analyst and status in WITH_ANALYST,
        "approve": reviewer and ready and status == Status.SUBMITTED,
        "return": reviewer and status == Status.SUBMITTED,
        "decide": reviewer and ready and status in (Status.SUBMITTED, Status.RETURNED),
        "deviation": (analyst or reviewer) and ready and under_way,
        "amend": (analyst or reviewer) and status == Status.APPROVED,
        "dismiss": reviewer and status == Status.APPROVED and bool(viewed.batch.standing.affected),
        "withdraw": analyst and under_way and not viewed.batch.approvals.exists(),
        "recalculate": (analyst or reviewer) and status != Status.WITHDRAWN,
        "change": analyst and under_way,
        "comment": user.can(Right.COMMENT),
    }


def _judgement(request: UserRequest, viewed: Viewed, offers: dict[str, bool]) -> dict[str, Any]:
    evaluation = viewed.evaluation
    if evaluation is None:
        return {"changes": viewed.batch.versions.select_related("user", "evidence").defer("text").reverse()}
    evaluation.batch = viewed.batch
    batch, responses = viewed.evaluated, Responses.to(evaluation)
    result, changes = batch.evaluation, changes_to_review(evaluation)
    items: list[Finding | Question] = [*result.findings, *result.questions]
    page = page_of(request, items, FINDINGS_ON_A_PAGE)
    outcomes = Counter(result.checks[place].outcome for place in batch.troubles)
    said = responses.decisions.keys() | responses.deviations.keys()
    context = {
        "result": result,
        "page": page,
        "items": [_item(viewed, each, responses) for each in page],
        "undecided": sum(each.key not in said for each in items),
        "passed": len(result.checks) - len(batch.troubles),
        "criteria": _criteria(batch.method),
        "rejected": sum(batch.method.reporting.letter("R") in each.qualifiers for each in result.results),
        "outcomes": dict(outcomes),
        "skipped": [registry.title(check_id) for check_id in result.skipped],
        "tiles": () if batch.context.calibration else tiles.weakest(batch),
        "detections": results.detections(batch),
        "agreement": viewed.snapshot.cross_check.statement,
        "differences": vendor.differences(viewed.snapshot.cross_check),
        "changed": results.changed_qualifiers(batch),
        "left_out": calibration.left_out(batch),
        "changes": changes,
        "worrying": sum(bool(change.cleared or change.after_qc_failure) for change in changes),
    }
    if viewed.batch.status == Status.SUBMITTED and not viewed.past:
        context["first_signature"] = approval.first_signature(evaluation, responses)
    if offers.get("approve"):
        context["obstacles"] = approval.obstacles(request.user, evaluation, responses)
        context["seen"] = as_seen(evaluation, responses)
    return context


def _record(viewed: Viewed) -> dict[str, Any]:
    batch = viewed.batch
    steps = list(batch.steps.select_related("user"))
    proposals = list(batch.proposals.select_related("user", "answer__user"))
    talk = [(step, step.get_action_display()) for step in steps] + [
        *((comment, "Comment") for comment in batch.comments.select_related("user")),
        *(
            (proposal.answer, f"{'Took' if proposal.answer.taken else 'Declined'} the proposal: {proposal}")
            for proposal in proposals
            if hasattr(proposal, "answer")
        ),
    ]
    return {
        "last_step": steps[-1] if steps else None,
        "submitted_at": max((step.at for step in steps if step.action == Step.Action.SUBMITTED), default=None),
        "talk": sorted(talk, key=lambda entry: entry[0].at),
        "proposals": [proposal for proposal in proposals if not hasattr(proposal, "answer")],
        "signatures": Signature.objects.filter(subject=batch.subject),
        "reports": listed_reports().filter(batch=batch),
        "attachments": Attachment.objects.filter(subject=batch.subject),
        "files": ImportFile.objects.filter(source__batch=batch).select_related("file__stored"),
    }


def _queue_after(user: User, batch: Batch, submitted_at: datetime | None) -> dict[str, Any]:
    """The queue goes on from this batch and then round, so one that was left for later does not come up every time."""
    waiting = list(queues.awaiting_review(user).exclude(pk=batch.pk).values_list("pk", "status_since"))
    later = [entry for entry in waiting if submitted_at and entry[1] > submitted_at]
    return {"next_batch": (later or waiting)[0][0], "waiting": len(waiting)} if waiting else {}


def show(
    request: UserRequest, viewed: Viewed, refusal: Refusal | None = None, form: SignatureForm | None = None
) -> HttpResponse:
    offers = _offers(request.user, viewed)
    context: dict[str, Any] = {"reviewing": True, "offers": offers, "refusal": refusal, "form": form or SignatureForm()}
    context |= _record(viewed) | (judgement := _judgement(request, viewed, offers))
    if refusal and refusal.text:
        # The form may be gone, because someone else has moved the batch on. The text must not go with it.
        keys = {"", *(item.key for item in judgement.get("items", ()))}
        context["unsaved"] = not (offers.get(refusal.action) and (refusal.key in keys or refusal.action == "proposal"))
    context["sent_back"] = [
        (place, item)
        for place, item in enumerate(judgement.get("items", ()), 1)
        if item.decision and not item.decision.accepted
    ]
    if request.user.can(Right.REVIEW) and not viewed.past:
        context |= _queue_after(request.user, viewed.batch, context["submitted_at"])
    return viewed.render(request, "review", context)


@needs(Right.VIEW)
@never_cache  # the back button must not offer to sign what is signed
def review(request: UserRequest, id: int) -> HttpResponse:
    return show(request, Viewed.of(request, id))
