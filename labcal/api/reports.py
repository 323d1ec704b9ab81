"""Signed reports and audit packages."""

from contextlib import ExitStack
from datetime import date, datetime
from io import BytesIO
from tempfile import TemporaryFile
from typing import Any

from django.http import FileResponse
from django.shortcuts import get_object_or_404
from ninja import Query, Router, Schema
from pydantic import Field

from labcal.api.access import ApiRequest
from labcal.api.common import Id, Page, Paging, answers, file_of, given
from labcal.audit.progress import unwatched
from labcal.audit.trail import Refused
from labcal.reports.downloads import read_report
from labcal.reports.models import Kind, Report, listed_reports
from labcal.reports.scope import Scope
from labcal.runs.models import Batch

router = Router(tags=["Reports"])


class ReportOut(Schema):
    id: int
    number: str
    kind: Kind
    title: str
    batch: int | None = Field(validation_alias="batch_id")
    order: int | None
    replaces: int | None = Field(validation_alias="replaces_id")
    issued_at: datetime
    sha256: str = Field(validation_alias="file.sha256")
    caution: str = Field(description="Why it should no longer be relied on. Empty while it stands.")

    @staticmethod
    def resolve_order(report: Report) -> int | None:
        return report.order_approval.order_id if report.order_approval else None


class ReportFilter(Paging):
    batch: Id | None = None
    kind: Kind | None = None


class Period(Schema):
    start: date | None = Field(None, description="The first day of approval to include, in the lab's time zone.")
    end: date | None = Field(None, description="The last.")


@router.get("/reports", response=answers(Page[ReportOut]))
def list_reports(request: ApiRequest, wanted: Query[ReportFilter]) -> Any:
    return wanted.page(listed_reports().select_related("file").filter(**given(batch=wanted.batch, kind=wanted.kind)))


@router.get("/reports/{id}", response=answers(ReportOut))
def get_report(request: ApiRequest, id: Id) -> Report:
    return get_object_or_404(listed_reports(), pk=id)


@router.get("/reports/{id}/file", **file_of("application/pdf"))
def download_report(request: ApiRequest, id: Id) -> FileResponse:
    """The signed PDF, byte for byte as it was issued."""
    report = get_object_or_404(Report, pk=id)
    return FileResponse(BytesIO(read_report(request.auth, report)), as_attachment=True, filename=report.file_name)


@router.get("/batches/{id}/full-report", **file_of("application/pdf"))
def download_full_report(request: ApiRequest, id: Id) -> FileResponse:
    """The full report of an approved batch. The first call issues it, while you wait."""
    from labcal.reports.batches import issue_full_report  # it loads the PDF and signing libraries

    batch = get_object_or_404(Batch, pk=id)
    if batch.status != Batch.Status.APPROVED:
        raise Refused(f"{batch.number} is {batch.get_status_display().lower()}, so it has no signed report.")
    return download_report(request, issue_full_report(request.auth, batch.approvals.latest("pk"), unwatched).pk)


@router.get("/batches/{id}/package", **file_of("application/zip"))
def download_batch_package(request: ApiRequest, id: Id) -> FileResponse:
    """One batch's audit package, which `labcal verify` checks."""
    batch = get_object_or_404(Batch, pk=id)
    return package(request, Scope(batch=id), f"{batch.number}.zip")


@router.get("/package", **file_of("application/zip"))
def download_package(request: ApiRequest, period: Query[Period]) -> FileResponse:
    """The audit package of the batches approved in a period. It is made while you wait, so keep the period short."""
    return package(request, Scope(start=period.start, end=period.end), "audit-package.zip")


def package(request: ApiRequest, scope: Scope, name: str) -> FileResponse:
    from labcal.reports.package.write import write_package  # it loads the PDF and signing libraries

    with ExitStack() as stack:
        file = stack.enter_context(TemporaryFile())
        write_package(request.auth, file, scope)
        file.seek(0)
        stack.pop_all()  # the response closes it
        return FileResponse(file, as_attachment=True, filename=name, content_type="application/zip")
