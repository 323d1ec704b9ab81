from collections.abc import Callable

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.http import require_POST, require_safe
from django_htmx.http import HttpResponseClientRefresh

from labcal.accounts.models import User
from labcal.accounts.rights import Right
from labcal.jobs import presence, queue
from labcal.jobs.models import UNFINISHED, Job, Status
from labcal.web.access import needs, refusals, user_of
from labcal.web.jobs.panel import panel
from labcal.web.paging import page_of


@needs(Right.VIEW)
@require_safe
def jobs(request: HttpRequest) -> HttpResponse:
    status = request.GET.get("status", "")
    rows = Job.objects.select_related("user").order_by("-pk")
    if status in Status.values:
        rows = rows.filter(status=status)
    busy = Job.objects.filter(status__in=UNFINISHED).count()
    context = {
        "page": page_of(request, rows),
        "status": status,
        "statuses": Status.choices,
        "busy": busy,
        "no_worker": busy and not presence.alive("worker"),
    }
    return render(request, "jobs/jobs.html", context)


@needs(Right.VIEW)
@require_safe
def progress(request: HttpRequest) -> HttpResponse:
    context = panel(request.GET.get("subject", "").replace("\0", ""))
    if not context["busy"]:
        return HttpResponseClientRefresh()
    return render(request, "jobs/panel.html", {"panel": context})


@needs(*queue.RETRY_RIGHTS)
@require_POST
def cancel(request: HttpRequest, job_id: int) -> HttpResponse:
    return _act(request, job_id, queue.cancel, "Cancelled")


@needs(*queue.RETRY_RIGHTS)
@require_POST
def retry(request: HttpRequest, job_id: int) -> HttpResponse:
    return _act(request, job_id, queue.retry, "Started again")


def _act(request: HttpRequest, job_id: int, action: Callable[[User, Job], None], outcome: str) -> HttpResponse:
    job = get_object_or_404(Job, pk=job_id)
    with refusals(request):
        action(user_of(request), job)
        messages.success(request, f"{outcome}: {job.title}.")
    back = request.headers.get("Referer", "")
    return redirect(back if url_has_allowed_host_and_scheme(back, request.get_host()) and "//" in back else "jobs")
