"""A batch's samples, filled in on the page or from a sample sheet. Saving goes through the usual change page."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, timedelta, timezone
from functools import partial
from typing import Any

import msgspec
from django import forms
from django.contrib import messages
from django.http import HttpResponse, QueryDict
from django.shortcuts import render
from django.utils.timezone import make_aware

from labcal.accounts.models import Lab
from labcal.accounts.rights import Right, require
from labcal.engine.peaks import day_or_moment
from labcal.engine.phrases import listed
from labcal.readers import File, ReadOptions
from labcal.readers.columns import SAMPLE_COLUMNS, Column
from labcal.readers.files.dates import date_readings
from labcal.readers.sample_sheet import read_sample_sheet
from labcal.runs.assembly import in_zone
from labcal.runs.labels import shown
from labcal.runs.models import Sample
from labcal.web.access import UserRequest, needs, refusals
from labcal.web.batches.viewed import Viewed
from labcal.web.changes.change import change_page
from labcal.web.fields import NumberField

Values = dict[str, dict[str, Any]]  # by run


class DayOrMomentField(forms.CharField):
    """A date in the lab's zone, with or without a time. The browser's pickers cannot leave the time open."""

    def widget_attrs(self, widget: forms.Widget) -> dict[str, Any]:
        return {"placeholder": "yyyy-mm-dd hh:mm", "autocomplete": "off", "class": "moment"}

    def prepare_value(self, value: Any) -> Any:
        return day_or_moment(value) if isinstance(value, datetime) else value

    def to_python(self, value: Any) -> Any:
        if not (text := super().to_python(self.prepare_value(value))):
            return None
        moments = set(date_readings(text).values())
        if len(moments) != 1:
            raise forms.ValidationError("Give it as 2025-03-31, or as 2025-03-31 14:30.", code="invalid")
        moment = moments.pop()
        moment = moment if moment.tzinfo else make_aware(moment)
        return moment.replace(tzinfo=timezone(moment.utcoffset() or timedelta()))


FIELDS: dict[str, Callable[..., forms.Field]] = {
    "text": partial(forms.CharField, max_length=200, empty_value=None),
    "number": partial(NumberField, min_value=0),
    "time": DayOrMomentField,
}


class SampleForm(forms.Form):
    def __init__(self, sample: Sample, data: QueryDict | None) -> None:
        super().__init__(data, prefix=str(sample.pk), initial=sample.facts)
        self.sample = sample
        for name, column in SAMPLE_COLUMNS.items():
            field = self.fields[name] = FIELDS[column.kind](label=column.label, required=False)
            field.widget.attrs["aria-label"] = f"{column.label} of {sample.name}"
            field.show_hidden_initial = True

    def clean(self) -> None:
        for name, value in list(self.cleaned_data.items()):
            if value is not None and (allowed := SAMPLE_COLUMNS[name].allowed) and not allowed.holds(value):
                self.add_error(name, f"It must be {allowed.words}.")

    def texts(self) -> list[tuple[Column, str]]:
        """The cells, for someone who cannot change them."""
        return [(SAMPLE_COLUMNS[name], "–" if v is None else shown(v)) for name, v in self.sample.facts.items()]

    def wanted(self) -> dict[str, Any]:
        """Only the cells that were typed in count, so that what a colleague saved meanwhile stays."""
        return self.sample.facts | {name: self.cleaned_data[name] for name in self.changed_data}


class SheetForm(forms.Form):
    sheet = forms.FileField(
        label="Sample sheet",
        help_text="CSV or a workbook, with a column “sample” and any of: "
        f"{', '.join(column.words for column in SAMPLE_COLUMNS.values())}. Empty cells change nothing.",
    )


@needs(Right.VIEW)
def batch_samples(request: UserRequest, id: int) -> HttpResponse:
    viewed = Viewed.of(request, id)
    batch = viewed.batch
    method = batch.method_version.engine_method()
    samples = list(batch.samples.select_related("prep_batch").prefetch_related("runs"))
    posted, from_sheet = request.method == "POST", "from_sheet" in request.POST
    rows = [SampleForm(sample, request.POST if posted and not from_sheet else None) for sample in samples]
    sheet = SheetForm(request.POST, request.FILES) if from_sheet else SheetForm()
    if posted:
        require(request.user, Right.SUBMIT, subject=batch.subject)
        values: Values | None = None
        if sheet.is_valid():
            with refusals(sheet):
                values = _from_sheet(request, sheet.cleaned_data["sheet"], samples, ReadOptions(method.date_order))
        elif all(row.is_valid() for row in rows):
            values = _changed({row.sample: row.wanted() for row in rows})
        if values is not None:
            data = QueryDict(mutable=True)
            data["values"] = msgspec.json.encode(values).decode()
            return change_page(request, batch, "samples", data)
    units = {"sample_amount": method.reporting.amount_unit, "extract_volume": method.reporting.volume_unit}
    columns = [(column, units.get(name, column.signs)) for name, column in SAMPLE_COLUMNS.items()]
    context = {"rows": rows, "sheet": sheet, "columns": columns}
    return render(request, "samples/preparation.html", context | {"viewed": viewed, "batch": batch})


def _changed(wanted: Mapping[Sample, dict[str, Any]]) -> Values:
    return {run.name: facts for sample, facts in wanted.items() if facts != sample.facts for run in sample.runs.all()}


def _from_sheet(request: UserRequest, upload: Any, samples: Sequence[Sample], options: ReadOptions) -> Values:
    by_name: dict[str, list[Sample]] = {}
    for sample in samples:
        for name in {sample.name.casefold(), *(run.name.casefold() for run in sample.runs.all())}:
            by_name.setdefault(name, []).append(sample)
    wanted, strangers = {}, []
    sheet = in_zone(read_sample_sheet(File(upload.name, upload.read()), options), Lab.current().time_zone)
    for row in sheet.runs:
        given = {name: getattr(row, name) for name in SAMPLE_COLUMNS if getattr(row, name) is not None}
        for sample in by_name.get(row.name.casefold(), ()):
            wanted[sample] = sample.facts | given
        if row.name.casefold() not in by_name:
            strangers.append(row.name)
    for warning in sheet.warnings:
        messages.warning(request, warning)
    if strangers:
        messages.warning(request, f"On the sheet but not in this batch: {listed(strangers)}.")
    return _changed(wanted)
