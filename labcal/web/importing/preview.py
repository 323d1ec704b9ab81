"""The second step: see what was read, correct it, and import."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from msgspec.structs import replace

from labcal.accounts.models import Lab
from labcal.accounts.rights import Right
from labcal.audit.trail import Refused
from labcal.calibrations.changes import change_batch
from labcal.engine.peaks import RUN_TYPE_NAMES
from labcal.engine.phrases import listed
from labcal.methods.instruments import save_read_options
from labcal.readers import ReadOptions
from labcal.readers.vendors import FOUND
from labcal.runs.assembly import in_zone
from labcal.runs.importing import MAPPED, import_batches
from labcal.web.access import UserRequest, needs, refusals
from labcal.web.fields import ReasonField
from labcal.web.importing.labels import Labels
from labcal.web.importing.outlook import Outlook
from labcal.web.importing.pending import Pending, read_or_ask
from labcal.web.previews import Shown

MOST_ROWS = 2000  # beyond that a browser takes too long over the lists of types
_ANSWER_WORDS = {
    "dmy": "Day first",
    "mdy": "Month first",
    "point": "Decimal point",
    "comma": "Decimal comma",
    "*": "All",
}


class ImportForm(forms.Form):
    name = forms.CharField(label="Batch name", max_length=200, required=False, help_text="By default the file's name.")
    remember = forms.BooleanField(
        label="Read this instrument's next export in the same way", required=False, initial=True
    )
    exclusion_reason = ReasonField(
        label="Reason to exclude them here too", required=False, help_text="Without one, labcal uses them."
    )
    right_method = forms.BooleanField(label="It is the right method", required=False)


@needs(Right.SUBMIT)
def preview(request: UserRequest) -> HttpResponse:
    pending = Pending.of(request)
    version = pending.version
    if version is None or pending.method is None:
        raise Http404
    reading = read_or_ask(request, pending, ask_all=pending.batch is not None)
    if isinstance(reading, HttpResponse):
        return reading
    if pending.batch:
        query = {"files": [file.pk for file in pending.files], "options": pending.options_text}
        return redirect(reverse("batch-change", args=[pending.batch.pk, pending.change], query=query))

    method = version.engine_method()
    labels = Labels(method, in_zone(reading.table, Lab.current().time_zone), request.POST)
    # An unticked box and a box that was not yet shown look the same in a posted form.
    posted = request.POST.dict() | ({"remember": "on"} if "answer" in request.POST else {})
    form = ImportForm(posted if "name" in posted else None)
    outlook = Outlook.of(pending, version, reading, labels)
    shown = Shown(request, version.pk, outlook.parts, outlook.doubt and outlook.replaces)
    if "import" in request.POST and form.is_valid() and outlook.ready:
        with refusals(form):
            shown.require(
                f"The method's version (now {version.number}) or the lab's batches changed after the preview."
            )
            if outlook.doubt and not form.cleaned_data["right_method"]:
                raise Refused("Nothing was imported. Confirm that this is the right method, or choose another.")
            return _import(request, pending, form, labels, outlook)
    context: dict[str, Any] = {
        "pending": pending,
        "version": version,
        "reading": reading,
        "labels": labels,
        "form": form,
    }
    context |= {"outlook": outlook, "shown": shown}
    if request.headers.get("HX-Request"):
        return render(request, "importing/status.html", context)
    context |= {
        "rows": labels.rows[:MOST_ROWS],
        "types": RUN_TYPE_NAMES.items(),
        "answers": list(_answers(pending.options)),
        "mapped": "Mapped" if MAPPED in reading.formats else "Found by their headings" * (FOUND in reading.formats),
    }
    return render(request, "importing/preview.html", context)


def _answers(options: ReadOptions) -> Iterator[tuple[str, str, str]]:
    for option, title in (
        ("date_order", "Dates"),
        ("decimal", "Numbers"),
        ("sheet", "Sheet"),
        ("encoding", "Encoding"),
        ("rows", "The rows are"),
    ):
        if value := getattr(options, option):
            yield option, title, _ANSWER_WORDS.get(value, value)


def _import(request: UserRequest, pending: Pending, form: ImportForm, labels: Labels, outlook: Outlook) -> HttpResponse:
    assert pending.method and pending.instrument
    batches = import_batches(
        request.user,
        method=pending.method,
        instrument=pending.instrument,
        files=pending.files,
        options=pending.options,
        name=form.cleaned_data["name"],
        labels=labels.corrections,
        parts=outlook.parts,
        seen=outlook.version,
        right_method=form.cleaned_data["right_method"],
        remember=form.cleaned_data["remember"],
    )
    if form.cleaned_data["remember"]:
        saved = pending.instrument.read_options
        save_read_options(
            request.user, pending.instrument, replace(pending.options, sheet=None, rows=None, mapping=saved.mapping)
        )
    messages.success(request, f"Imported as {listed(batch.number for batch in batches)}.")
    for batch in batches:
        left_out = outlook.left_out.among(set(batch.runs.values_list("name", flat=True)))
        if left_out.runs and (reason := form.cleaned_data["exclusion_reason"]):
            with refusals(request):
                change_batch(request.user, batch, left_out, reason)
    return redirect("batch", batches[0].pk)
