"""Changing a batch: say what, see what it would do, give a reason, save."""

from django.contrib import messages
from django.http import Http404, HttpResponse, QueryDict
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from labcal.accounts.rights import Right, require
from labcal.audit.trail import Refused
from labcal.calibrations import edits
from labcal.calibrations.batch_data import BatchData
from labcal.calibrations.changes import Evidence, change_batch, require_version
from labcal.calibrations.dependents import REPORTED
from labcal.calibrations.impact import NothingToChange, Preview
from labcal.calibrations.recalculation import SETTLE_SECONDS
from labcal.review import queues
from labcal.review.independence import is_needed_to_approve
from labcal.review.proposals import propose
from labcal.runs.models import Batch
from labcal.web.access import UserRequest, needs, refusals
from labcal.web.changes.effects import Effect
from labcal.web.changes.forms import AppendForm, ChangeForm, ExcludeForm, ReasonForm
from labcal.web.changes.kinds import FORMS
from labcal.web.changes.trimming import TrimForm
from labcal.web.paging import page_of
from labcal.web.previews import Shown
from labcal.web.signing import SignatureForm

OTHERS_PER_PAGE = 8  # each is evaluated while the page loads
SETTLING = (
    f"The batches that rest on this calibration are recalculated {SETTLE_SECONDS} seconds after your last change, "
    "or when one is opened."
)


@needs(Right.SUBMIT, Right.REVIEW)
def change(request: UserRequest, id: int, kind: str) -> HttpResponse:
    batch = get_object_or_404(queues.batches(), pk=id)
    if kind not in FORMS:
        raise Http404
    return change_page(request, batch, kind, request.POST if request.method == "POST" else request.GET)


def change_page(request: UserRequest, batch: Batch, kind: str, data: QueryDict) -> HttpResponse:
    # Someone with both roles may choose to propose, and so stay free to approve the batch.
    reviewing = not request.user.can(Right.SUBMIT) or "propose" in request.POST
    proposing = reviewing and issubclass(FORMS[kind], ExcludeForm)
    require(request.user, Right.REVIEW if proposing else Right.SUBMIT, subject=batch.subject)
    batch.require_open()
    if issubclass(FORMS[kind], AppendForm) and "files" not in data:
        return redirect(reverse("upload", query={"batch": batch.pk, "as": kind}))

    form = FORMS[kind](BatchData.of(batch), data)
    saving = "save" in request.POST or "propose" in request.POST
    kept = {"seen": batch.version, "reason": request.POST.get("reason")}
    why = ReasonForm(request.POST.copy(), request.FILES) if saving else ReasonForm(initial=kept)
    edit, preview = _previewed(batch, form)
    signature = SignatureForm(request.POST if saving else None) if preview and preview.needs_signature else None
    reported = preview.others().filter(REPORTED).count() if preview else 0
    shown = Shown(request, preview and preview.outline, reported)
    if not proposing and is_needed_to_approve(request.user, batch):
        why.ask_to_give_up_approving()

    if saving and edit and preview and why.is_valid() and (signature is None or signature.is_valid()):
        with refusals(why):
            require_version(batch, why.cleaned_data["seen"])  # first, because it can say who changed what
            shown.require()
            _save(request, batch, edit, why, signature, proposing)
            if not proposing and preview.moves_calibration and preview.others().exists():
                messages.info(request, SETTLING)
            return redirect(_afterwards(batch, form))
        why.data["seen"] = batch.version  # they have now been told, and see the new effect

    context = {"batch": batch, "kind": kind, "form": form, "why": why, "signature": signature, "proposing": proposing}
    context |= {"shown": shown, "saving": saving, "unattached": request.FILES.get("evidence")}
    if preview:
        form.show(preview)
        page = page_of(request, preview.others(), OTHERS_PER_PAGE)
        context |= {
            "lines": preview.lines,
            "effect": Effect(preview.impact),
            "page": page,
            "reported": reported,
            "others": [Effect(preview.impact_on(other)) for other in page],
            "may_propose": isinstance(form, ExcludeForm) and request.user.can(Right.REVIEW),
        }
    return render(request, form.template, context)


def _previewed(batch: Batch, form: ChangeForm) -> tuple[edits.Edit | None, Preview | None]:
    if not form.is_valid():
        if not any(form.data.get(name) for name in form.fields):
            form.errors.clear()  # nothing was asked yet
        return None, None
    with refusals(form):
        edit = form.edit()
        try:
            return edit, Preview(batch, edit)
        except NothingToChange:
            return edit, None
    return None, None


def _save(
    request: UserRequest,
    batch: Batch,
    edit: edits.Edit,
    why: ReasonForm,
    signature: SignatureForm | None,
    proposing: bool,
) -> None:
    reason, file = why.cleaned_data["reason"], why.cleaned_data["evidence"]
    if proposing:
        assert isinstance(edit, edits.Exclude | edits.Restore)
        if file:
            raise Refused("A proposal carries no evidence. Give the file to the analyst, and propose it without.")
        propose(request.user, batch, edit, reason)
        messages.success(request, f"Your proposal went to the analyst, with {batch.number}.")
        return
    version = change_batch(
        request.user,
        batch,
        edit,
        reason,
        seen=why.cleaned_data["seen"],
        evidence=Evidence(file.name, file.read()) if file else None,
        credentials=signature.credentials(request) if signature else None,
    )
    messages.success(request, f"Saved as version {version.number}.")


def _afterwards(batch: Batch, form: ChangeForm) -> str:
    """Back to the curve that was being worked on, if there is one."""
    if compound := form.cleaned_data.get("compound"):
        return reverse("compound", args=[batch.pk], query={"name": compound})
    return reverse("batch-calibration" if isinstance(form, TrimForm) else "batch", args=[batch.pk])
