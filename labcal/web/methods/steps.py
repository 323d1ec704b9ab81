"""The steps in a method's life, from its first draft to its retirement."""

from collections.abc import Callable

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from labcal.accounts.models import User
from labcal.accounts.rights import Right
from labcal.methods import approval, versions
from labcal.methods.confirmation import confirm_limits
from labcal.methods.differences import content_differences
from labcal.methods.history import replaced_by
from labcal.methods.models import MethodVersion
from labcal.methods.models.method import today
from labcal.web.access import needs, refusals, user_of
from labcal.web.batches.viewed import whole_number
from labcal.web.methods import forms, showing
from labcal.web.methods.views import find_version, version_page
from labcal.web.previews import Shown


@needs(Right.MANAGE_METHODS)
def new(request: HttpRequest) -> HttpResponse:
    from_file = "from_file" in request.POST
    form = forms.NewMethodForm(request.POST if request.method == "POST" and not from_file else None)
    file_form = forms.NewFromFileForm(*((request.POST, request.FILES) if from_file else ()))
    if form.is_valid():
        with refusals(form):
            draft = versions.create_method(user_of(request), form.method(), "New method")
            messages.success(request, "The method is started. Add its levels and compounds.")
            return redirect("method-edit-compounds", draft.method_id)
    if file_form.is_valid():
        with refusals(file_form):
            reason = f"New method, from the file {request.FILES['file']}"
            draft = versions.create_method(user_of(request), file_form.cleaned_data["file"], reason)
            return redirect("method-version", draft.pk)
    return render(request, "methods/new.html", {"form": form, "file_form": file_form})


@needs(Right.APPROVE_METHODS)
def approve(request: HttpRequest, id: int) -> HttpResponse:
    user, version = user_of(request), find_version(id)
    data = request.POST.copy() if request.method == "POST" else None
    form = forms.ApprovalForm(data)
    changed = None
    against = Shown(request, [each.pk for each in replaced_by(version)])
    if form.is_valid():
        with refusals(form):
            if version.is_draft:
                against.require("A version that this one would replace has been retired, so the changes differ.")
            try:
                effective, seen = form.cleaned_data["effective"], form.cleaned_data["seen"]
                approval.approve_version(user, version, form.credentials(request), effective, seen)
            except approval.ChangedSinceShown as error:
                changed = error
            else:
                messages.success(request, f"Version {version.number} is approved, effective {effective}.")
                return redirect("method-version", id)
    if not version.is_draft:
        messages.warning(request, f"Nothing was signed: this version is already {version.status}.")
        return redirect("method-version", id)

    content, evidence = version.content(), approval.evidence_of(version)
    shown = approval.shown_hash(version, content, evidence)
    form.initial = {"seen": shown, "effective": today()}
    if changed and data:
        # Only once the difference has been pointed out. After a mistyped password the old hash stays.
        data["seen"] = shown
    context = {
        "form": form,
        "shown": against,
        "changed": changed,
        "too_few_reviewers": content.second_approver and User.objects.having(Right.REVIEW).count() <= 2,
        "evidence": evidence,
        "obstacle": approval.obstacle(user, version, content),
    }
    return render(request, "methods/approve.html", showing.context(version, content) | context)


@needs(Right.MANAGE_METHODS)
def attach_evidence(request: HttpRequest, id: int) -> HttpResponse:
    version = find_version(id)
    if request.method != "POST":
        return redirect("method-version", id)
    form = forms.EvidenceForm(request.POST, request.FILES)
    if form.is_valid():
        with refusals(form):
            file = form.cleaned_data["file"]
            versions.attach_evidence(
                user_of(request), version, file.name, file.read(), form.cleaned_data["description"]
            )
            messages.success(request, f"{file.name} is attached.")
            return redirect("method-version", id)
    return version_page(request, version, evidence_form=form)


@needs(Right.MANAGE_METHODS)
def confirm(request: HttpRequest, id: int) -> HttpResponse:
    version = find_version(id)
    if request.method != "POST":
        return redirect("method-version", id)
    form = forms.ConfirmationForm(request.POST)
    if not form.is_valid():
        return version_page(request, version, confirmation_form=form)
    with refusals(request):
        confirm_limits(user_of(request), version, form.cleaned_data["document"], form.cleaned_data["seen"])
        messages.success(request, "The limits are confirmed.")
    return redirect("method-version", id)


@needs(Right.MANAGE_METHODS)
def discard(request: HttpRequest, id: int) -> HttpResponse:
    return _with_reason(request, id, versions.discard_draft, "discard", "The draft is discarded.")


@needs(Right.MANAGE_METHODS)
def retire(request: HttpRequest, id: int) -> HttpResponse:
    return _with_reason(request, id, approval.retire_version, "retire", "The version is retired.")


@needs(Right.MANAGE_METHODS)
def go_back(request: HttpRequest, id: int) -> HttpResponse:
    if "save" in request.GET:
        return _undo(request, find_version(id))
    return _with_reason(request, id, versions.go_back, "go_back", "This draft is an exact copy. It now needs approval.")


def _undo(request: HttpRequest, version: MethodVersion) -> HttpResponse:
    save = get_object_or_404(version.revisions, pk=whole_number(request.GET["save"]))
    latest = versions.latest_revision(version.method)
    form, shown = forms.ReasonForm(request.POST if request.method == "POST" else None), Shown(request, latest.pk)
    if form.is_valid():
        with refusals(form):
            shown.require("The draft was saved again meanwhile.")
            draft = versions.undo_after(user_of(request), save, form.cleaned_data["reason"], latest.pk)
            messages.success(request, "The draft is as that save left it.")
            return redirect("method-version", draft.pk)
    context = {"method": version.method, "version": version, "form": form, "step": "undo", "shown": shown}
    changes = content_differences(latest.content, save.content)
    return render(request, "methods/step.html", context | {"changes": changes})


def _with_reason(
    request: HttpRequest,
    id: int,
    step: Callable[[User, MethodVersion, str], MethodVersion | None],
    name: str,
    done: str,
) -> HttpResponse:
    version = find_version(id)
    form = forms.ReasonForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        with refusals(form):
            result = step(user_of(request), version, form.cleaned_data["reason"]) or version
            messages.success(request, done)
            return redirect("method-version", result.pk)
    in_force = versions.version_in_force(version.method, today())
    context = {"method": version.method, "version": version, "form": form, "step": name, "in_force": in_force}
    return render(request, "methods/step.html", context)
