"""The working behind figures that are shown for comparison, and that no result rests on."""

import numpy as np

from labcal.engine.advice import Candidate
from labcal.engine.context import Context
from labcal.engine.errors import InputError
from labcal.engine.evaluate import evaluate
from labcal.engine.evaluation import Evaluation
from labcal.engine.method import Method
from labcal.engine.peaks import PeakTable
from labcal.engine.quantify import quantify
from labcal.engine.working import concentrations, fits, responses
from labcal.engine.working.record import for_curve
from labcal.engine.working.steps import Step, given, worked


def for_candidate(
    method: Method, peaks: PeakTable, context: Context | None, compound: str, candidate: Candidate
) -> list[Step]:
    """The curve that a fit of the model advice would give."""
    fit = {"model": candidate.model, "origin": candidate.origin, "weighting": candidate.weighting}
    tried = _with(method, compound, **fit, coefficients=None)
    return for_curve(tried, peaks, context, evaluate(tried, peaks, context), compound)


@np.errstate(all="ignore")
def for_plain_ratio(
    method: Method, peaks: PeakTable, context: Context | None, evaluation: Evaluation, run: str, compound: str
) -> list[Step]:
    """What A / A_is would have given where the IS has a curve of its own."""
    compared = (each for curve in evaluation.curves if curve.compound == compound for each in curve.ratio_comparison)
    found = next((each for each in compared if each.run == run and each.by_ratio is not None), None)
    if found is None:
        raise InputError(f"{compound} in “{run}” is not compared with the plain ratio")
    quantified = quantify(_with(method, compound, quantitation="internal"), peaks, context)
    row, both = quantified.grid.row[compound], {"C": found.by_ratio, "C_curves": found.concentration}
    curve = quantified.calibrations[row]
    assert curve
    return [
        *fits.standards(quantified, curve),
        *fits.response_factors(curve),
        *fits.coefficients(curve),
        *concentrations.concentration(quantified, row, quantified.grid.column[run]),
        given("By both curves", found.concentration, method.unit, "This is the result.", "C_curves"),
        worked("Off by", "100 · (C − C_curves) / |C_curves|", found.bias, "%", **both),
    ]


@np.errstate(all="ignore")
def for_track(method: Method, peaks: PeakTable, context: Context | None, run: str) -> list[Step]:
    """A track's deviation by height and by area, whichever of them corrects its peaks."""
    quantified = quantify(method, peaks, context)
    plate, grid = quantified.track_correction, quantified.grid
    track = next((each for each in plate.tracks if each.run == run), None) if plate else None
    if plate is None or track is None:
        raise InputError(f"there is no track “{run}”")
    standard, steps = grid.row[plate.internal_standard], []
    for kind, own, d in (("height", track.height, track.height_deviation), ("area", track.area, track.area_deviation)):
        if d is not None:
            known = {"A_is": own, "A_mean": responses.plate_mean(quantified, kind)}
            steps += [
                responses.response(grid, standard, grid.column[run], "A_is", kind),
                responses.plate_mean_step(quantified, standard, kind),
                worked(f"Deviation by {kind}", "100 · (A_is / A_mean − 1)", 100 * d, "%", **known),
            ]
    return steps


def _with(method: Method, compound: str, **settings: object) -> Method:
    changed = (each.model_copy(update=settings) if each.name == compound else each for each in method.compound)
    return method.model_copy(update={"compound": tuple(changed)})
