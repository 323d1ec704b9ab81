"""The final results of one sample by one method, and choosing another run."""

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from labcal.accounts.rights import Right, require
from labcal.engine.phrases import counted
from labcal.orders.finals import choices_of, choose_finals, finals, measured, progress_with
from labcal.orders.models import Analysis
from labcal.web.access import UserRequest, needs, refusals
from labcal.web.fields import ReasonField
from labcal.web.previews import Shown

RUN = "run of "  # followed by the compound, it names a row's buttons


class ChoiceForm(forms.Form):
    reason = ReasonField(help_text="The client's report prints it, and the approval covers the choice.")


@needs(Right.VIEW)
def results(request: UserRequest, pk: int, analysis: int) -> HttpResponse:
    asked = get_object_or_404(Analysis.objects.select_related("order", "sample", "method"), pk=analysis, order=pk)
    progress, version = progress_with(asked), asked.order.version
    runs, found = measured(progress), finals(progress, choices_of(asked.order))
    texts = [{each.key: each.reported(final.compound).text for each in final.among} for final in found]
    shown = Shown(request, version, texts, [final.chosen.key for final in found])
    form = ChoiceForm(request.POST if request.method == "POST" else None)
    picked = {final.compound: request.POST.get(RUN + final.compound) for final in found}
    if whole := request.POST.get("all_from"):
        picked |= {
            final.compound: whole
            for final, text in zip(found, texts, strict=True)
            if whole in text and not final.is_sum
        }
    if form.is_bound:
        require(request.user, Right.SUBMIT, subject=asked.subject)
    if form.is_valid():
        with refusals(form):
            shown.require("A result or a choice changed while you had this page open.")
            wanted = {compound: key for compound, key in picked.items() if key}
            changed = choose_finals(request.user, asked, wanted, form.cleaned_data["reason"], seen=version)
            messages.success(request, f"Changed: {counted(changed, 'final result')}.")
            return redirect("order-results", pk, analysis)
    rows = [
        (final, picked[final.compound] or final.chosen.key, [(run, text.get(run.key)) for run in runs])
        for final, text in zip(found, texts, strict=True)
    ]
    context = {"order": asked.order, "progress": progress, "runs": runs, "rows": rows, "form": form, "shown": shown}
    return render(request, "orders/results.html", context | {"choosing": len(runs) > 1, "prefix": RUN})
