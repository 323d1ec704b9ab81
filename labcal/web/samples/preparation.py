"""A batch's samples, filled in on the page or from a sample sheet. Saving goes through the usual change page."""

from collections.abc import Mapping, Sequence
from typing import Any

import msgspec
from django import forms
from django.contrib import messages
from django.http import HttpResponse, QueryDict
from django.shortcuts import render

from labcal.accounts.rights import Right, require
from labcal.engine.phrases import listed
from labcal.readers import File
from labcal.readers.sample_sheet import read_sample_sheet
from labcal.runs.models import Sample
from labcal.web.access import UserRequest, needs, refusals
from labcal.web.batches.viewed import Viewed
from labcal.web.changes.change import change_page
from labcal.web.fields import NumberField

Values = dict[str, dict[str, Any]]  # by run


class SampleForm(forms.Form):
    prep_batch = forms.CharField(label="Preparation batch", required=False, max_length=200, empty_value=None)
    matrix = forms.CharField(required=False, max_length=200, empty_value=None)
    sample_amount = NumberField(required=False, min_value=0)
    extract_volume = NumberField(required=False, min_value=0)
    moisture = NumberField(label="Moisture, %", required=False, min_value=0, max_value=100)

    def __init__(self, sample: Sample, data: QueryDict | None) -> None:
        super().__init__(data, prefix=str(sample.pk), initial=_facts(sample))
        self.sample = sample
        for name, field in self.fields.items():
            field.widget.attrs["aria-label"] = f"{self[name].label} of {sample.name}"
            field.show_hidden_initial = True

    def wanted(self) -> dict[str, Any]:
        """Only the cells that were typed in count, so that what a colleague saved meanwhile stays."""
        return _facts(self.sample) | {name: self.cleaned_data[name] for name in self.changed_data}


class SheetForm(forms.Form):
    sheet = forms.FileField(
        label="Sample sheet",
        help_text="CSV or a workbook, with a column “sample” and any of: prep batch, matrix, sample amount, "
        "extract volume, moisture. Empty cells change nothing.",
    )


@needs(Right.VIEW)
def batch_samples(request: UserRequest, id: int) -> HttpResponse:
    viewed = Viewed.of(request, id)
    batch = viewed.batch
    samples = list(batch.samples.select_related("prep_batch").prefetch_related("runs"))
    posted, from_sheet = request.method == "POST", "from_sheet" in request.POST
    rows = [SampleForm(sample, request.POST if posted and not from_sheet else None) for sample in samples]
    sheet = SheetForm(request.POST, request.FILES) if from_sheet else SheetForm()
    if posted:
        require(request.user, Right.SUBMIT, subject=batch.subject)
        values: Values | None = None
        if sheet.is_valid():
            with refusals(sheet):
                values = _from_sheet(request, sheet.cleaned_data["sheet"], samples)
        elif all(row.is_valid() for row in rows):
            values = _changed({row.sample: row.wanted() for row in rows})
        if values is not None:
            data = QueryDict(mutable=True)
            data["values"] = msgspec.json.encode(values).decode()
            return change_page(request, batch, "samples", data)
    context = {"rows": rows, "sheet": sheet, "reporting": batch.method_version.engine_method().reporting}
    return render(request, "samples/preparation.html", context | {"viewed": viewed, "batch": batch})


def _facts(sample: Sample) -> dict[str, Any]:
    facts = {name: getattr(sample, name) for name in SampleForm.base_fields}
    return facts | {"prep_batch": sample.prep_batch and sample.prep_batch.name, "matrix": sample.matrix or None}


def _changed(wanted: Mapping[Sample, dict[str, Any]]) -> Values:
    return {run.name: facts for sample, facts in wanted.items() if facts != _facts(sample) for run in sample.runs.all()}


def _from_sheet(request: UserRequest, upload: Any, samples: Sequence[Sample]) -> Values:
    by_name: dict[str, list[Sample]] = {}
    for sample in samples:
        for name in {sample.name.casefold(), *(run.name.casefold() for run in sample.runs.all())}:
            by_name.setdefault(name, []).append(sample)
    wanted, strangers = {}, []
    for row in read_sample_sheet(File(upload.name, upload.read())):
        given = {name: getattr(row, name) for name in SampleForm.base_fields if getattr(row, name) is not None}
        for sample in by_name.get(row.name.casefold(), ()):
            wanted[sample] = _facts(sample) | given
        if row.name.casefold() not in by_name:
            strangers.append(row.name)
    if strangers:
        messages.warning(request, f"On the sheet but not in this batch: {listed(strangers)}.")
    return _changed(wanted)
