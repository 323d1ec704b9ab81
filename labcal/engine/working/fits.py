"""A curve, from its standards' peaks to its coefficients."""

from labcal.engine.models import MODELS, regression
from labcal.engine.quantified import Quantified
from labcal.engine.results import Curve, Point
from labcal.engine.working import responses, solving
from labcal.engine.working.steps import (
    Step,
    averaged,
    exists,
    figure,
    said,
    scattered,
    term,
    worked,
    written,
)


def column_of(quantified: Quantified, curve: Curve, point: Point) -> int:
    grid = quantified.grid
    among = grid.own if curve.series else grid.calibrating
    return next(column for column, run in enumerate(grid.runs) if run.name == point.run and among[column])


def standard(quantified: Quantified, curve: Curve, point: Point) -> list[Step]:
    """Where one standard lies on the axes."""
    grid = quantified.grid
    row, column = grid.row[curve.compound], column_of(quantified, curve, point)
    settings = grid.settings[row]
    formula = f"x = C{settings.mode.x_scaling(settings)}"
    note = "f = W_is / C_is is the share injected, by the IS's own curve." * settings.mode.calibrates_is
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


def data(curve: Curve) -> list[regression.Datum]:
    """The points that the curve was fitted to."""
    return regression.data(curve, MODELS[curve.model].logarithmic)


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
    """From the weights to the coefficients."""
    if curve.coefficients is None or curve.known:
        return [solving.summary(curve)]
    return [*_offset(curve), *_weights(curve), *MODELS[curve.model].fit_steps(curve), solving.summary(curve)]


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
