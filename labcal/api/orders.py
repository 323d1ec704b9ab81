"""Orders, their signed final results, and deliverables."""

from datetime import datetime
from io import BytesIO
from typing import Any

from django.http import FileResponse
from django.shortcuts import get_object_or_404
from ninja import Query, Router, Schema
from pydantic import Field

from labcal.api.access import ApiRequest
from labcal.api.common import Id, Page, Paging, Text, answers, file_of, given
from labcal.api.lab import SignatureOut
from labcal.api.reports import package
from labcal.audit.trail import Refused
from labcal.orders import queues
from labcal.orders.deliverables.issuing import download
from labcal.orders.gathering import Gathered
from labcal.orders.models import Deliverable, Order
from labcal.reports.scope import Scope

router = Router(tags=["Orders"])
LAB_TIME = "In the lab's time zone, as 2026-03-31 14:30, or without the time where it is not known."


class OrderOut(Schema):
    id: int
    number: str
    client: str
    project: str
    reference: str = Field(description="Of the chain of custody.")
    opened_at: datetime
    status: queues.Status


class SampleOut(Schema):
    name: str = Field(description="The client's.")
    lab_name: str
    matrix: str
    location: str
    collected: str = Field(description=LAB_TIME)
    received: str = Field(description=LAB_TIME)
    condition: str
    methods: list[str]


class OrderDetail(OrderOut):
    samples: list[SampleOut]
    waiting: list[str] = Field(description="What has to be measured or approved before there can be a report.")
    reports: list[int] = Field(description="The ids of its signed reports. The last is the latest.")


class FinalOut(Schema):
    sample: str
    lab_name: str
    method: str
    compound: str
    cas: str
    text: str = Field(description="As the report prints it, such as “< 0.500 U”.")
    value: float | None = Field(description="Rounded as in the report. Null for a non-detect, and where there is none.")
    qualifiers: list[str]
    detected: bool
    rejected: bool
    unit: str
    limit: float | None
    mdl: float | None
    uncertainty: float | None = Field(description="U with k = 2, in the result's unit.")
    dilution: float
    batch: str
    run: str
    analysed: str = Field(description=LAB_TIME)
    why: str = Field(description="Why it is the final result, where there was more than one.")


class FinalsOut(Schema):
    report: str
    signature: SignatureOut
    narrative: str
    results: list[FinalOut]


class DeliverableOut(Schema):
    id: int
    name: str
    layout: str = Field(validation_alias="layout.name")
    order: int | None
    batch: int | None
    replaces: int | None = Field(validation_alias="replaces_id")
    issued_at: datetime
    sha256: str = Field(validation_alias="file.sha256")
    caution: str = Field(description="Why it should no longer be relied on. Empty while it stands.")

    @staticmethod
    def resolve_order(deliverable: Deliverable) -> int | None:
        return deliverable.approval.order_id if deliverable.approval else None

    @staticmethod
    def resolve_batch(deliverable: Deliverable) -> int | None:
        return deliverable.batch_approval.batch_id if deliverable.batch_approval else None


class OrderFilter(Paging):
    client: Text | None = None
    reference: Text | None = None


class DeliverableFilter(Paging):
    order: Id | None = None
    batch: Id | None = None
    layout: Text | None = Field(None, description="Its name.")


@router.get("/orders", response=answers(Page[OrderOut]))
def list_orders(request: ApiRequest, wanted: Query[OrderFilter]) -> Any:
    return wanted.page(Order.objects.filter(**given(client=wanted.client, reference=wanted.reference)), _described)


@router.get("/orders/{id}", response=answers(OrderDetail))
def get_order(request: ApiRequest, id: Id) -> Any:
    gathered = Gathered.of(order := get_object_or_404(Order, pk=id))
    reports = list(order.approvals.exclude(report=None).values_list("report", flat=True))
    return _described([order])[0] | {
        "samples": gathered.content.samples,
        "waiting": gathered.waiting,
        "reports": reports,
    }


@router.get("/orders/{id}/results", response=answers(FinalsOut))
def get_final_results(request: ApiRequest, id: Id) -> Any:
    """One result for each sample, method and compound, as signed. It answers 409 unless a report stands."""
    order = get_object_or_404(Order, pk=id)
    approval = order.approvals.last()
    if approval is None or approval.caution:
        raise Refused(f"{approval.number}: {approval.caution}" if approval else f"{order.number} has not been signed.")
    content = approval.content
    lab_names = {sample.name: sample.lab_name for sample in content.samples}
    results = [
        {name: getattr(run, name) for name in ("sample", "method", "unit", "dilution", "batch", "run", "analysed")}
        | {
            name: getattr(line, name)
            for name in ("compound", "cas", "text", "qualifiers", "detected", "rejected", "why")
        }
        | {name: getattr(line, name) or None for name in ("limit", "mdl", "uncertainty")}
        | {"value": line.number or None, "lab_name": lab_names[run.sample]}
        for run, line in content.finals()
    ]
    return {
        "report": approval.number,
        "signature": approval.signature,
        "narrative": content.narrative,
        "results": results,
    }


@router.get("/orders/{id}/package", **file_of("application/zip"))
def download_order_package(request: ApiRequest, id: Id) -> FileResponse:
    """For an assessor: its reports and deliverables with their whole batches, other clients' samples included."""
    order = get_object_or_404(Order, pk=id)
    return package(request, Scope(order=id), f"{order.number}.zip")


@router.get("/deliverables", response=answers(Page[DeliverableOut]))
def list_deliverables(request: ApiRequest, wanted: Query[DeliverableFilter]) -> Any:
    """A LIMS keeps the last id that it has fetched, and passes it as `after`."""
    found = Deliverable.objects.select_related("layout", "file", "approval", "batch_approval", "replaced_by")
    filters = given(approval__order=wanted.order, batch_approval__batch=wanted.batch, layout__name=wanted.layout)
    return wanted.page(found.filter(**filters))


@router.get("/deliverables/{id}/file", **file_of("application/octet-stream"))
def download_deliverable(request: ApiRequest, id: Id) -> FileResponse:
    """Byte for byte as it was issued."""
    return _file(*download(request.auth, get_object_or_404(Deliverable, pk=id)))


@router.get("/deliverables/{id}/seal", **file_of("application/octet-stream"))
def download_seal(request: ApiRequest, id: Id) -> FileResponse:
    """With this beside it, `labcal verify` checks the file."""
    return _file(*download(request.auth, get_object_or_404(Deliverable, pk=id), seal=True))


def _file(name: str, data: bytes) -> FileResponse:
    return FileResponse(BytesIO(data), as_attachment=True, filename=name, content_type="application/octet-stream")


def _described(orders: list[Order]) -> list[dict[str, Any]]:
    own = [name for name in OrderOut.model_fields if name != "status"]
    return [
        {name: getattr(each.order, name) for name in own} | {"status": each.status} for each in queues.stages(orders)
    ]
