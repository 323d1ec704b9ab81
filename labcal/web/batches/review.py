"""A batch's first page: the verdict, what needs a decision, and the next step."""

from dataclasses import dataclass, field
from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.views.decorators.cache import never_cache

from labcal.accounts.models import User
from labcal.accounts.rights import Right
from labcal.audit.models import Attachment, Signature
from labcal.engine.checks import registry
from labcal.engine.findings import Finding, Question
from labcal.presentation import calibration, integrations, results, vendor
from labcal.presentation.verdict import summary
from labcal.reports.models import Kind, listed_reports
from labcal.review import amended, approval, queues, standard_texts
from labcal.review.conversation import conversation
from labcal.review.independence import is_needed_to_approve
from labcal.review.manifest import as_seen, manifest, remarks_since
from labcal.review.models import Step
from labcal.review.remarks import Responses
from labcal.review.reported import as_signed
from labcal.review.trail_review import Changes
from labcal.review.workflow import WITH_ANALYST
from labcal.runs.models import Batch, ImportFile
from labcal.web.access import UserRequest, needs
from labcal.web.batches import findings, tiles
from labcal.web.batches.viewed import Viewed
from labcal.web.paging import page_of
from labcal.web.signing import SignatureForm

Status = Batch.Status
FINDINGS_ON_A_PAGE = 60


@dataclass
class Refusal:
    """An action that did not go through, with what was typed for it."""

    action: str
    text: str = ""
    key: str = ""
    errors: list[str] = field(default_factory=list)
    typed: dict[str, str] = field(default_factory=dict)  # what the form holds besides `text`

    @property
    def entries(self) -> str:
        return "\n".join(filter(None, (self.text, *self.typed.values())))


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
        "attach": (analyst or reviewer) and under_way,
        "abandon": (analyst or reviewer) and bool(viewed.amends),
        "amend": (analyst or reviewer) and status == Status.APPROVED,
        "dismiss": reviewer and status == Status.APPROVED and bool(viewed.batch.standing.affected),
        "withdraw": analyst and under_way and not viewed.amends,
        "recalculate": (analyst or reviewer) and status != Status.WITHDRAWN,
        "change": analyst and under_way,
        "comment": user.can(Right.COMMENT),
    }


def _judgement(
    request: UserRequest, viewed: Viewed, offers: dict[str, bool], files: list[Attachment]
) -> dict[str, Any]:
    evaluation = viewed.evaluation
    if evaluation is None:
        return {"versions": viewed.batch.versions.select_related("user", "evidence").defer("text").reverse()}
    evaluation.batch = viewed.batch
    batch, responses, changes = viewed.evaluated, Responses.to(evaluation), Changes.behind(evaluation)
    result = batch.evaluation
    items: list[Finding | Question] = [*result.findings, *result.questions]
    page = page_of(request, items, FINDINGS_ON_A_PAGE)
    said = responses.decisions.keys() | responses.deviations.keys()
    unanswered = responses.unanswered(result.questions)
    context = {
        "result": result,
        "summary": summary(batch),
        "responses": responses,
        "page": page,
        "items": findings.items(viewed, page, responses, files, may_qualify=offers.get("decide", False)),
        "undecided": sum(each.key not in said for each in result.findings),
        "first_question": _address(items.index(unanswered[0])) if unanswered else "",
        "skipped": [registry.title(check_id) for check_id in result.skipped],
        "tiles": () if batch.context.calibration else tiles.weakest(batch),
        "detections": results.detections(batch),
        "agreement": viewed.snapshot.cross_check.statement,
        "differences": vendor.differences(viewed.snapshot.cross_check),
        "changed": results.changed_qualifiers(batch),
        "integrations": integrations.table(batch, viewed.integrations or responses.integrations),
        "left_out": calibration.left_out(batch),
        "changes": changes,
        "versions": changes.every,
        "amendment": _amendment(viewed, changes, responses),
        "texts": standard_texts.texts() if offers.get("deviation") else None,
    }
    if viewed.batch.status == Status.SUBMITTED and not viewed.past:
        context["first_signature"] = approval.first_signature(evaluation, responses)
    if offers.get("submit"):
        context["needed_to_approve"] = is_needed_to_approve(request.user, viewed.batch)
    if offers.get("approve"):
        context["obstacles"] = approval.obstacles(request.user, evaluation, responses)
        context["seen"] = as_seen(evaluation, responses)
    return context


def _address(place: int) -> str:
    page, on_page = divmod(place, FINDINGS_ON_A_PAGE)
    return f"?page={page + 1}#item-{on_page + 1}"


def _amendment(viewed: Viewed, changes: Changes, responses: Responses) -> dict[str, Any] | None:
    signed = viewed.amends
    if signed is None or viewed.evaluation is None:
        return None
    report = signed.reports.filter(kind=Kind.BATCH).first()
    replaced = report.number if report else "the approved record"
    return {
        "signed": signed,
        "report": report,
        "replaced": replaced,
        "opened": viewed.batch.steps.filter(action=Step.Action.AMENDED).select_related("user").last(),
        "differences": amended.differences(replaced, as_signed(signed), viewed.evaluated),
        "remarks": list(remarks_since(signed.signature.contents, manifest(viewed.evaluation, responses))),
        "versions": sorted((each for each in changes.every if each.at > signed.at), key=lambda each: each.pk),
    }


def _record(viewed: Viewed) -> dict[str, Any]:
    batch = viewed.batch
    attachments = list(Attachment.objects.filter(subject=batch.subject).select_related("user", "finding_file"))
    return {
        "last_step": batch.steps.select_related("user").last(),
        "proposals": batch.proposals.filter(answer=None).select_related("user"),
        "signatures": Signature.objects.filter(subject=batch.subject),
        "reports": listed_reports().filter(batch=batch),
        "attachments": attachments,
        # They are only ever added, so those that a signature covers come first.
        "unsigned": attachments[len(viewed.approval.signature.contents["attachments"]) :] if viewed.approval else [],
        "files": ImportFile.objects.filter(source__batch=batch).select_related("file__stored"),
    }


def _queue_after(user: User, batch: Batch) -> dict[str, Any]:
    """The queue goes on from this batch and then round, so one that was left for later does not come up every time."""
    submitted = batch.steps.filter(action=Step.Action.SUBMITTED).last()
    waiting = list(queues.awaiting_review(user).exclude(pk=batch.pk).values_list("pk", "status_since"))
    later = [entry for entry in waiting if submitted and entry[1] > submitted.at]
    return {"next_batch": (later or waiting)[0][0], "waiting": len(waiting)} if waiting else {}


def show(
    request: UserRequest, viewed: Viewed, refusal: Refusal | None = None, form: SignatureForm | None = None
) -> HttpResponse:
    offers = _offers(request.user, viewed)
    context: dict[str, Any] = {"reviewing": True, "offers": offers, "refusal": refusal, "form": form or SignatureForm()}
    context |= _record(viewed)
    context |= (judgement := _judgement(request, viewed, offers, context["attachments"]))
    context["talk"] = conversation(viewed.batch, judgement.get("responses"))
    if refusal and refusal.entries:
        # The form may be gone, because someone else has moved the batch on. The text must not go with it.
        keys = {"", *(item.key for item in judgement.get("items", ()))}
        context["unsaved"] = not (offers.get(refusal.action) and (refusal.key in keys or refusal.action == "proposal"))
    context["sent_back"] = [
        (place, item)
        for place, item in enumerate(judgement.get("items", ()), 1)
        if item.decision and not item.decision.accepted
    ]
    if request.user.can(Right.REVIEW) and not viewed.past:
        context |= _queue_after(request.user, viewed.batch)
    return viewed.render(request, "review", context)


@needs(Right.REVIEW)
@never_cache
def next_batch(request: UserRequest, id: int) -> HttpResponse:
    """The queue is read when the key is pressed, because colleagues work on it too."""
    if found := _queue_after(request.user, get_object_or_404(Batch, pk=id)):
        return redirect("batch", found["next_batch"])
    messages.info(request, "No other batch awaits your review.")
    return redirect("home")


@needs(Right.VIEW)
@never_cache  # the back button must not offer to sign what is signed
def review(request: UserRequest, id: int) -> HttpResponse:
    return show(request, Viewed.of(request, id))
