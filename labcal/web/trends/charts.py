"""The page of control charts."""

from collections import Counter
from typing import Any

from django import forms
from django.db.models import Exists, OuterRef
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils.html import format_html
from django.utils.http import urlencode

from labcal.accounts.rights import Right
from labcal.calibrations import trends
from labcal.calibrations.models import TrendPoint
from labcal.engine.studies.control_limits import RUN_RULES, TREND
from labcal.engine.working.studies import for_chart
from labcal.methods.models import Instrument, Method
from labcal.presentation.table import Ref
from labcal.runs.models import Batch
from labcal.web.access import needs
from labcal.web.trends import drawing

RECENT = 20  # batches


class ChartForm(forms.Form):
    method = forms.ModelChoiceField(Method.objects.order_by("name"), empty_label=None)
    instrument = forms.ModelChoiceField(Instrument.objects.order_by("name"), empty_label=None)
    kind = forms.ChoiceField(label="Figure", choices=list(trends.CHARTED.items()))
    batches = forms.TypedChoiceField(
        label="Over", coerce=int, choices=[(count, f"The latest {count} batches") for count in (25, 100, 400)]
    )
    compound = forms.CharField(required=False, strip=False, widget=forms.HiddenInput)


@needs(Right.VIEW)
def control_charts(request: HttpRequest) -> HttpResponse:
    """What the address does not choose is taken from the method and instrument with the most to chart lately."""
    batches = Batch.objects.exclude(status=Batch.Status.WITHDRAWN)
    for name, field in (("method", "method_version__method"), ("instrument", "instrument")):
        wanted = request.GET.get(name, "")
        if wanted.isdecimal() and len(wanted) < 10 and (narrower := batches.filter(**{field: wanted})).exists():
            batches = narrower
    pairs = batches.values_list("method_version__method", "instrument")
    kind = request.GET.get("kind") if request.GET.get("kind") in trends.CHARTED else "ccv"
    charted = TrendPoint.objects.filter(evaluation=OuterRef("standing__evaluation"), kind=kind)
    recent = list(pairs.filter(Exists(charted))[:RECENT]) or list(pairs[:1])
    if not recent:
        return render(request, "trends/charts.html")
    ((latest, _),) = Counter(recent).most_common(1)
    chosen: dict[str, Any] = {"method": latest[0], "instrument": latest[1], "kind": "ccv", "batches": 25}
    chosen |= {name: request.GET[name] for name in ChartForm.base_fields if request.GET.get(name)}
    form = ChartForm(chosen)
    if not form.is_valid():
        return render(request, "trends/charts.html", {"form": form})

    asked = form.cleaned_data
    charts = trends.charts(asked["method"], asked["instrument"], asked["kind"], asked["batches"])
    context: dict[str, Any] = {"form": form, "label": trends.CHARTED[asked["kind"]]}
    if charts:
        order = drawing.by_urgency(charts)
        compound = asked["compound"] if asked["compound"] in charts else order[0]

        def linker(ref: Ref) -> str:
            if ref.kind == "batch":
                return format_html('href="{}"', reverse("batch", args=[ref.number]))
            current = format_html(' aria-current="{}"', "true") if ref.compound == compound else ""
            return format_html('href="?{}"{}', urlencode(chosen | {"compound": ref.compound or ""}), current)

        context |= {
            "compound": compound,
            "chart": drawing.figure(charts[compound], compound, context["label"]),
            "limits": drawing.limits(charts[compound], context["label"]),
            "steps": for_chart(charts[compound].basis),
            "results": drawing.results(charts[compound], context["label"]),
            "overview": drawing.overview(charts, order, context["label"]),
            "rules": [*(rule.text for rule in RUN_RULES), TREND],
            "linker": linker,
        }
    else:
        ran = Batch.objects.filter(method_version__method=asked["method"], instrument=OuterRef("pk"))
        context["elsewhere"] = Instrument.objects.filter(Exists(ran)).exclude(pk=asked["instrument"].pk)
    return render(request, "trends/charts.html", context)
