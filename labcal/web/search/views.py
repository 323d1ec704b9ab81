"""One box that finds a sample, batch, compound, report, order, lot, instrument, method or raw file."""

import re
from typing import Any

from django.db.models import Max, Q
from django.db.models.functions import Length
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse

from labcal.accounts.rights import Right
from labcal.methods.models import Compound, Instrument, InternalStandard, Method, MethodVersion, StandardLot
from labcal.reports.models import listed_reports
from labcal.review import queues
from labcal.runs.models import Batch, ImportFile, Run, Sample
from labcal.web.access import needs
from labcal.web.batches.lists import number_in
from labcal.web.filtering import holding, typed
from labcal.web.orders.views import matching

SHOWN = 25


def _latest(model: type[Run] | type[Sample], text: str) -> list[int]:
    """These tables are the large ones, so each is searched without a join, and only until there is enough to show."""
    newest = model.objects.order_by("-pk").values_list("pk", flat=True)
    found = list(newest.filter(holding(text, "name"))[: SHOWN + 1])
    if len(found) > SHOWN:  # GW-1 must not be lost behind GW-100 and all that came after it
        found += newest.filter(name__in={text, text.upper()})[:SHOWN]
    return found


def _compounds(text: str) -> list[dict[str, Any]]:
    """Matches in the newest version of each method, with the latest batch that has results by that version."""
    kept = MethodVersion.objects.exclude(status=MethodVersion.Status.DISCARDED).order_by()
    signed = kept.exclude(status=MethodVersion.Status.DRAFT)
    newest = [versions.values("method").annotate(last=Max("pk")).values("last") for versions in (kept, signed)]
    by_cas = re.fullmatch(r"[0-9]+-[0-9]{2}-[0-9]", text)
    named = Q(settings__contains=f'"{text}"') if by_cas else holding(text, "name")
    named &= Q(version__in=newest[0]) | Q(version__in=newest[1])
    shortest = (Length("name"), "name", "-version_id")
    rows = [
        row
        for model in (Compound, InternalStandard)
        for row in model.objects.filter(named).select_related("version").order_by(*shortest)[: SHOWN + 1]
    ]
    rows.sort(key=lambda row: len(row.name))
    batches = Batch.objects.filter(method_version__in={row.version_id for row in rows}).order_by()
    latest = dict(batches.exclude(status=Batch.Status.WITHDRAWN).values_list("method_version").annotate(Max("pk")))
    return [
        {"name": row.name, "version": row.version, "batch": pk, "number": pk and Batch.number_of(pk)}
        for row in rows
        for pk in [latest.get(row.version_id)]
    ]


def _named(text: str) -> dict[str, list[tuple[str, str, str]]]:
    """By title, the name, address and description of the records that have a page of their own."""
    described, most = holding(text, "name", "description"), SHOWN + 1
    called = MethodVersion.objects.filter(holding(text, "name")).values("method")  # now, or in any version
    return {
        "Orders": [(str(order), reverse("order", args=[order.pk]), order.project) for order in matching(text)[:most]],
        "Standard lots": [
            (str(lot), reverse("lot", args=[lot.pk]), lot.description)
            for lot in StandardLot.objects.filter(described).order_by(Length("name"), "-pk")[:most]
        ],
        "Instruments": [
            (str(instrument), reverse("instrument", args=[instrument.pk]), instrument.description)
            for instrument in Instrument.objects.filter(described)[:most]
        ],
        "Methods": [
            (method.name, reverse("method", args=[method.pk]), "")
            for method in Method.objects.filter(holding(text, "name") | Q(pk__in=called))[:most]
        ],
    }


def _files(text: str) -> list[ImportFile]:
    uses = ImportFile.objects.filter(holding(text, "file__name") | Q(file__stored__sha256=text.lower()))
    return list(uses.select_related("file", "source__batch").order_by("-pk")[: SHOWN + 1])


@needs(Right.VIEW)
def search(request: HttpRequest) -> HttpResponse:
    text = typed(request, "q")
    found: dict[str, list[Any]] = {}
    named: dict[str, list[Any]] = {}
    if text:
        runs = Run.objects.filter(Q(pk__in=_latest(Run, text)) | Q(sample__in=_latest(Sample, text)))
        found = {
            "batches": list(queues.batches().filter(holding(text, "name") | Q(pk=number_in(text)))[: SHOWN + 1]),
            "runs": list(runs.select_related("sample", "batch").order_by(Length("sample__name"), "-pk")[: SHOWN + 1]),
            "compounds": _compounds(text),
            "reports": list(listed_reports().filter(holding(text, "number"))[: SHOWN + 1]),
            "files": _files(text),
        }
        named = _named(text)
    context = {kind: rows[:SHOWN] for kind, rows in found.items()}
    context["named"] = [(title, rows[:SHOWN]) for title, rows in named.items() if rows]
    found |= named
    more = any(len(rows) > SHOWN for rows in found.values())
    return render(
        request, "search/search.html", {**context, "searched": text, "any": any(found.values()), "more": more}
    )
