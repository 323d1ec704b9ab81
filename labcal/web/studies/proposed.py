"""The page on which the lab chooses what a study covers, sees what that gives, and keeps it."""

from datetime import timedelta
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from labcal.accounts.rights import Right, require
from labcal.engine.studies.record import Choices, Kind
from labcal.methods.models import Method
from labcal.presentation.studies import RULES, TITLES
from labcal.presentation.text import exact
from labcal.studies import gathering, workflow
from labcal.web.access import needs, refusals, user_of
from labcal.web.fields import NumberField, PeriodForm, ReasonField, day_field
from labcal.web.previews import Shown
from labcal.web.studies.showing import shown_of

LONGEST_MDL_STUDY = timedelta(days=731)


class StudyForm(PeriodForm):
    first_day = day_field("Injected from", required=True)
    last_day = day_field("To", required=True)

    def __init__(self, method: Method, kind: Kind, data: dict[str, Any]) -> None:
        super().__init__(data)
        self.kind = kind
        described, _ = gathering.described(method)
        names = [compound.name for compound in described.compound if compound.role != "internal_standard"]
        self.fields["compound"] = _choice("Compound", "All", names)
        if kind == "mdl":
            levels = [exact(level) for level in gathering.spike_levels(method)]
            self.fields["level"] = _choice("Spike level", "The one with most spikes", levels)
        if kind == "uncertainty":
            self.fields["matrix"] = _choice("Matrix", "None stated", gathering.matrices(method))
            self.fields["with_unstated"] = forms.BooleanField(label="Count LCS that state no matrix", required=False)
            self.fields["of_spike"] = NumberField(
                label="Spike's standard uncertainty (%)", required=False, min_value=0, max_value=100
            )
            self.fields["certificate"] = forms.CharField(
                label="From the certificate of lot", required=False, max_length=200
            )
        self.fields["reason"] = ReasonField(required=False)

    def clean(self) -> dict[str, Any]:
        given = super().clean()
        first, last = given.get("first_day"), given.get("last_day")
        if self.kind == "mdl" and first and last and last - first > LONGEST_MDL_STUDY:
            self.add_error("first_day", "An MDL study covers at most 24 months. Choose a later day.")
        return given

    def choices(self) -> Choices:
        given = {name: value for name, value in self.cleaned_data.items() if name != "reason"}
        given["level"] = float(given["level"]) if given.get("level") else None
        return Choices(self.kind, **given)


def _choice(label: str, unchosen: str, values: list[str]) -> forms.ChoiceField:
    return forms.ChoiceField(label=label, required=False, choices=[("", unchosen), *((each, each) for each in values)])


@needs(Right.VIEW)
def study(request: HttpRequest, pk: int, kind: Kind) -> HttpResponse:
    method, user = get_object_or_404(Method, pk=pk), user_of(request)
    usual = dict(zip(("first_day", "last_day"), gathering.usual_period(method, kind), strict=True))
    form = StudyForm(method, kind, usual | (request.POST or request.GET).dict())
    context: dict[str, Any] = {
        "method": method,
        "kind": kind,
        "title": TITLES[kind],
        "rule": RULES[kind],
        "form": form,
        "kept": method.studies.filter(kind=kind).select_related("user", "signature"),
    }
    if form.is_valid():
        record = gathering.work_out(method, form.choices())
        shown = Shown(request, record)
        if "keep" in request.POST:
            require(user, *workflow.KEEPING_RIGHTS, subject=method.subject)
            with refusals(form):
                shown.require()
                kept = workflow.keep(user, method, record, form.cleaned_data["reason"])
                messages.success(request, f"Kept as {kept.number}. Another reviewer or administrator now approves it.")
                return redirect("study", kept.pk)
        chosen = {name: form.data[name] for name in form.fields if name != "reason" and form.data.get(name)}
        context |= shown_of(request, method, record, request.path, **chosen)
        context |= {"shown": shown, "may_keep": bool(record.concluded) and any(map(user.can, workflow.KEEPING_RIGHTS))}
    return render(request, "studies/proposed.html", context)
