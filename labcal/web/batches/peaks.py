"""One compound's peak in every run, side by side, and the upload of the signal files that they are drawn from."""

from typing import Any

from django import forms
from django.http import Http404, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from labcal.accounts.rights import Right, require
from labcal.calibrations.signals import Pictures, pictures_before
from labcal.engine.errors import InputError
from labcal.engine.peaks import RUN_TYPE_NAMES
from labcal.engine.run_types import TYPES
from labcal.presentation.peaks import Peaks
from labcal.readers.signals import is_signal
from labcal.readers.signals.unzipping import check_upload
from labcal.runs.importing import store_uploads
from labcal.web.access import UserRequest, needs, refusals
from labcal.web.batches.viewed import Viewed, evaluated_page
from labcal.web.drawing import thumbnail_html
from labcal.web.importing.uploading import ManyFilesField

_OUTCOMES = {"agrees": "Area verified", "differs": "", "not_verifiable": "Area not verifiable"}


def peaks_of(viewed: Viewed) -> Peaks:
    return Peaks(viewed.evaluated, Pictures(viewed.snapshot), pictures_before(viewed.batch, viewed.snapshot))


class SignalsForm(forms.Form):
    signals = ManyFilesField(
        label="Signal files", help_text="ANDI (.cdf) or mzML: select all the files of the folder, or a zip of it."
    )


@needs(Right.VIEW)
@evaluated_page
def peaks(request: UserRequest, viewed: Viewed) -> HttpResponse:
    form = SignalsForm(*((request.POST, request.FILES) if request.method == "POST" else ()))
    if form.is_bound:
        require(request.user, Right.SUBMIT, subject=viewed.batch.subject)
    if form.is_valid():
        with refusals(form):
            return _upload(request, viewed, form.cleaned_data["signals"])
    batch, shown = viewed.evaluated, Peaks(viewed.evaluated, Pictures(viewed.snapshot))
    names = [name for name, compound in batch.compounds.items() if not compound.parts]
    doubted = {compound for _, compound in shown.doubts}
    name = request.GET.get("name") or next((each for each in names if each in doubted), names[0] if names else "")
    if "name" in request.GET and name not in names:
        raise Http404
    at = names.index(name) if names else 0
    runs = [run.name for run in batch.injections if TYPES[run.type].has_results] if batch.context.signals else []
    context = {
        "form": form,
        "name": name,
        "names": [(each, each in doubted) for each in names],
        "previous": names[at - 1] if at else "",
        "next": names[at + 1] if names[at + 1 :] else "",
        "tiles": [_tile(viewed, shown, run, name) for run in runs],
    }
    return viewed.render(request, "peaks", context)


def _upload(request: UserRequest, viewed: Viewed, files: list[Any]) -> HttpResponse:
    viewed.batch.require_open()
    for file in files:
        check_upload(file.name, file)
    stored = [each for file in files for each in store_uploads(request.user, file.name, file) if is_signal(each.name)]
    if not stored:
        raise InputError("There is no ANDI (.cdf) or mzML file among these.")
    return redirect(reverse("batch-change", args=[viewed.batch.pk, "signals"], query={"files": [f.pk for f in stored]}))


def _tile(viewed: Viewed, shown: Peaks, run: str, compound: str) -> dict[str, Any]:
    batch, figure, signal = shown.batch, shown.figure(run, compound, with_ccv=False), shown.signal(run, compound)
    peak, result = batch.peak(run, compound), batch.results.get(run, {}).get(compound)
    said = (
        batch.reported(result).text if result else "",
        _OUTCOMES[signal.outcome] if signal and signal.outcome else "",
    )
    return {
        "run": run,
        "type": RUN_TYPE_NAMES[batch.runs[run].type],
        "url": viewed.url("batch-peak", run=run, compound=compound),
        "picture": figure and thumbnail_html(figure),
        "summary": " · ".join(filter(None, said)) if figure else shown.verdict(run, compound),
        "doubts": [*shown.doubts.get((run, compound), ()), *["Manual integration"] * bool(peak and peak.manual)],
    }


@needs(Right.VIEW)
@evaluated_page
def peak(request: UserRequest, viewed: Viewed) -> HttpResponse:
    """One peak, large. The page of peaks opens it in its dialog."""
    run, compound = request.GET.get("run", ""), request.GET.get("compound", "")
    if run not in viewed.evaluated.runs or compound not in viewed.evaluated.compounds:
        raise Http404
    shown = peaks_of(viewed)
    context = {
        "heading": f"{compound} in {run}",
        "figures": shown.figures([(run, compound)]),
        "verdict": shown.verdict(run, compound),
        "math": compound in viewed.evaluated.results.get(run, {}) and viewed.math_url(run=run, compound=compound),
    }
    response = viewed.render(request, "peak_large" if request.headers.get("HX-Request") else "peak", context)
    response["Vary"] = "HX-Request"
    return response
