"""The page on which an order's case narrative is edited and its report is signed."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from msgspec.structs import astuple

from labcal.accounts.rights import Right, require
from labcal.orders import approval, tables
from labcal.orders.approval import NextReport
from labcal.orders.models import Order
from labcal.orders.ordering import RIGHTS
from labcal.reports import queueing
from labcal.web.access import UserRequest, needs, refusals
from labcal.web.reports.downloads import to_download
from labcal.web.signing import SignatureForm


class ReportForm(SignatureForm):
    narrative = forms.CharField(label="Case narrative", max_length=200_000, widget=forms.Textarea({"rows": 18}))
    correction = forms.CharField(
        label="Why the report is corrected", max_length=1000, required=False, widget=forms.Textarea({"rows": 2})
    )
    # The page writes these three itself, so that after a refusal they are those of what it shows then.
    seen = forms.CharField(required=False)
    draft = forms.CharField(required=False, max_length=200_000)
    saved = forms.IntegerField(required=False)

    def __init__(self, data: Any = None, **kwargs: Any) -> None:
        super().__init__(data, use_required_attribute=False, **kwargs)
        self.fields["username"].required = data is None or "sign" in data


@needs(Right.VIEW)
def report(request: UserRequest, pk: int) -> HttpResponse:
    order = get_object_or_404(Order, pk=pk)
    if request.method != "POST":
        shown = NextReport(order)
        return _page(request, shown, ReportForm(initial={"narrative": shown.narrative, "correction": shown.correction}))
    require(request.user, *RIGHTS, subject=order.subject)
    form = ReportForm(data := request.POST.copy())
    if form.is_valid():
        with refusals(form):
            return _act(request, order, form)
    shown = NextReport(get_object_or_404(Order, pk=pk))
    # What was typed stays, and takes in the exceptions that have come and gone since the page was opened.
    data["narrative"] = shown.brought_up_to_date(data.get("narrative", ""), data.get("draft", shown.draft))
    return _page(request, shown, form)


def _act(request: UserRequest, order: Order, form: ReportForm) -> HttpResponse:
    user, sent = request.user, form.cleaned_data
    if "sign" in request.POST:
        signed = approval.approve(
            user, order, form.credentials(request), sent["seen"], sent["narrative"], sent["correction"]
        )
        messages.success(request, f"{signed.number} is signed.")
        return redirect("order", order.pk)
    if "preview" in request.POST:
        return to_download(queueing.order_client_draft(user, order, sent["narrative"], sent["correction"]))
    text = sent["draft"] if "start_again" in request.POST else sent["narrative"]
    approval.save_narrative(user, order, text, sent["draft"], seen=sent["saved"])
    messages.success(request, "The narrative is saved for whoever signs.")
    return redirect("order-report", order.pk)


def _page(request: UserRequest, report: NextReport, form: ReportForm) -> HttpResponse:
    context: dict[str, Any] = {"order": report.order, "next": report, "form": form}
    if not report.gathered.waiting:
        content = report.gathered.content
        results = (
            (tables.results(content, sample, method), tables.surrogates(content, sample, method))
            for sample in content.samples
            for method in sample.methods
        )
        context |= {
            "obstacles": report.obstacles(request.user),
            "changes": report.replaces and tables.changes(report.replaces.number, map(astuple, report.changes)),
            "detections": tables.detections(content),
            "results": list(results),
            "qc": list(tables.quality_control(content)),
            "choices": [
                (p, final) for p, finals in report.gathered.finals for final in finals if final.choice or final.lapsed
            ],
        }
    return render(request, "orders/report.html", context)
