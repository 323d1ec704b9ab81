"""The method editor. Every page of it saves to the method's draft, and starts one if there is none."""

from collections.abc import Callable
from functools import partial
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from pydantic import ValidationError

from labcal.accounts.rights import Right
from labcal.methods import labels
from labcal.methods.authors import approvers
from labcal.methods.differences import content_differences
from labcal.methods.guards import EditedMeanwhile
from labcal.methods.merging import merge
from labcal.methods.models import Method, MethodVersion, Revision
from labcal.methods.versions import latest_revision, save_draft
from labcal.web import previews
from labcal.web.access import needs, refusals, user_of
from labcal.web.methods.edit_forms import CompoundForm, EditForm, FileForm, LimitsForm, SettingsForm
from labcal.web.methods.effects import preview
from labcal.web.methods.grid_forms import CompoundsForm, RunRulesForm


@needs(Right.MANAGE_METHODS)
def settings(request: HttpRequest, id: int) -> HttpResponse:
    return _edit(request, id, SettingsForm, "settings")


@needs(Right.MANAGE_METHODS)
def compounds(request: HttpRequest, id: int) -> HttpResponse:
    return _edit(request, id, CompoundsForm, "compounds")


@needs(Right.MANAGE_METHODS)
def compound(request: HttpRequest, id: int) -> HttpResponse:
    if "name" not in request.GET:
        return redirect("method-edit-compounds", id)
    return _edit(request, id, partial(CompoundForm, request.GET["name"]), "compound")


@needs(Right.MANAGE_METHODS)
def limits(request: HttpRequest, id: int) -> HttpResponse:
    return _edit(request, id, LimitsForm, "limits")


@needs(Right.MANAGE_METHODS)
def run_rules(request: HttpRequest, id: int) -> HttpResponse:
    return _edit(request, id, RunRulesForm, "run_rules")


@needs(Right.MANAGE_METHODS)
def file(request: HttpRequest, id: int) -> HttpResponse:
    return _edit(request, id, FileForm, "file")


def _edit(request: HttpRequest, id: int, make_form: Callable[..., EditForm], page: str) -> HttpResponse:
    method = get_object_or_404(Method, pk=id)
    latest = latest_revision(method)
    base = _posted(request, method, "base") or latest
    data = (request.POST.copy(), request.FILES) if request.method == "POST" else ()
    form = make_form(base.content, *data, initial={"base": base.pk})
    context: dict[str, Any] = {"method": method, "form": form, "version": latest.version}
    context["last_approver"] = latest.version.is_draft and approvers(latest.version) == [request.user]

    if isinstance(form, CompoundsForm) and "update" in request.POST:
        context["notes"] = form.update()
    elif "preview" in request.POST:
        form.fields["reason"].required = False
        if form.is_valid():
            with refusals(form):
                context |= _previewed(request, method, base, form)
        form.fields["reason"].required = True
    elif form.is_valid():
        with refusals(form):
            if previews.FIELD in request.POST:  # a draft may be saved without a preview, but not past an outdated one
                context |= _previewed(request, method, base, form)
                context["shown"].require()
            try:
                draft = _save(request, method, form, base)
            except EditedMeanwhile as error:
                form.data["told"] = error.latest.pk  # type: ignore[index]
                context["clash"] = _clash(form, base, error.latest)
            except ValidationError as error:
                form.add_error(None, ["Your changes contradict those saved meanwhile.", *labels.sentences(error)])
            else:
                messages.success(request, f"Saved to the draft of version {draft.number}.")
                for former, name in form.kept_names.items():
                    messages.info(request, f"Peaks that an export calls “{former}” count as {name}: it is an alias.")
                return redirect("method-version", draft.pk)
    return render(request, f"methods/edit/{page}.html", context)


def _previewed(request: HttpRequest, method: Method, base: Revision, form: EditForm) -> dict[str, Any]:
    shown = previews.Shown(request, base.pk, form.edited.digest())
    return {"preview": preview(method, base.content, form.edited), "shown": shown}


def _posted(request: HttpRequest, method: Method, key: str) -> Revision | None:
    id = request.POST.get(key, "")
    return get_object_or_404(Revision, pk=id, version__method=method) if id.isdecimal() and len(id) < 19 else None


def _save(request: HttpRequest, method: Method, form: EditForm, base: Revision) -> MethodVersion:
    told = _posted(request, method, "told")
    content = merge(base.content, form.edited, told.content) if told else form.edited
    reason, seen = form.cleaned_data["reason"], (told or base).pk
    return save_draft(
        user_of(request), method, content.method, reason, second_approver=content.second_approver, seen=seen
    )


def _clash(form: EditForm, base: Revision, latest: Revision) -> dict[str, Any]:
    """What the other person changed, and what saving again would change on top of that."""
    clash: dict[str, Any] = {"latest": latest, "given_up": latest.pk < base.pk}
    clash |= {"theirs": content_differences(base.content, latest.content)}
    try:
        return clash | {"mine": content_differences(latest.content, merge(base.content, form.edited, latest.content))}
    except ValidationError as error:
        return clash | {"contradictions": labels.sentences(error)}
