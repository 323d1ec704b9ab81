"""A new method from an export: look over what labcal proposes, name it, and keep it as a draft."""

from collections.abc import Iterator
from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render

from labcal.accounts.rights import Right
from labcal.engine import labels
from labcal.engine.errors import InputError
from labcal.engine.method import Method
from labcal.methods.versions import create_method
from labcal.presentation.text import exact
from labcal.readers.drafts.curve_search import described
from labcal.readers.drafts.draft import Draft, draft
from labcal.web.access import UserRequest, needs, refusals
from labcal.web.importing.pending import Pending, read_or_ask
from labcal.web.methods.forms import NewMethodForm


@needs(Right.MANAGE_METHODS)
def review_draft(request: UserRequest) -> HttpResponse:
    pending = Pending.of(request)
    reading = read_or_ask(request, pending, ask_all=True)
    if isinstance(reading, HttpResponse):
        return reading
    try:
        drafted = draft(reading.table)
    except InputError as error:
        return render(request, "importing/refused.html", {"pending": pending, "error": error})
    form = NewMethodForm(request.POST if "create" in request.POST else None, initial={"unit": drafted.method.unit})
    if form.is_valid():
        with refusals(form):
            reason = f"Drafted from {pending.files[0].name} (SHA-256 {pending.files[0].sha256})"
            settings = form.cleaned_data | {"date_order": pending.options.date_order}
            version = create_method(request.user, _for_keeping(drafted.method, settings), reason)
            messages.success(request, "The method is saved as a draft. Check it, then have someone else approve it.")
            return redirect("method-version", version.pk)
    context = {
        "pending": pending,
        "reading": reading,
        "draft": drafted,
        "form": form,
        "compounds": list(_rows(drafted)),
    }
    return render(
        request, "importing/draft.html", context | {"left_out": any(each.left_out for each in drafted.matches)}
    )


def _for_keeping(method: Method, settings: dict[str, Any]) -> Method:
    """Exclusions belong to one day's calibration and not to the method."""
    compounds = tuple(compound.model_copy(update={"exclude": ()}) for compound in method.compound)
    return method.model_copy(update=settings | {"compound": compounds})


def _rows(drafted: Draft) -> Iterator[dict[str, Any]]:
    method, matches = drafted.method, {match.compound: match for match in drafted.matches}
    for compound in sorted(method.compound, key=lambda compound: compound.role == "internal_standard"):
        levels = sorted((compound.levels or method.levels).values()) if compound.role == "target" else []
        if levels:
            amounts = f"{exact(levels[0])} to {exact(levels[-1])} ({len(levels)})"
        else:
            amounts = f"{exact(compound.concentration)} in each run" if compound.concentration else ""
        settings = method.settings(compound)
        if compound.role == "surrogate" and not (compound.model or compound.levels):  # one level carries no regression
            settings = settings._replace(model="average_rf", origin="ignore")
        yield {
            "compound": compound,
            "role": labels.ROLES[compound.role],
            "curve": "" if compound.role == "internal_standard" else described(settings),
            "amounts": amounts,
            "match": matches.get(compound.name),
        }
