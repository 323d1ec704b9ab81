"""The page of a kept study, with its approval, its withdrawal, and taking it into the method."""

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from labcal.accounts.rights import Right
from labcal.engine.presets.limits import worded
from labcal.methods import versions
from labcal.presentation.studies import RULES, facts, name_of
from labcal.reports.models import Report
from labcal.studies import workflow
from labcal.studies.citing import uncertainties
from labcal.studies.models import Study
from labcal.web.access import needs, refusals, user_of
from labcal.web.fields import ReasonField
from labcal.web.signing import SignatureForm
from labcal.web.studies.showing import PAGES, shown_of


class WithdrawForm(forms.Form):
    reason = ReasonField(label="Why it is withdrawn")


class TakeForm(forms.Form):
    take = forms.MultipleChoiceField(
        label="Figures",
        widget=forms.CheckboxSelectMultiple,
        error_messages={
            "required": "Tick at least one figure to take.",
            "invalid_choice": "The method changed after this page was opened. Look at the figures again.",
        },
    )
    seen = forms.IntegerField(widget=forms.HiddenInput, label="Version shown")
    reason = ReasonField()

    def __init__(self, study: Study, request: HttpRequest | None = None) -> None:
        revision = versions.latest_revision(study.method)
        held = set(map(name_of, workflow.held_by(revision.content.method, study.record)))
        self.offered = [entry for entry in study.record.concluded if name_of(entry) not in held]
        ticked = [name_of(entry) for entry in self.offered if not entry.outcome.may_stay]
        # The page that refuses a stale form shows the method as it is now, so the next attempt can go through.
        self.revision = revision
        super().__init__(request.POST if request else None, initial={"take": ticked}, auto_id="take_%s")
        self.fields["take"].choices = [  # type: ignore[attr-defined]
            (name_of(entry), f"{name_of(entry)} {worded(entry.outcome.value)}") for entry in self.offered
        ]


def _study(pk: int) -> Study:
    return get_object_or_404(Study.objects.select_related("method", "file", "user", "signature"), pk=pk)


@needs(Right.VIEW)
def study(request: HttpRequest, pk: int) -> HttpResponse:
    return _page(request, _study(pk))


@needs(Right.APPROVE_METHODS)
@require_POST
def approve(request: HttpRequest, pk: int) -> HttpResponse:
    kept, form = _study(pk), SignatureForm(request.POST)
    if form.is_valid():
        with refusals(form):
            workflow.approve(user_of(request), kept, form.credentials(request))
            messages.success(request, f"{kept.number} is approved.")
            return redirect("study", pk)
    return _page(request, _study(pk), form=form)


@needs(*workflow.KEEPING_RIGHTS)
@require_POST
def withdraw(request: HttpRequest, pk: int) -> HttpResponse:
    kept, form = _study(pk), WithdrawForm(request.POST)
    if form.is_valid():
        with refusals(form):
            workflow.withdraw(user_of(request), kept, form.cleaned_data["reason"])
            return redirect("study", pk)
    return _page(request, _study(pk), withdraw_form=form)


@needs(Right.MANAGE_METHODS)
@require_POST
def take(request: HttpRequest, pk: int) -> HttpResponse:
    kept = _study(pk)
    form = TakeForm(kept, request)
    if form.is_valid():
        with refusals(form):
            asked = form.cleaned_data
            draft = workflow.take(user_of(request), kept, asked["take"], asked["reason"], seen=asked["seen"])
            done = f"Entered in the draft of version {draft.number}. It applies once someone else has approved it."
            messages.success(request, done)
            return redirect("method-version", draft.pk)
    return _page(request, kept, take_form=form)


def _page(request: HttpRequest, kept: Study, **refused: forms.Form) -> HttpResponse:
    user, record = user_of(request), kept.record
    takeable = kept.status == Study.Status.APPROVED and kept.kind != "uncertainty"
    context = {
        "study": kept,
        "studies_page": reverse(PAGES[kept.kind], args=[kept.method_id]),
        "rule": RULES[record.choices.kind],
        "facts": facts(record),
        "changed": workflow.changed_batches(kept),
        "obstacle": workflow.obstacle(user, kept),
        "report": Report.objects.filter(subject=kept.subject).first(),
        "citations": kept.citations.select_related("version"),
        "is_cited_now": kept.kind == "uncertainty" and kept in uncertainties(kept.method).studies,
        "form": SignatureForm(),
        "withdraw_form": WithdrawForm() if workflow.may_withdraw(user, kept) else None,
        "take_form": TakeForm(kept) if takeable else None,
        **shown_of(request, kept.method, record, reverse("study", args=[kept.pk])),
        **refused,
    }
    return render(request, "studies/kept.html", context)
