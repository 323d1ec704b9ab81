"""Instruments, their maintenance and their watched folders."""

from functools import partial

import msgspec
from django.contrib import messages
from django.db.models import Max
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST

from labcal.accounts.rights import Right
from labcal.methods import instruments
from labcal.methods.models import Instrument, Maintenance
from labcal.runs.models import Batch
from labcal.web.access import needs, refusals, user_of
from labcal.web.filtering import holding, typed
from labcal.web.lab import forms
from labcal.web.lab.pages import form_page
from labcal.web.paging import page_of


@needs(Right.VIEW)
def listing(request: HttpRequest) -> HttpResponse:
    wanted = typed(request, "name")
    found = Instrument.objects.filter(holding(wanted, "name", "description"))
    page = page_of(request, found.annotate(maintained=Max("maintenance__at")).order_by("-active", "name"))
    unread = instruments.unread_files().filter(instrument__in=[each.pk for each in page])
    context = {"page": page, "wanted": wanted, "troubled": {each.instrument_id for each in unread}}
    return render(request, "lab/instruments.html", context)


@needs(Right.VIEW)
def instrument(request: HttpRequest, id: int) -> HttpResponse:
    instrument = get_object_or_404(Instrument.objects.select_related("watched_method", "watched_analyst"), pk=id)
    unread = instruments.unread_files().filter(instrument=instrument)
    imported = instrument.watched_files.filter(batch_id__isnull=False)[:5]
    context = {
        "instrument": instrument,
        "page": page_of(request, instrument.maintenance.select_related("user"), 20),
        "unread": unread[:100],
        "unread_count": unread.count(),
        "imported": [(each, Batch.number_of(each.batch_id or 0)) for each in imported],
        "saved": [
            key.replace("_", " ") for key, value in msgspec.to_builtins(instrument.read_options).items() if value
        ],
        "mappings": instrument.mappings.all(),
    }
    return render(request, "lab/instrument.html", context)


@needs(Right.MANAGE_LAB)
def add(request: HttpRequest) -> HttpResponse:
    form = forms.NewInstrumentForm(request)
    if form.is_valid():
        with refusals(form):
            return redirect("instrument", instruments.add_instrument(user_of(request), **form.values()).pk)
    return form_page(request, "New instrument", form, "instruments")


@needs(Right.MANAGE_LAB)
def edit(request: HttpRequest, id: int) -> HttpResponse:
    instrument = get_object_or_404(Instrument, pk=id)
    form = forms.InstrumentForm(request, instrument)
    if form.save(partial(instruments.edit_instrument, user_of(request), instrument)):
        return redirect("instrument", id)
    return form_page(request, f"Edit {instrument}", form, "instrument", id)


@needs(Right.MANAGE_LAB)
def watch(request: HttpRequest, id: int) -> HttpResponse:
    instrument = get_object_or_404(Instrument, pk=id)
    form = forms.WatchForm(request, instrument)
    if form.save(partial(instruments.watch_folder, user_of(request), instrument)):
        return redirect("instrument", id)
    about = "Each file in the folder becomes a batch, those already there too. labcal never changes or moves a file."
    return form_page(request, f"Watched folder of {instrument}", form, "instrument", id, about=about)


@needs(Right.SUBMIT, Right.MANAGE_LAB)
@require_POST
def forget_options(request: HttpRequest, id: int) -> HttpResponse:
    instruments.forget_read_options(user_of(request), get_object_or_404(Instrument, pk=id))
    messages.success(request, "The next import will ask again.")
    return redirect("instrument", id)


@needs(Right.SUBMIT, Right.MANAGE_LAB)
def add_maintenance(request: HttpRequest, id: int) -> HttpResponse:
    instrument = get_object_or_404(Instrument, pk=id)
    form = forms.MaintenanceForm(request, initial={"at": timezone.now()})
    if form.is_valid():
        with refusals(form):
            instruments.record_maintenance(user_of(request), instrument, **form.values())
            return redirect("instrument", id)
    return form_page(request, f"Maintenance of {instrument}", form, "instrument", id)


@needs(Right.MANAGE_LAB)
def correct_maintenance(request: HttpRequest, id: int) -> HttpResponse:
    entry = get_object_or_404(Maintenance, pk=id)
    form = forms.MaintenanceForm(request, entry)
    if form.save(partial(instruments.correct_maintenance, user_of(request), entry)):
        return redirect("instrument", entry.instrument_id)
    return form_page(request, f"Correct maintenance of {entry.instrument}", form, "instrument", entry.instrument_id)
