"""The register of issued reports, and the forms that ask for a package or a report of the trail."""

import io
from collections.abc import Callable
from typing import Any

from django import forms
from django.http import FileResponse, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_safe

from labcal.accounts.models import User
from labcal.accounts.rights import Right
from labcal.jobs.models import Job
from labcal.reports import queueing
from labcal.reports.downloads import read_report
from labcal.reports.models import Kind, Report, listed_reports
from labcal.reports.scope import Scope
from labcal.web.access import UserRequest, needs, refusals
from labcal.web.fields import DateField
from labcal.web.filtering import holding
from labcal.web.jobs.panel import panel
from labcal.web.paging import page_of
from labcal.web.reports.downloads import to_download


class SearchForm(forms.Form):
    q = forms.CharField(label="Number or title", required=False, max_length=200)
    kind = forms.ChoiceField(required=False, choices=[("", "Any"), *Kind.choices])


class PeriodForm(forms.Form):
    start = DateField(
        label="From", required=False, help_text="The first day, in the lab's time. Empty: from the start."
    )
    end = DateField(label="To", required=False, help_text="The last day. Empty: up to now.")


@needs(Right.VIEW)
@require_safe
def reports(request: UserRequest) -> HttpResponse:
    jobs, form, rows = panel(queueing.REPORTS), SearchForm(request.GET), listed_reports()
    form.is_valid()
    if text := form.cleaned_data.get("q"):
        rows = rows.filter(holding(text, "number", "title"))
    if kind := form.cleaned_data.get("kind"):
        rows = rows.filter(kind=kind)
    context = {"form": form, "page": page_of(request, rows), "panel": jobs, "filtered": text or kind}
    return render(request, "reports/list.html", context)


@needs(Right.VIEW)
@require_safe
def report(request: UserRequest, id: int) -> FileResponse:
    issued = get_object_or_404(Report, pk=id)
    pdf = io.BytesIO(read_report(request.user, issued))
    return FileResponse(pdf, filename=issued.file_name, content_type="application/pdf")


@needs(Right.EXPORT)
def period_package(request: UserRequest) -> HttpResponse:
    return _order(request, "reports/package.html", queueing.order_package, to_download)


@needs(Right.EXPORT)
def trail_report(request: UserRequest) -> HttpResponse:
    return _order(request, "reports/trail.html", queueing.order_trail_report, lambda job: redirect("reports"))


def _order(
    request: UserRequest, template: str, order: Callable[[User, Scope], Job], then: Callable[[Job], HttpResponse]
) -> HttpResponse:
    given: dict[str, Any] = {key: request.GET.get(key) for key in PeriodForm.base_fields}
    form = PeriodForm(request.POST if request.method == "POST" else None, initial=given)
    if form.is_valid():
        with refusals(form):
            return then(order(request.user, Scope(**form.cleaned_data)))
    return render(request, template, {"form": form})
