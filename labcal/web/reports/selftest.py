"""The self-test's button, and the installation reports that it has issued."""

from django.http import HttpResponse
from django.shortcuts import redirect, render

from labcal import __version__
from labcal.accounts.rights import Right
from labcal.reports import queueing
from labcal.reports.models import Kind, listed_reports
from labcal.web.access import UserRequest, needs
from labcal.web.jobs.panel import panel
from labcal.web.paging import page_of


@needs(Right.VIEW)
def selftest(request: UserRequest) -> HttpResponse:
    if request.method == "POST":
        queueing.order_selftest(request.user)
        return redirect("selftest")
    jobs, rows = panel(queueing.SELFTEST), listed_reports().filter(kind=Kind.INSTALLATION)
    context = {
        "panel": jobs,
        "page": page_of(request, rows),
        "version": __version__,
        "latest": rows.filter(title=f"labcal {__version__}").first(),
        "may_run": any(map(request.user.can, queueing.SELFTEST_RIGHTS)),
    }
    return render(request, "reports/selftest.html", context)
