"""The buttons of a batch's first page. A refusal shows that page again, with what was typed."""

from collections.abc import Callable
from functools import wraps

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse

from labcal.accounts.rights import Right
from labcal.audit.trail import Forbidden, Refused
from labcal.calibrations import affected, recalculation
from labcal.engine.errors import InputError
from labcal.review import abandoning, approval, proposals, remarks, workflow
from labcal.runs.models import Batch
from labcal.web.access import UserRequest, needs, refusals
from labcal.web.batches.review import Refusal, show
from labcal.web.batches.viewed import Viewed, whole_number
from labcal.web.signing import SignatureForm

DEVIATION_FIELDS = ("standard_cause", "cause", "standard_effect", "effect")


def _action(act: Callable[[UserRequest, Batch, str], str | None]) -> Callable[[UserRequest, int], HttpResponse]:
    """`act` gets the text that was typed. It returns the message to show, or nothing to stay at the same place."""

    @wraps(act)
    def view(request: UserRequest, id: int) -> HttpResponse:
        batch = get_object_or_404(Batch, pk=id)
        if request.method != "POST":
            return redirect("batch", id)
        text = request.POST.get("text", "")
        try:
            message = act(request, batch, text)
        except Forbidden:
            raise
        except (Refused, InputError) as error:
            refusal = Refusal(act.__name__.rstrip("_"), text, request.POST.get("key", ""), [str(error)])
            refusal.typed = {name: request.POST.get(name, "") for name in DEVIATION_FIELDS}
            return show(request, Viewed.of(request, id), refusal)
        if message:
            messages.success(request, message)
            return redirect("batch", id)
        page, place = (request.GET.get("page", ""), request.POST.get("place", ""))
        return redirect(
            reverse("batch", args=[id]) + f"?page={page}" * page.isdecimal() + f"#item-{place}" * place.isdecimal()
        )

    return view


@needs(Right.SUBMIT)
@_action
def submit(request: UserRequest, batch: Batch, text: str) -> str:
    workflow.submit(request.user, batch, text)
    return f"{batch.number} is submitted for review."


@needs(Right.REVIEW)
@_action
def return_(request: UserRequest, batch: Batch, text: str) -> str:
    workflow.return_batch(request.user, batch, text)
    return f"{batch.number} is returned to the analyst."


@needs(Right.SUBMIT, Right.REVIEW)
@_action
def amend(request: UserRequest, batch: Batch, text: str) -> str:
    workflow.amend(request.user, batch, text)
    return f"{batch.number} is open for amendment. Its report stands until a new approval replaces it."


@needs(Right.SUBMIT, Right.REVIEW)
@_action
def abandon(request: UserRequest, batch: Batch, text: str) -> str:
    abandoning.abandon(request.user, batch, text, seen=whole_number(request.POST.get("seen", "")))
    return f"The amendment is abandoned. {batch.number} and its report stand as they were approved."


@needs(Right.SUBMIT)
@_action
def withdraw(request: UserRequest, batch: Batch, text: str) -> str:
    workflow.withdraw(request.user, batch, text)
    return f"{batch.number} is withdrawn."


@needs(Right.COMMENT)
@_action
def comment(request: UserRequest, batch: Batch, text: str) -> str:
    remarks.comment(request.user, batch, text)
    return "Your comment is added."


@needs(Right.SUBMIT, Right.REVIEW)
@_action
def recalculate(request: UserRequest, batch: Batch, text: str) -> str:
    recalculation.request_recalculation(request.user, batch)
    return "Recalculation is requested. It adds a calculation only if the inputs or the software have changed."


@needs(Right.REVIEW)
@_action
def dismiss(request: UserRequest, batch: Batch, text: str) -> str:
    affected.dismiss_effect(request.user, batch, text, seen=request.POST.get("seen", ""))
    return "Recorded: the report stands without an amendment."


@needs(Right.REVIEW)
@_action
def decide(request: UserRequest, batch: Batch, text: str) -> str | None:
    accept, seen = request.POST.get("decision") == "accept", whole_number(request.POST.get("evaluation", ""))
    remarks.decide(request.user, batch, request.POST.get("key", ""), accept=accept, text=text, seen=seen)
    return None if accept else f"{batch.number} is returned to the analyst, with your comment."


@needs(Right.SUBMIT, Right.REVIEW)
@_action
def deviation(request: UserRequest, batch: Batch, text: str) -> None:
    seen = whole_number(request.POST.get("evaluation", ""))
    cause, effect = (_picked_and_typed(request, name) for name in ("cause", "effect"))
    remarks.write_deviation(request.user, batch, request.POST.get("key", ""), cause, effect, seen=seen)


def _picked_and_typed(request: UserRequest, name: str) -> str:
    picked, typed = (request.POST.get(field, "").strip() for field in (f"standard_{name}", name))
    return f"{picked.rstrip('.')}. {typed}" if picked and typed else picked or typed


@needs(Right.SUBMIT, Right.REVIEW)
@_action
def attach(request: UserRequest, batch: Batch, text: str) -> str | None:
    file, key = request.FILES.get("file"), request.POST.get("key", "")
    if file is None:
        raise Refused("Choose the file to attach.")
    seen = whole_number(request.POST.get("evaluation", "")) if key else None
    attached = remarks.attach_file(request.user, batch, file.name or "", file.read(), text, key=key, seen=seen)
    return None if key else f"{attached} is attached."


@needs(Right.SUBMIT)
@_action
def proposal(request: UserRequest, batch: Batch, text: str) -> str:
    proposed = get_object_or_404(batch.proposals, pk=whole_number(request.POST.get("key", "")))
    if request.POST.get("decision") == "take":
        proposals.take(request.user, proposed)
        return f"Done: {proposed}."
    proposals.decline(request.user, proposed, text)
    return "The proposal is declined."


@needs(Right.REVIEW)
def approve(request: UserRequest, id: int) -> HttpResponse:
    batch = get_object_or_404(Batch, pk=id)
    if request.method != "POST":
        return redirect("batch", id)
    form = SignatureForm(request.POST)
    if form.is_valid():
        with refusals(form):
            if approval.approve(request.user, batch, form.credentials(request), request.POST.get("seen", "")):
                messages.success(request, f"{batch.number} is approved.")
            else:
                messages.success(request, f"You have signed {batch.number}. It now awaits a second approver.")
            return redirect("batch", id)
    errors = [str(error) for error in form.non_field_errors()]
    form.fields["password"].widget.attrs["autofocus"] = True
    return show(request, Viewed.of(request, id), Refusal("approve", errors=errors), form)
