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
from labcal.calibrations.changes import change_batch
from labcal.engine.batch.arrange import lay_out, match_names
from labcal.engine.context import Context
from labcal.engine.errors import InputError
from labcal.engine.method import Method
from labcal.engine.peaks import RUN_TYPE_NAMES
from labcal.methods.instruments import save_read_options
from labcal.readers import Reading, ReadOptions
from labcal.runs.assembly import in_zone
from labcal.runs.importing import earlier_batch, import_batch, require_known_compounds
from labcal.web.access import UserRequest, needs, refusals
from labcal.web.fields import ReasonField
from labcal.web.importing.exclusions import LeftOut
from labcal.web.importing.labels import Labels
from labcal.web.importing.pending import Pending, read_or_ask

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
        label="Use these answers for this instrument's next export", required=False, initial=True
    )
    exclusion_reason = ReasonField(
        label="Reason to exclude them here too", required=False, help_text="Without one, labcal uses them."
    )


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
    status = _status(pending, method, reading, labels)
    if "import" in request.POST and form.is_valid() and status["ready"]:
        with refusals(form):
            return _import(request, pending, form, labels, status["left_out"])
    context = {"pending": pending, "version": version, "reading": reading, "labels": labels, "form": form} | status
    if request.headers.get("HX-Request"):
        return render(request, "importing/status.html", context)
    context |= {
        "rows": labels.rows[:MOST_ROWS],
        "types": RUN_TYPE_NAMES.items(),
        "answers": list(_answers(pending.options)),
    }
    return render(request, "importing/preview.html", context)


def _status(pending: Pending, method: Method, reading: Reading, labels: Labels) -> dict[str, Any]:
    """What stands in the way of the import, and what the analyst should know before it."""
    assert pending.method
    table = labels.corrected_table()
    names = {peak.compound for peak in table.peaks}
    known = match_names(method.compound, names)
    problem, warnings = "", table.warnings
    try:
        require_known_compounds(method, table)
        warnings = lay_out(method, table, Context(time_zone=Lab.current().time_zone)).warnings
    except InputError as error:
        problem = str(error)
    asked = tuple(question.text.lower().removesuffix(".") for question in reading.questions)
    earlier = earlier_batch(pending.files, pending.options, pending.method)
    return {
        "problem": problem,
        "earlier": earlier,
        "ready": not (problem or earlier or reading.questions),
        "warnings": [text for text in warnings if not any(part in text.lower() for part in asked)],
        "left_out": LeftOut.of(method, table),
        "compounds": len(names),
        "known": len(known),
        "has_standards": any(run.type in ("calibration", "addition") for run in table.runs),
    }


def _answers(options: ReadOptions) -> Iterator[tuple[str, str, str]]:
    for option, title in (
        ("date_order", "Dates"),
        ("decimal", "Numbers"),
        ("sheet", "Sheet"),
        ("encoding", "Encoding"),
    ):
        if value := getattr(options, option):
            yield option, title, _ANSWER_WORDS.get(value, value)


def _import(
    request: UserRequest, pending: Pending, form: ImportForm, labels: Labels, left_out: LeftOut
) -> HttpResponse:
    assert pending.method and pending.instrument
    batch = import_batch(
        request.user,
        method=pending.method,
        instrument=pending.instrument,
        files=pending.files,
        options=pending.options,
        name=form.cleaned_data["name"],
        labels=labels.corrections,
    )
    if form.cleaned_data["remember"]:
        saved = pending.instrument.read_options
        save_read_options(request.user, pending.instrument, replace(pending.options, sheet=None, mapping=saved.mapping))
    messages.success(request, f"Imported as {batch.number}.")
    if left_out.runs and (reason := form.cleaned_data["exclusion_reason"]):
        with refusals(request):
            change_batch(request.user, batch, left_out, reason)
    return redirect("batch", batch.pk)
