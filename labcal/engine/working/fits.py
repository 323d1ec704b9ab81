"""A curve, from its standards' peaks to its coefficients."""

from math import log
from typing import NamedTuple

import numpy as np

from labcal.engine.method import DEGREES
from labcal.engine.quantified import Quantified
from labcal.engine.results import Curve, Point
from labcal.engine.working import responses, solving
from labcal.engine.working.steps import (
    Step,
    added,
    averaged,
    exists,
    figure,
    filled,
    said,
    scattered,
    term,
    worked,
    written,
)

_POWERS = ("", " · x", " · x²", " · x³", " · x^4", " · x^5", " · x^6")


class Datum(NamedTuple):
    """A point of the fit, in numpy's floats: they overflow to infinity where Python's raise."""

    w: float
    x: float
    y: float


def column_of(quantified: Quantified, curve: Curve, point: Point) -> int:
    grid = quantified.grid
    among = grid.own if curve.series else grid.calibrating
    return next(column for column, run in enumerate(grid.runs) if run.name == point.run and among[column])


def standard(quantified: Quantified, curve: Curve, point: Point) -> list[Step]:
    """Where one standard lies on the axes."""
    grid = quantified.grid
    row, column = grid.row[curve.compound], column_of(quantified, curve, point)
    formula, note = "x = C", ""
    if curve.quantitation == "internal_nonlinear":
        formula, note = "x = C · f", "f = W_is / C_is is the share injected, by the IS's own curve."
    elif (curve.quantitation, grid.settings[row].is_axes) == ("internal", "ratios"):
        formula = "x = C / C_is"
    origin = responses.source(grid, row, column)
    if not point.used:
        origin = f"{origin} Left out: {point.left_out}".strip()
    return [
        worked(
            f"{point.run}: x", formula, point.x, "", note, C=point.nominal, C_is=point.is_concentration, f=point.shift
        ),
        worked(
            f"{point.run}: y",
            responses.y_formula(grid, row),
            point.y,
            "",
            origin,
            **responses.symbols(quantified, row, column),
        ),
    ]


def standards(quantified: Quantified, curve: Curve) -> list[Step]:
    grid, steps = quantified.grid, []
    if curve.quantitation == "track_correction":
        row = grid.row[curve.compound]
        mean = responses.plate_mean_step(quantified, int(grid.is_row[row]), grid.settings[row].response)
        steps.append(mean._replace(note="On each track, d = A_is / A_mean − 1."))
    return steps + [step for point in curve.points for step in standard(quantified, curve, point)]


def data(curve: Curve) -> list[Datum]:
    """What the sums run over: less any fixed offset, on the log axes for a power curve, with an included origin."""
    points = [Datum(*np.array((p.weight, p.x, p.y), dtype=float)) for p in curve.points if p.weight]
    if curve.addition and curve.addition.fixed and curve.coefficients:
        points = [point._replace(y=point.y - curve.coefficients[0]) for point in points]
    if curve.model == "power":
        baseline = (curve.addition and curve.addition.baseline) or 0.0
        return [Datum(w, log(x), log(y - baseline)) for w, x, y in points]
    if curve.origin == "include" and points and not curve.known:
        points.append(Datum(max(point.w for point in points), 0.0, 0.0))
    return points


def response_factors(curve: Curve) -> list[Step]:
    points = [point for point in curve.points if point.used and point.rf is not None]
    if curve.mean_rf is None:
        return []
    factors = [point.rf or 0.0 for point in points]
    steps = [worked(f"{point.run}: RF", "RF = y / x", point.rf, y=point.y, x=point.x) for point in points]
    steps.append(averaged("Mean RF", "RF_mean", factors))
    if curve.rsd is not None:
        sd = curve.rsd * abs(curve.mean_rf) / 100
        steps += [
            scattered("SD of the RFs", "RF", "RF_mean", factors, curve.mean_rf, sd),
            worked("RSD", "RSD = 100 · sd / |RF_mean|", curve.rsd, "%", sd=sd, RF_mean=curve.mean_rf),
        ]
    return steps


def coefficients(curve: Curve) -> list[Step]:
    if curve.coefficients is None or curve.known or curve.model == "average_rf":
        return [solving.summary(curve)]
    if curve.model == "point_to_point":
        corners = "; ".join(f"({figure(x)}, {figure(y)})" for x, y in curve.knots)
        return [said("Corners", corners, "The mean x and y of each level."), solving.summary(curve)]
    steps = _offset(curve) + _weights(curve)
    if curve.model == "michaelis_menten":
        how = said("Fit", "by iteration", "The coefficients minimise Σ w · (y − ŷ)². There is no closed formula.")
        return [*steps, how, solving.summary(curve)]
    return [*steps, *_least_squares(curve), solving.summary(curve)]


def _offset(curve: Curve) -> list[Step]:
    addition = curve.addition
    if addition is None or not (addition.fixed or addition.baseline is not None):
        return []
    symbol = "c0" if addition.fixed else "y0"
    note = "It is taken from every y, and the rest is fitted to the spiked runs."
    if unspiked := [point.y for point in curve.points if point.used and point.nominal == 0 and point.y is not None]:
        return [averaged("Mean y of the unspiked runs", symbol, unspiked, "", note)]
    return [Step("Intercept of a straight line through the runs", symbol, "", figure(addition.baseline), note)]


def _weights(curve: Curve) -> list[Step]:
    steps = []
    for point in curve.points:
        if curve.weighting == "1/s2" and exists(point.weight):
            replicates = [p.y or 0.0 for p in curve.points if p.used and p.nominal == point.nominal]
            centre = sum(replicates) / len(replicates)
            squares = " + ".join(f"({term(y)} − {term(centre)})²" for y in replicates)
            numbers = f"{len(replicates) - 1} / ({squares})"
            steps.append(
                written(f"{point.run}: weight", "w = 1 / s², over the level's replicates", numbers, point.weight)
            )
        elif curve.weighting != "none" and exists(point.weight):
            formula = f"w = 1 / {curve.weighting[2:].replace('2', '²')}"
            steps.append(worked(f"{point.run}: weight", formula, point.weight, x=point.x, y=point.y))
    if curve.origin == "include":
        steps.append(said("Origin", "(0, 0)", "It counts as a point, with the largest weight in use."))
    return steps


def _least_squares(curve: Curve) -> list[Step]:
    points, weighted = data(curve), curve.weighting != "none"
    forced = curve.addition.fixed if curve.addition else curve.origin == "force"
    powers = range(int(forced), DEGREES.get(curve.model, 1) + 1)
    steps = []
    if curve.model == "power":
        pairs = "; ".join(f"({figure(point.x)}, {figure(point.y)})" for point in points)
        steps.append(said("On the log axes", pairs, "From here on, x stands for ln x and y for ln y."))

    def total(power: int, with_y: bool) -> float:
        terms = [point.w * point.x**power * (point.y if with_y else 1) for point in points]
        of = ("w" * weighted + _POWERS[power] + " · y" * with_y).removeprefix(" · ") or "1"
        symbol = f"{'T' if with_y else 'S'}{power}"
        steps.append(written(f"Sum of {of}", f"{symbol} = Σ {of}", added(terms), sum(terms)))
        return sum(terms)

    sums = {f"S{power}": total(power, False) for power in range(2 * powers[0], 2 * powers[-1] + 1)}
    sums |= {f"T{power}": total(power, True) for power in powers}
    known = sums | solving.named(curve)
    slope = "b" if curve.model == "power" else "c1"
    if powers == range(1, 2):
        return [*steps, worked("Slope", "c1 = T1 / S2", known["c1"], **known)]
    if powers == range(2):
        steps.append(worked("Slope", f"{slope} = (S0 · T1 − S1 · T0) / (S0 · S2 − S1²)", known[slope], **known))
        if curve.model == "power":
            return [*steps, worked("Factor", "a = exp((T0 − b · S1) / S0)", known["a"], **known)]
        return [*steps, worked("Intercept", "c0 = (T0 − c1 · S1) / S0", known["c0"], **known)]
    note = "The coefficients are the one solution of these equations; put in, they give the sums above."
    for first in powers:
        side = " + ".join(f"c{power} · S{first + power}" for power in powers)
        label = f"Normal equation {first - powers[0] + 1}"
        steps.append(written(label, f"T{first} = {side}", filled(side, **known), known[f"T{first}"], "", note))
        note = ""
    return steps
