"""The page on which a reviewer changes the qualifiers of one run's, one compound's or one finding's results."""

import json

from django import forms
from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import redirect

from labcal.accounts.models import User
from labcal.accounts.rights import Right
from labcal.engine.phrases import counted
from labcal.engine.results import Result
from labcal.presentation.batch import Evaluated
from labcal.presentation.results import STANDARDS, run_title
from labcal.review.qualifiers import UNDER_REVIEW, change_qualifiers
from labcal.web.access import UserRequest, needs, refusals
from labcal.web.batches.viewed import Viewed, evaluated_page

MOST_ROWS = 500


def may_qualify(user: User, viewed: Viewed) -> bool:
    return user.can(Right.REVIEW) and viewed.batch.status in UNDER_REVIEW and not (viewed.past or viewed.stale)


class QualifierForm(forms.Form):
    results = forms.MultipleChoiceField(error_messages={"required": "Tick at least one result."})
    add = forms.ChoiceField(label="Add", required=False)
    remove = forms.ChoiceField(label="Remove", required=False, help_text="To change one, remove it and add another.")
    reason = forms.CharField(label="Reason, which the report prints", widget=forms.Textarea({"rows": 3}))
    evaluation = forms.IntegerField(widget=forms.HiddenInput)

    def offer(self, batch: Evaluated, results: list[Result]) -> None:
        legend = batch.method.reporting.legend()
        letters = [("", "Nothing"), *((letter, f"{letter}: {meaning}") for letter, meaning in legend.items())]
        choices = {
            "results": [(_value(result), result.compound) for result in results],
            "add": letters,
            "remove": letters,
        }
        for name, field in self.fields.items():
            if isinstance(field, forms.ChoiceField):
                field.choices = choices[name]


def _value(result: Result) -> str:
    return json.dumps([result.run, result.compound])


def _name(batch: Evaluated, result: Result, *, compound: bool, run: bool) -> str:
    return " in ".join(filter(None, (result.compound * (compound or not run), run_title(batch, result.run) * run)))


def _listed(batch: Evaluated, runs: list[str], run: str, compound: str) -> list[Result]:
    if (run and run not in batch.results) or (compound and compound not in batch.compounds):
        raise Http404
    if compound and not run:
        return [batch.results[name][compound] for name in runs if compound in batch.results[name]]
    return list(batch.results.get(run or next(iter(runs), ""), {}).values())


@needs(Right.REVIEW)
@evaluated_page
def qualifiers(request: UserRequest, viewed: Viewed) -> HttpResponse:
    assert viewed.evaluation
    batch, run, compound = viewed.evaluated, request.GET.get("run", ""), request.GET.get("compound", "")
    runs = [name for name in batch.results if batch.is_sample(name) or batch.runs[name].type not in STANDARDS]
    runs.sort(key=lambda name: not batch.is_sample(name))
    finding = batch.finding(request.GET.get("finding"))
    if finding:
        touched = (batch.evaluation.results[place] for place in finding.touches)
        results = sorted(touched, key=lambda result: not batch.is_sample(result.run))[:MOST_ROWS]
    else:
        results = _listed(batch, runs, run, compound)
    asked = [_value(result) for result in results if (result.run, result.compound) == (run, compound)]
    sent = request.POST.copy() if request.method == "POST" else None
    form = QualifierForm(sent, initial={"results": asked, "evaluation": viewed.evaluation.pk})
    form.offer(batch, results)
    if sent is not None and form.is_valid():
        chosen = form.cleaned_data
        with refusals(form):
            changes = change_qualifiers(
                request.user,
                viewed.batch,
                (tuple(json.loads(value)) for value in chosen["results"]),
                chosen["reason"],
                add=chosen["add"],
                remove=chosen["remove"],
                restore="restore" in sent,
                seen=chosen["evaluation"],
            )
            messages.success(request, f"The qualifiers of {counted(len(changes), 'result')} are changed.")
            return redirect(viewed.url("batch") + "#qualifiers")
    if sent is not None:
        sent["evaluation"] = str(viewed.evaluation.pk)  # the page that comes back shows the results as they are
    ticked = sent.getlist("results") if sent else asked
    in_runs, of_compounds = {result.run for result in results}, {result.compound for result in results}
    rows = [
        {
            "value": _value(result),
            "name": _name(batch, result, compound=len(of_compounds) > 1 or not compound, run=len(in_runs) > 1),
            "own": batch.calculated.reported(batch.calculated.results[result.run][result.compound]),
            "now": batch.reported(result),
            "math": viewed.math_url(run=result.run, compound=result.compound),
            "ticked": _value(result) in ticked,
        }
        for result in results
    ]
    heading = run_title(batch, results[0].run) if len(in_runs) == 1 else compound
    context = {
        "form": form,
        "rows": sorted(rows, key=lambda row: row["value"] not in asked),
        "heading": f"the results under “{finding.title}”" if finding else heading,
        "left_out": len(finding.touches) - len(results) if finding else 0,
        "runs": [(name, run_title(batch, name)) for name in runs],
        "compounds": [name for name in batch.compounds if name not in batch.standards],
        "open": may_qualify(request.user, viewed),
    }
    return viewed.render(request, "qualifiers", context)
