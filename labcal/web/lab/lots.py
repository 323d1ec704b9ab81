"""Standard lots, and the batches that used each."""

from functools import partial

from django.db.models import Count, Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone

from labcal.accounts.rights import Right
from labcal.audit.models import Attachment
from labcal.audit.trail import acting
from labcal.engine.run_types import TYPES
from labcal.methods import lots
from labcal.methods.models import StandardLot
from labcal.runs.models import Batch, Run
from labcal.web.access import needs, refusals, user_of
from labcal.web.filtering import holding, typed
from labcal.web.lab import forms
from labcal.web.lab.pages import form_page
from labcal.web.paging import page_of


@needs(Right.VIEW)
def listing(request: HttpRequest) -> HttpResponse:
    wanted, expiry = typed(request, "name"), request.GET.get("expiry", "")
    expired = Q(expires__lt=timezone.localdate())
    found = StandardLot.objects.filter(
        holding(wanted, "name", "description"),
        {"expired": expired, "good": ~expired}.get(expiry, Q()),
    )
    page = page_of(request, found.select_related("certificate").annotate(used=Count("uses")).order_by("-id"))
    return render(request, "lab/lots.html", {"page": page, "wanted": wanted, "expiry": expiry})


def _after_expiry(lot: StandardLot, batches: list[Batch]) -> set[int]:
    """Standards and spikes count, as in the question to the reviewer: samples may well run on past midnight."""
    if lot.expires is None:
        return set()
    made_from_it = ["is_calibration", *(key for key, each in TYPES.items() if not each.unspiked)]
    runs = Run.objects.filter(batch__in=batches, type__in=made_from_it, voided=False)
    return set(runs.filter(acquired__date__gt=lot.expires).values_list("batch", flat=True))


@needs(Right.VIEW)
def lot(request: HttpRequest, id: int) -> HttpResponse:
    lot = get_object_or_404(StandardLot, pk=id)
    direct = lot.uses.values("batch")
    batches = Batch.objects.filter(Q(pk__in=direct) | Q(standing__evaluation__calibration__batch__in=direct))
    page = page_of(request, batches.select_related("instrument", "method_version", "standing__evaluation__calibration"))
    context = {
        "lot": lot,
        "page": page,
        "late": _after_expiry(lot, list(page)),
        "direct": set(direct.values_list("batch", flat=True)),
        "certificates": Attachment.objects.filter(subject=lot.subject).select_related("user").reverse(),
    }
    return render(request, "lab/lot.html", context)


@needs(Right.SUBMIT, Right.MANAGE_LAB)
def add(request: HttpRequest) -> HttpResponse:
    user, form = user_of(request), forms.NewLotForm(request)
    if form.is_valid():
        with refusals(form), acting(user):
            lot = lots.add_lot(user, **form.values())
            if file := form.cleaned_data["certificate"]:
                lots.attach_certificate(user, lot, file.name, file.read())
            return redirect("lot", lot.pk)
    return form_page(request, "New standard lot", form, "lots")


@needs(Right.MANAGE_LAB)
def edit(request: HttpRequest, id: int) -> HttpResponse:
    lot = get_object_or_404(StandardLot, pk=id)
    form = forms.LotForm(request, lot)
    if form.save(partial(lots.edit_lot, user_of(request), lot)):
        return redirect("lot", id)
    return form_page(request, f"Edit lot {lot}", form, "lot", id)


@needs(Right.SUBMIT, Right.MANAGE_LAB)
def add_certificate(request: HttpRequest, id: int) -> HttpResponse:
    lot = get_object_or_404(StandardLot, pk=id)
    form = forms.CertificateForm(*((request.POST, request.FILES) if request.method == "POST" else ()))
    if form.is_valid():
        with refusals(form):
            file = form.cleaned_data["certificate"]
            lots.attach_certificate(user_of(request), lot, file.name, file.read())
            return redirect("lot", id)
    return form_page(request, f"Certificate of lot {lot}", form, "lot", id)
