"""The page of the register of exceptions, and its CSV files."""

from collections.abc import Iterable, Iterator
from datetime import timedelta
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.utils.http import content_disposition_header

from labcal.accounts.models import User
from labcal.accounts.rights import Right
from labcal.audit.trail import acting, record
from labcal.methods.models import Instrument, Method
from labcal.presentation import csv
from labcal.reports.scope import Scope
from labcal.review import register
from labcal.runs.models import Batch
from labcal.web.access import needs, user_of
from labcal.web.fields import PeriodForm, day_field
from labcal.web.paging import page_of

USUAL_PERIOD = timedelta(days=365)
_LOOKUPS = {"instrument": "instrument", "method": "method_version__method", "analyst": "analyst"}


class RegisterFilter(PeriodForm):
    first_day = day_field("Batches run from", required=False)
    instrument = forms.ModelChoiceField(Instrument.objects.all(), required=False, empty_label="Any")
    method = forms.ModelChoiceField(Method.objects.all(), required=False, empty_label="Any")
    analyst = forms.ModelChoiceField(User.objects.all(), required=False, empty_label="Anyone")
    exception = forms.ChoiceField(
        required=False, choices=[("", "Any"), *((key, kind.many) for key, kind in register.KINDS.items())]
    )

    def __init__(self, request: HttpRequest) -> None:
        super().__init__({"first_day": timezone.localdate() - USUAL_PERIOD} | request.GET.dict())

    def batches(self) -> QuerySet[Batch]:
        given = self.cleaned_data
        during = Scope(start=given["first_day"], end=given["last_day"]).during("started")
        return Batch.objects.filter(during, **{lookup: given[name] for name, lookup in _LOOKUPS.items() if given[name]})

    def narrowed(self, found: list[register.Listed]) -> list[register.Listed]:
        return [each for each in found if self.cleaned_data["exception"] in ("", each.kind)]

    def words(self) -> str:
        return "; ".join(f"{self[name].label}: {value}" for name, value in self.cleaned_data.items() if value) or "none"


def _described(found: Iterable[register.Listed], among: QuerySet[Batch]) -> Iterator[dict[str, Any]]:
    users, batches = User.objects.in_bulk(), among.select_related("instrument", "analyst", "method_version").in_bulk()
    for kind, item in found:
        what, by = register.KINDS[kind].one, users.get(item.user_id) or "labcal"
        yield item._asdict() | {"what": what, "batch": batches[item.batch_id], "by": by}


@needs(Right.VIEW)
def exceptions(request: HttpRequest) -> HttpResponse:
    form = RegisterFilter(request)
    context: dict[str, Any] = {"form": form}
    if form.is_valid():
        found = register.exceptions_in(form.batches())
        page = page_of(request, form.narrowed(found))
        context |= {
            "kinds": register.KINDS.values(),
            "tallies": [
                (tally, [(tally.counts[kind], tally.rate(kind)) for kind in register.KINDS])
                for tally in register.by_analyst(form.batches(), found)
            ],
            "page": page,
            "rows": list(_described(page, Batch.objects.filter(pk__in={each.item.batch_id for each in page}))),
        }
    return render(request, "trail/exceptions.html", context)


@needs(Right.EXPORT)
def export(request: HttpRequest) -> HttpResponse:
    form = RegisterFilter(request)
    if not form.is_valid():
        return render(request, "trail/exceptions.html", {"form": form}, status=400)
    found = register.exceptions_in(form.batches())
    if "rates" in request.GET:
        name, rows = "exceptions-by-analyst", _rate_rows(register.by_analyst(form.batches(), found))
    else:
        name, rows = "exceptions", _rows(_described(form.narrowed(found), form.batches()))
    name = f"{name}-{timezone.localdate()}.csv"
    response = HttpResponse(csv.write(rows), content_type="text/csv; charset=utf-8")
    response["Content-Disposition"] = content_disposition_header(True, name) or ""
    with acting(user_of(request)):
        record("downloaded", "lab", name=name, filter=form.words())
    return response


def _rows(described: Iterable[dict[str, Any]]) -> Iterator[tuple[csv.Value, ...]]:
    own = {"Run": "run", "Compound": "compound", "Detail": "detail", "Reason": "reason", "Since then": "since"}
    yield "Exception", "Time", "By", *own, "Batch", "Status", "First injection", "Instrument", "Method", "Analyst"
    for each in described:
        batch = each["batch"]
        at, started = (timezone.localtime(time).isoformat(timespec="seconds") for time in (each["at"], batch.started))
        about = (
            batch.number,
            batch.get_status_display(),
            started,
            batch.instrument,
            batch.method_version,
            batch.analyst,
        )
        yield each["what"], at, str(each["by"]), *(each[key] for key in own.values()), *map(str, about)


def _rate_rows(tallies: list[register.Tally]) -> Iterator[tuple[csv.Value, ...]]:
    kinds = register.KINDS
    yield "Analyst", "Batches", "Runs", *(kind.many + per for kind in kinds.values() for per in ("", " per 100 runs"))
    for tally in tallies:
        figures = (figure for kind in kinds for figure in (tally.counts[kind], round(tally.rate(kind), 2)))
        yield tally.analyst, tally.batches, tally.runs, *figures
