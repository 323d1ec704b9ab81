"""The pages that propose MDLs and control limits for a method."""

from collections.abc import Callable, Sequence
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from labcal.accounts.rights import Right, require
from labcal.calibrations import studies
from labcal.engine.method import Method as EngineMethod
from labcal.engine.studies.control_limits import FEWEST
from labcal.methods import versions
from labcal.methods.models import Method
from labcal.web.access import needs, refusals, user_of
from labcal.web.fields import ReasonField

Row = studies.MdlRow | studies.LimitRow


class TakeForm(forms.Form):
    """A proposal is chosen by its full text, so one that has moved since the page was shown is not taken unseen."""

    take = forms.MultipleChoiceField(
        error_messages={
            "required": "Tick at least one proposal to take.",
            "invalid_choice": "The proposals changed after this page was opened. Look at them again.",
        }
    )
    seen = forms.IntegerField(widget=forms.HiddenInput, label="Version shown")
    reason = ReasonField()


@needs(Right.VIEW)
def mdl_study(request: HttpRequest, pk: int) -> HttpResponse:
    return _page(request, pk, "trends/mdl.html", studies.mdl_studies)


@needs(Right.VIEW)
def control_limits(request: HttpRequest, pk: int) -> HttpResponse:
    return _page(request, pk, "trends/control_limits.html", studies.own_limits)


def _name(row: Row) -> str:
    return f"{row.compound}: {row.title if isinstance(row, studies.LimitRow) else 'MDL'}"


def _page(
    request: HttpRequest, pk: int, template: str, study: Callable[[Method, EngineMethod], Sequence[Row]]
) -> HttpResponse:
    method = get_object_or_404(Method, pk=pk)
    revision = versions.latest_revision(method)
    described = revision.content.method
    rows = study(method, described)
    proposals = {row.proposal.text: row.proposal for row in rows if row.proposal}
    named = {_name(row): row for row in rows}
    posted = request.method == "POST"
    form = TakeForm(request.POST if posted else None)
    form.fields["take"].choices = [(text, text) for text in proposals]  # type: ignore[attr-defined]
    if posted:
        require(user_of(request), Right.MANAGE_METHODS)
    if posted and form.is_valid():
        with refusals(form):
            asked = form.cleaned_data
            chosen = [proposals[text] for text in asked["take"]]
            draft = studies.take(user_of(request), method, chosen, asked["reason"], seen=asked["seen"])
            messages.success(
                request, f"Entered in the draft of version {draft.number}. It applies once it is approved."
            )
            return redirect("method-version", draft.pk)
    context: dict[str, Any] = {
        "method": method,
        "revision": revision,
        "unit": described.unit,
        "rows": sorted(named.items(), key=lambda each: each[1].proposal is None),
        "worked": named.get(request.GET.get("math", "")),
        "proposed": bool(proposals),
        "form": form,
        "posted": posted,
        "ticked": set(request.POST.getlist("take")),
        "fewest": FEWEST,
        "recent": studies.RECENT_BATCHES,
    }
    return render(request, template, context)
