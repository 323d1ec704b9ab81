"""The list of orders, an order's page, and the files that go out."""

import io
from collections.abc import Iterator
from typing import NamedTuple

from django.contrib import messages
from django.db.models import Q, QuerySet
from django.http import FileResponse, Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST, require_safe

from labcal.accounts.rights import Right
from labcal.orders import queues
from labcal.orders.approval import NextReport
from labcal.orders.collection_dates import carry_over
from labcal.orders.content import Received
from labcal.orders.deliverables import issuing
from labcal.orders.deliverables.layouts import layouts
from labcal.orders.finding import Progress
from labcal.orders.gathering import Gathered
from labcal.orders.models import Deliverable, Order, OrderSample
from labcal.reports import queueing
from labcal.reports.scope import Scope
from labcal.web.access import UserRequest, needs, refusals
from labcal.web.filtering import holding, typed
from labcal.web.jobs.panel import panel
from labcal.web.paging import page_of
from labcal.web.reports.downloads import to_download


class Row(NamedTuple):
    """One method on one sample."""

    progress: Progress
    results: int
    detected: int
    unusable: int
    overruled: int
    lapsed: int

    @property
    def usable(self) -> int:
        return self.results - self.unusable


@needs(Right.VIEW)
@require_safe
def orders(request: UserRequest) -> HttpResponse:
    wanted = typed(request, "name")
    page = page_of(request, matching(wanted) if wanted else Order.objects.all())
    return render(request, "orders/list.html", {"page": page, "stages": queues.stages(list(page)), "wanted": wanted})


@needs(Right.VIEW)
@require_safe
def order(request: UserRequest, pk: int) -> HttpResponse:
    shown = get_object_or_404(Order, pk=pk)
    jobs, report = panel(shown.subject), NextReport(shown)  # the jobs first, or one that ends meanwhile is missed
    gathered = report.gathered
    context = {
        "order": shown,
        "panel": jobs,
        "stage": queues.stages([shown])[0],
        "next": report,
        "samples": list(_samples(gathered)),
        "undated": [held for held in gathered.undated if held.batch.is_open],
        "approvals": shown.approvals.select_related("report", "signature", "replaced_by").reverse(),
        "layouts": layouts(),
    }
    return render(request, "orders/order.html", context)


@needs(Right.SUBMIT)
@require_POST
def give_dates(request: UserRequest, pk: int) -> HttpResponse:
    gathered = Gathered.of(shown := get_object_or_404(Order, pk=pk))
    held = gathered.held.get(request.POST.get("batch", ""))
    if held is None:
        raise Http404
    with refusals(request):
        carry_over(request.user, shown, held, gathered.undated.get(held, {}))
        messages.success(request, f"{held.batch.number} has the collection dates, and is being calculated again.")
    return redirect("order", pk)


@needs(Right.SUBMIT, Right.REVIEW)
@require_POST
def issue_deliverable(request: UserRequest, pk: int) -> HttpResponse:
    approval = get_object_or_404(get_object_or_404(Order, pk=pk).approvals, number=_posted(request, "report"))
    with refusals(request):
        issued = issuing.issue_in_layout(request.user, approval, _posted(request, "layout"))
        messages.success(request, f"{issued.name} passed its check, and is issued.")
    return redirect("order", pk)


@needs(Right.EXPORT)
@require_safe
def package(request: UserRequest, pk: int) -> HttpResponse:
    return to_download(queueing.order_package(request.user, Scope(order=get_object_or_404(Order, pk=pk).pk)))


@needs(Right.EXPORT)
@require_safe
def deliverable(request: UserRequest, pk: int) -> FileResponse:
    name, data = issuing.download(request.user, get_object_or_404(Deliverable, pk=pk), seal="seal" in request.GET)
    return FileResponse(io.BytesIO(data), as_attachment=True, filename=name)


def matching(text: str) -> QuerySet[Order]:
    """By its number, its client, its project, or the name of one of its samples."""
    samples = OrderSample.objects.filter(holding(text, "lab_name", "client_name")).values("order")
    named = holding(text, "client", "project", "reference")
    return Order.objects.filter(named | Q(pk__in=samples) | Q(pk=Order.id_in(text) or 0))


def _posted(request: UserRequest, name: str) -> str:
    return request.POST.get(name, "").replace("\0", "")


def _samples(gathered: Gathered) -> Iterator[tuple[Received, list[Row]]]:
    for sample in gathered.content.samples:
        rows = []
        for progress, finals in gathered.finals:
            if progress.sample.lab_name == sample.lab_name:
                reported = [final.reported for final in finals]
                detected, unusable = sum(r.detected and r.usable for r in reported), sum(not r.usable for r in reported)
                overruled, lapsed = sum(bool(f.choice) for f in finals), sum(bool(f.lapsed) for f in finals)
                rows.append(Row(progress, len(finals), detected, unusable, overruled, lapsed))
        yield sample, rows
