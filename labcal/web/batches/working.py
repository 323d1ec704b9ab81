"""Show the math: a result, a curve or a check, step by step with this record's numbers."""

from typing import Any

from django.http import Http404, HttpResponse, QueryDict

from labcal import __version__
from labcal.accounts.rights import Right
from labcal.engine import working
from labcal.engine.checks import registry
from labcal.engine.errors import InputError
from labcal.engine.results import Curve, Result
from labcal.engine.working import alternatives
from labcal.presentation import quality
from labcal.presentation.batch import Evaluated, run_of, tone
from labcal.presentation.curves import title
from labcal.presentation.evidence import causes
from labcal.presentation.results import Cells, run_title
from labcal.presentation.text import fit_name
from labcal.web.access import UserRequest, needs
from labcal.web.batches.curves import advice_on
from labcal.web.batches.qualifiers import may_qualify
from labcal.web.batches.viewed import Viewed, evaluated_page, whole_number


def _curves_behind(batch: Evaluated, result: Result) -> list[Curve]:
    """Their coefficients are simply given in a result's working, so it leads on to theirs."""
    run = batch.runs.get(result.run)
    series = run.parent if run and run.type == "addition" else result.run
    own = [each for each in batch.evaluation.curves if each.compound == result.compound]
    own = [each for each in own if each.series == series] or [each for each in own if each.series is None]
    standards = (each.internal_standard for each in own if each.quantitation == "internal_nonlinear")
    return own + [batch.curves[name] for name in standards if name in batch.curves]


def _for_comparison(batch: Evaluated, asked: QueryDict) -> tuple[str, list[working.Step]]:
    inputs, compound = (batch.method, batch.peaks, batch.context), asked.get("compound", "")
    try:
        if "track" in asked:
            return f"The internal standard on {asked['track']}", alternatives.for_track(*inputs, str(asked["track"]))
        if "ratio" in asked:
            steps = alternatives.for_plain_ratio(*inputs, batch.evaluation, str(asked["ratio"]), compound)
            return f"{compound} in {asked['ratio']}, had the plain ratio been used", steps
        fit = advice_on(batch, compound).candidates[whole_number(str(asked["fit"]))]
        name = fit_name(fit.model, fit.origin, fit.weighting)
        return f"{compound}, if fitted as: {name}", alternatives.for_candidate(*inputs, compound, fit)
    except (InputError, IndexError):
        raise Http404 from None


def _qualifiers(request: UserRequest, viewed: Viewed, result: Result) -> dict[str, Any]:
    batch = viewed.evaluated
    reported, legend = batch.reported(result), batch.method.reporting.legend()
    change = viewed.url("batch-qualifiers", run=result.run, compound=result.compound)
    return {
        "qualifiers": [(letter, legend.get(letter, "")) for letter in reported.qualifiers],
        "change": reported.change,
        "behind": causes(batch, result),
        "qualify": change if may_qualify(request.user, viewed) else "",
    }


@needs(Right.VIEW)
@evaluated_page
def math(request: UserRequest, viewed: Viewed) -> HttpResponse:
    batch, asked = viewed.evaluated, request.GET
    record = (batch.method, batch.peaks, batch.context, batch.calculated.evaluation)
    findings, curves, of_result = [], [], {}
    cell: tuple[str | None, str | None] | None = None  # whose peak is drawn
    if "check" in asked:
        place = whole_number(asked["check"])
        if place >= len(batch.evaluation.checks):
            raise Http404
        check = batch.evaluation.checks[place]
        about = " in ".join(filter(None, (check.compound, run_of(check))))
        heading = ": ".join(filter(None, (registry.title(check.id), about)))
        outcome, steps = quality.outcome(check), working.for_check(*record, check)
        cell = None if check.batch else (check.run, check.compound)
    elif asked.keys() & {"fit", "ratio", "track"}:
        outcome, (heading, steps) = None, _for_comparison(batch, asked)
    elif "curve" in asked:
        wanted = (asked["curve"], asked.get("series") or None)
        curve = next((each for each in batch.evaluation.curves if (each.compound, each.series) == wanted), None)
        if curve is None:
            raise Http404
        heading, outcome, steps = f"Curve of {title(curve)}", None, working.for_curve(*record, *wanted)
    else:
        result = batch.results.get(asked.get("run", ""), {}).get(asked.get("compound", ""))
        if result is None:
            raise Http404
        heading = f"{result.compound} in {run_title(batch, result.run)}"
        outcome, steps = Cells(batch)(result), working.for_result(*record, result.run, result.compound)
        place, cell = batch.evaluation.results.index(result), (result.run, result.compound)
        findings = [(tone(each), each) for each in batch.evaluation.findings if place in each.touches]
        curves, of_result = _curves_behind(batch, result), _qualifiers(request, viewed, result) | {"run": result.run}
    context = {
        "heading": heading,
        "outcome": outcome,
        "findings": findings,
        "steps": steps,
        "cell": cell,
        "curves": [(title(each), viewed.math_url(curve=each.compound, series=each.series or "")) for each in curves],
        "software": __version__,
        **of_result,
    }
    response = viewed.render(request, "steps" if request.headers.get("HX-Request") else "math", context)
    response["Vary"] = "HX-Request"
    return response
