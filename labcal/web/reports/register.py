"""The register of issued reports, and the forms that ask for a package or a report of the trail."""

import io

from django import forms
from django.http import FileResponse, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_safe

from labcal.accounts.rights import Right
from labcal.audit.subjects import names_of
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
from labcal.web.trail.filters import EventFields


class SearchForm(forms.Form):
    q = forms.CharField(label="Number or title", required=False, max_length=200)
    kind = forms.ChoiceField(required=False, choices=[("", "Any"), *Kind.choices])


class PeriodForm(forms.Form):
    start = DateField(
        label="From", required=False, help_text="The first day, in the lab's time. Empty: from the start."
    )
    end = DateField(label="To", required=False, help_text="The last day. Empty: up to now.")


class TrailReportForm(EventFields, PeriodForm):
    field_order = ["start", "end"]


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
    form = PeriodForm(request.POST if request.method == "POST" else None, initial=request.GET.dict())
    if form.is_valid():
        with refusals(form):
            return to_download(queueing.order_package(request.user, Scope(**form.cleaned_data)))
    return render(request, "reports/package.html", {"form": form})


@needs(Right.EXPORT)
def trail_report(request: UserRequest) -> HttpResponse:
    """It opens with the filter of the page that it was asked for from."""
    given = {"start": request.GET.get("first_day"), "end": request.GET.get("last_day")} | request.GET.dict()
    form = TrailReportForm(request.POST if request.method == "POST" else None, initial=given)
    if form.is_valid():
        with refusals(form):
            selection = form.selection_in(form.cleaned_data["start"], form.cleaned_data["end"])
            queueing.order_trail_report(request.user, selection)
            return redirect("reports")
    subject = (form["subject"].value() or "").replace("\0", "")
    return render(
        request, "reports/trail.html", {"form": form, "record_name": subject and names_of([subject])[subject]}
    )
