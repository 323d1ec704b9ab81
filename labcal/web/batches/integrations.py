"""The page on which the reasons for a batch's manual integrations are noted."""

import json
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect

from labcal.accounts.rights import Right
from labcal.audit.canonical import digest
from labcal.engine.phrases import counted
from labcal.presentation.integrations import Integration
from labcal.presentation.results import run_title
from labcal.presentation.text import exact
from labcal.review.integrations import explain_integrations, integrations_of
from labcal.web.access import UserRequest, needs, refusals
from labcal.web.batches.viewed import Viewed, evaluated_page
from labcal.web.previews import Shown

USUAL_REASONS = (
    "Peak not found",
    "Wrong peak chosen",
    "Baseline drawn wrongly",
    "Split peak",
    "Tail cut off",
    "Coeluting interference",
)


class ReasonsForm(forms.Form):
    """Fields are named after their peak and not their row, so what was typed stays with it if the list changes."""

    others = forms.CharField(
        label="Reason for each row left empty", required=False, widget=forms.TextInput({"list": "usual-reasons"})
    )

    def __init__(self, data: Any, integrations: list[Integration]) -> None:
        super().__init__(data)
        self.peaks = {digest(json.dumps(each[:2]).encode())[:12]: each for each in integrations}
        for name, each in self.peaks.items():
            peak = f"{each.compound} in {each.run}"
            self.fields[f"before-{name}"] = forms.FloatField(
                required=False,
                min_value=0,
                initial=None if each.before is None else exact(each.before),
                widget=forms.TextInput({"aria-label": f"Response before, {peak}", "inputmode": "decimal", "size": 10}),
            )
            self.fields[f"reason-{name}"] = forms.CharField(
                required=False,
                initial=each.reason,
                widget=forms.TextInput({"aria-label": f"Reason, {peak}", "list": "usual-reasons"}),
            )

    def notes(self) -> list[Integration]:
        typed = self.cleaned_data
        return [
            each._replace(before=typed[f"before-{name}"], reason=typed[f"reason-{name}"] or typed["others"])
            for name, each in self.peaks.items()
        ]


@needs(Right.SUBMIT, Right.REVIEW)
@evaluated_page
def integrations(request: UserRequest, viewed: Viewed) -> HttpResponse:
    assert viewed.evaluation
    standing = integrations_of(viewed.evaluation)
    form, shown = ReasonsForm(request.POST if request.method == "POST" else None, standing), Shown(request, standing)
    if form.is_valid():
        with refusals(form):
            shown.require("A peak, or what is noted about it, changed since you opened the page.")
            made = explain_integrations(request.user, viewed.batch, form.notes())
            messages.success(request, f"Saved for {counted(len(made), 'manual integration')}.")
            return redirect(viewed.url("batch") + "#integrations")
    rows = [
        (run_title(viewed.evaluated, each.run), each, exact(each.after), form[f"before-{name}"], form[f"reason-{name}"])
        for name, each in form.peaks.items()
    ]
    return viewed.render(request, "integrations", {"form": form, "shown": shown, "rows": rows, "usual": USUAL_REASONS})
