"""What a method version would do to the batches that earlier versions judged."""

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from labcal.accounts.rights import Right, require
from labcal.calibrations.adoption import adopt_version
from labcal.calibrations.impact import batches_before, impact_on
from labcal.calibrations.inputs import Records
from labcal.methods.models import MethodVersion
from labcal.methods.models.method import today
from labcal.methods.versions import version_in_force
from labcal.web.access import UserRequest, needs, refusals
from labcal.web.changes.change import OTHERS_PER_PAGE
from labcal.web.changes.effects import Effect
from labcal.web.fields import ReasonField
from labcal.web.paging import page_of
from labcal.web.previews import Shown


class AdoptionForm(forms.Form):
    reason = ReasonField()
    reported = forms.BooleanField(
        label="Check the approved batches too",
        required=False,
        help_text="They do not change. Those that this version would judge differently are marked as affected.",
    )


@needs(Right.VIEW)
def method_impact(request: UserRequest, id: int) -> HttpResponse:
    version = get_object_or_404(MethodVersion.objects.select_related("method"), pk=id)
    form = AdoptionForm(request.POST if request.method == "POST" else None)
    if form.is_bound:
        require(request.user, Right.SUBMIT, subject=version.subject)
    shown = Shown(request, sorted(batches_before(version).values_list("pk", flat=True)))
    if form.is_valid():
        with refusals(form):
            shown.require("The list of batches has changed.")
            count = adopt_version(request.user, version, **form.cleaned_data)
            messages.success(request, f"Batches queued for recalculation under version {version.number}: {count}.")
            return redirect("jobs")
    page, records = page_of(request, batches_before(version), OTHERS_PER_PAGE), Records(version=version)
    context = {
        "version": version,
        "shown": shown,
        "page": page,
        "others": [Effect(impact_on(batch, records)) for batch in page],
        "form": form if version == version_in_force(version.method, today()) else None,
    }
    return render(request, "changes/method_impact.html", context)
