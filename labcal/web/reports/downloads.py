"""Files that are made on request: drafts, workbooks, packages and a method's report."""

from django.core.files.storage import default_storage
from django.http import FileResponse, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_safe

from labcal.accounts.rights import Right
from labcal.audit.trail import Refused
from labcal.jobs.models import Job, Status
from labcal.methods.models import MethodVersion
from labcal.reports import downloads, queueing
from labcal.reports.models import Kind
from labcal.reports.scope import Scope
from labcal.runs.models import Batch
from labcal.web.access import UserRequest, needs
from labcal.web.jobs.panel import panel

TYPES = {
    "pdf": "application/pdf",
    "zip": "application/zip",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


def to_download(job: Job) -> HttpResponse:
    return redirect("download", job.arguments["download"]["token"])


@needs(Right.VIEW)
@require_safe
def batch_draft(request: UserRequest, id: int) -> HttpResponse:
    kind = next((each for each in (Kind.CALIBRATION, Kind.FULL) if each == request.GET.get("kind")), Kind.BATCH)
    batch = get_object_or_404(Batch, pk=id)
    if batch.status != Batch.Status.APPROVED:
        return to_download(queueing.order_draft(request.user, batch, kind))
    approval = batch.approvals.latest("pk")
    jobs = panel(queueing.full_subject(approval))  # before the report, as in `method_report`
    if issued := approval.reports.filter(kind=kind).first():
        return redirect("report", issued.pk)
    if kind != Kind.FULL:
        return redirect("batch", batch.pk)
    if not jobs["jobs"]:
        queueing.order_full_report(request.user, approval)
        return redirect(request.get_full_path())
    return render(request, "reports/waiting.html", {"title": f"Full report of {batch.number}", "panel": jobs})


@needs(Right.EXPORT)
@require_safe
def batch_package(request: UserRequest, id: int) -> HttpResponse:
    return to_download(queueing.order_package(request.user, Scope(get_object_or_404(Batch, pk=id).pk)))


@needs(Right.EXPORT)
@require_safe
def batch_workbook(request: UserRequest, id: int) -> HttpResponse:
    return to_download(queueing.order_workbook(request.user, get_object_or_404(Batch, pk=id)))


@needs(Right.VIEW)
@require_safe
def method_report(request: UserRequest, id: int) -> HttpResponse:
    version = get_object_or_404(MethodVersion, pk=id)
    if version.signature_id is None:
        return to_download(queueing.order_method_draft(request.user, version))
    # The jobs are read before the report, or one that ended in between would leave the page waiting for ever.
    jobs = panel(queueing.method_subject(version))
    if not jobs["jobs"] and not version.reports.exists():
        queueing.order_method_report(request.user, version)
        jobs = panel(queueing.method_subject(version))
    if issued := version.reports.first():
        return redirect("report", issued.pk)
    return render(request, "reports/waiting.html", {"title": f"Report of {version}", "panel": jobs})


@needs(Right.VIEW)
@require_safe
def download(request: UserRequest, token: str) -> HttpResponseBase:
    jobs = panel(f"download:{token}")
    job = get_object_or_404(Job, subject=f"download:{token}", user=request.user)
    if job.status != Status.DONE:
        return render(request, "reports/waiting.html", {"title": job.title, "panel": jobs})
    path, name, about = downloads.path_of(token), *(job.arguments["download"][key] for key in ("name", "about"))
    if not default_storage.exists(path):
        raise Refused("Such files are kept for a day, and this one is gone. Ask for it again.")
    kind = name.rpartition(".")[2]
    if kind != "pdf" and "save" not in request.GET:  # a PDF opens in this page's place, and the others would not
        context = {"title": job.title, "name": name, "kind": kind, "size": default_storage.size(path)}
        return render(request, "reports/ready.html", context)
    downloads.note_download(request.user, about, name)
    return FileResponse(
        default_storage.open(path), as_attachment=kind != "pdf", filename=name, content_type=TYPES[kind]
    )
