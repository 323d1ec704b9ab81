"""The lists of batches and of calibrations."""

from datetime import date, datetime, time, timedelta
from typing import Any

import django_filters
from django import forms
from django.db.models import Count, Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone

from labcal.accounts.rights import Right
from labcal.calibrations.models import Evaluation
from labcal.calibrations.models.evaluation import VERDICTS
from labcal.methods.models import Instrument, Method
from labcal.review import queues
from labcal.runs.models import Batch
from labcal.web.access import needs
from labcal.web.filtering import holding
from labcal.web.paging import page_of

ROWS = 20  # about a laptop's screen


def _day_filter(label: str, method: str) -> django_filters.DateFilter:
    return django_filters.DateFilter(label=label, method=method, widget=forms.DateInput({"type": "date"}))


class BatchFilter(django_filters.FilterSet):  # type: ignore[misc]
    q = django_filters.CharFilter(label="Name or number", method="named", widget=forms.TextInput({"size": 14}))
    status = django_filters.ChoiceFilter(label="Status", choices=Batch.Status.choices, empty_label="Any")
    verdict = django_filters.ChoiceFilter(
        "standing__evaluation__verdict", label="Verdict", choices=VERDICTS, empty_label="Any"
    )
    method = django_filters.ModelChoiceFilter(
        "method_version__method", label="Method", queryset=Method.objects.all(), empty_label="Any"
    )
    instrument = django_filters.ModelChoiceFilter(
        label="Instrument", queryset=Instrument.objects.all(), empty_label="Any"
    )
    first = _day_filter("Acquired from", "from_day")
    last = _day_filter("To", "to_day")

    def refuse_backward_period(self) -> None:
        given = self.form.cleaned_data if self.form.is_valid() else {}
        if given.get("first") and given.get("last") and given["first"] > given["last"]:
            self.form.add_error("last", f"To is before From. Give {given['first']} or a later day.")
            self.queryset = self.queryset.none()  # type: ignore[has-type]

    def named(self, batches: QuerySet[Batch], name: str, text: str) -> QuerySet[Batch]:
        return batches.filter(holding(text, "name") | Q(pk=number_in(text)))

    def from_day(self, batches: QuerySet[Batch], name: str, day: date) -> QuerySet[Batch]:
        return batches.filter(started__gte=_midnight(day))

    def to_day(self, batches: QuerySet[Batch], name: str, day: date) -> QuerySet[Batch]:
        return batches.filter(started__lt=_midnight(day, later=1))


def _midnight(day: date, later: int = 0) -> datetime:
    # The calendar's first and last days overflow when they are moved to UTC.
    day = min(max(day, date(1900, 1, 1)), date(9000, 1, 1))
    return timezone.make_aware(datetime.combine(day + timedelta(days=later), time()))


def number_in(text: str) -> int | None:
    """A calibration is numbered after its batch: C-00012 is that of B-00012."""
    return Batch.id_in("B" + text[1:] if text[:1] in ("c", "C") else text)


def _filtered(request: HttpRequest, batches: QuerySet[Batch], without: str = "") -> dict[str, Any]:
    chosen = BatchFilter(request.GET, batches)
    if without:
        del chosen.filters[without]
    chosen.refuse_backward_period()
    page = page_of(request, chosen.qs.values_list("pk", flat=True), ROWS)
    # The page is picked by id alone, so that the joins are made for its own rows only.
    ids = list(page)
    rows = queues.batches().in_bulk(ids)
    narrowed = any(request.GET.get(name) for name in chosen.filters)
    return {"form": chosen.form, "page": page, "batches": [rows[pk] for pk in ids], "narrowed": narrowed}


@needs(Right.VIEW)
def batches(request: HttpRequest) -> HttpResponse:
    return render(request, "batches/list.html", _filtered(request, Batch.objects.all()))


@needs(Right.VIEW)
def calibrations(request: HttpRequest) -> HttpResponse:
    calibrated = Batch.objects.filter(calibration__acquired__isnull=False).order_by("-calibration__acquired", "-pk")
    context = _filtered(request, calibrated, without="verdict")
    uses = Evaluation.objects.filter(calibration__batch__in=context["batches"], standing__isnull=False)
    counts = dict(uses.order_by().values_list("calibration__batch").annotate(Count("pk")))
    rows = [(batch, counts.get(batch.pk, 0)) for batch in context["batches"]]
    return render(request, "batches/calibrations.html", context | {"rows": rows})
