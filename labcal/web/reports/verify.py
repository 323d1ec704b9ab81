"""Verifying an uploaded report or package."""

from django import forms
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_safe

from labcal.accounts.rights import Right
from labcal.reports import uploads
from labcal.web.access import UserRequest, needs
from labcal.web.jobs.panel import panel


class VerifyForm(forms.Form):
    file = forms.FileField(
        label="Report or audit package",
        help_text="A PDF, a zip or a deliverable, exactly as it was received. It is not kept.",
        widget=forms.FileInput({"accept": ".pdf,.zip,.csv,.xlsx"}),
    )


@needs(Right.VIEW)
def verify(request: UserRequest) -> HttpResponse:
    form = VerifyForm(request.POST, request.FILES) if request.method == "POST" else VerifyForm()
    if form.is_valid():
        file = form.cleaned_data["file"]
        return redirect("verified", uploads.verify_upload(request.user, file.name, file.file))
    return render(request, "reports/verify.html", {"form": form})


@needs(Right.VIEW)
@require_safe
def verified(request: UserRequest, token: str) -> HttpResponse:
    jobs, found = panel(f"verify:{token}"), uploads.outcome(token)
    if found is None:
        if not jobs["jobs"]:
            raise Http404
        return render(request, "reports/waiting.html", {"title": jobs["jobs"][0].title, "panel": jobs})
    name, verification = found
    register = uploads.registered(verification)
    doubted = any(entry.report is None or entry.report.caution for entry in register)
    context = {"name": name, "verification": verification, "register": register, "doubted": doubted}
    context["unknown"] = any(entry.report is None for entry in register)
    return render(request, "reports/verified.html", context)
