"""Did the IS help? The figures behind a curve's `benefit`."""

from statistics import fmean

import numpy as np

from labcal.engine.quantified import Quantified
from labcal.engine.results import Curve, IsBenefit, Point
from labcal.engine.trace import restore
from labcal.engine.working import fits, solving
from labcal.engine.working.steps import Step, averaged, exists, given, term, worked, written


def steps(quantified: Quantified, curve: Curve) -> list[Step]:
    found = curve.benefit
    if found is None:
        return []
    points = [point for point in curve.points if point.used and point.nominal]
    row = quantified.grid.row[curve.compound]
    times = [quantified.grid.rrt[row, fits.column_of(quantified, curve, point)] for point in points]
    retention = averaged("Mean RRT", "RRT_mean", list(filter(exists, times)), "", "Each is t / t_is in one standard.")
    return [*_gain(curve, found, points), *_trend(found, points), *([] if found.rrt is None else [retention])]


def _gain(curve: Curve, found: IsBenefit, points: list[Point]) -> list[Step]:
    if found.gain is None:
        return []
    if curve.residual_sd is None or curve.known:
        what = "Scatter of the RFs"
        with_is = [given(f"{what}, with the IS", found.with_is, "%", "Their RSD.", "with")]
    else:
        what, middle = "Standard error at the middle level", points[len(points) // 2]
        x = middle.x or 0.0
        with_is, error = solving.uncertainty(curve, x, restore(curve).value(np.array([[x]])).item())
        with_is = [step._replace(label=f"At {middle.run}: {step.label[0].lower()}{step.label[1:]}") for step in with_is]
        with_is.append(worked(f"{what}, with the IS", "with = 100 · s_x / x", found.with_is, "%", s_x=error, x=x))
    both = {"with": found.with_is, "without": found.without_is}
    return [
        *with_is,
        given(f"{what}, without it", found.without_is, "%", "The same standards and model, on C and A.", "without"),
        worked("Gain from the IS", "without / with", found.gain, **both),
    ]


def _trend(found: IsBenefit, points: list[Point]) -> list[Step]:
    if found.trend is None:
        return []
    levels = [point.nominal or 0.0 for point in points]
    responses = [(point.is_response or 0.0) / (point.is_concentration or 1.0) for point in points]
    centre, usual = fmean(levels), fmean(responses)
    products = " + ".join(f"({term(c)} − {term(centre)}) · {term(r)}" for c, r in zip(levels, responses, strict=True))
    squares = " + ".join(f"({term(c)} − {term(centre)})²" for c in levels)
    slope = found.trend * usual / 100 / (max(levels) - min(levels))
    known = {"m": slope, "C_high": max(levels), "C_low": min(levels), "R_mean": usual}
    return [
        averaged("Mean response of the IS", "R_mean", responses, "", "R is A_is / C_is in one standard."),
        written("Its slope over the levels", "m = Σ (C − C̄) · R / Σ (C − C̄)²", f"({products}) / ({squares})", slope),
        worked("Trend of the IS", "100 · m · (C_high − C_low) / R_mean", found.trend, "%", **known),
    ]
