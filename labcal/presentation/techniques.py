"""Tables for what an internal standard did, for standard addition, and for the choice of a model."""

from collections.abc import Iterable
from functools import partial

from labcal.engine.advice import Advice
from labcal.engine.results import Curve
from labcal.presentation.batch import Evaluated, compound_cell
from labcal.presentation.calibration import fit_cell, statistic, step
from labcal.presentation.results import UNCERTAINTY, Cells
from labcal.presentation.table import Cell, Ref, Table, numbers, words
from labcal.presentation.text import NOTHING, equation, exact, fit_name, fixed, interval, number, percentage, with_unit


def is_benefit(batch: Evaluated, curves: Iterable[Curve] | None = None) -> Table:
    rows = tuple(
        (
            compound_cell(curve.compound),
            Cell(curve.internal_standard or NOTHING),
            *(
                Cell(text, ref=step(curve, "Gain"))
                for text in (percentage(benefit.with_is), percentage(benefit.without_is), fixed(benefit.gain, 2))
            ),
            Cell(fixed(benefit.trend, signed=True), "warn" if benefit.trends else "plain", step(curve, "Trend")),
            Cell(fixed(benefit.rrt, 3), "warn" if benefit.far else "plain", step(curve, "Mean RRT")),
        )
        for curve in (batch.curves.values() if curves is None else curves)
        if (benefit := curve.benefit)
    )
    return Table(
        "Did the internal standard help?",
        words("Compound", "Internal standard") + numbers("With it %", "Without %", "Gain", "IS trend %", "RRT"),
        rows,
        "The standard error of a result at the middle level, from the same standards with and without the IS. A gain "
        "above 1 means that it helps. ▲ marks an IS whose response trends with the level, or that elutes far away.",
    )


def shifts(batch: Evaluated, curve: Curve) -> Table:
    """Under a nonlinear IS: how far each standard moved along the quantity axis."""
    rows = tuple(
        (
            Cell(point.run),
            Cell(exact(point.nominal)),
            Cell(exact(point.is_response)),
            Cell(fixed(point.shift, 4)),
            Cell(number(point.x), ref=step(curve, f"{point.run}: x")),
            Cell(fixed(100 * (point.shift - 1), signed=True)),
        )
        for point in curve.points
        if point.shift is not None
    )
    unit = batch.method.unit
    return Table(
        f"Shifts along the quantity axis: {curve.compound}",
        words("Standard")
        + numbers(with_unit("True", unit), "IS response", "Injected share", with_unit("Quantity", unit), "Moved %"),
        rows,
        "The IS's own curve tells what share of the usual amount was injected. Responses stay as measured.",
    )


def against_ratios(batch: Evaluated, curve: Curve) -> Table:
    rows = tuple(
        (
            Cell(each.run),
            Cell(fixed(each.injected, 4)),
            Cell(number(each.concentration), ref=Ref("result", curve.compound, each.run)),
            Cell(number(each.by_ratio), ref=Ref("ratio", curve.compound, each.run, step="Concentration")),
            Cell(fixed(each.bias, signed=True), ref=Ref("ratio", curve.compound, each.run, step="Off by")),
        )
        for each in curve.ratio_comparison
    )
    unit = batch.method.unit
    titles = ("Injected share", with_unit("By both curves", unit), with_unit("By the plain ratio", unit), "Off by %")
    return Table(f"What the plain ratio would have given: {curve.compound}", words("Run") + numbers(*titles), rows)


def additions(batch: Evaluated, only: str | None = None) -> Table:
    series = [curve for curve in batch.evaluation.curves if curve.series and only in (None, curve.compound)]
    by_power = any(curve.addition and curve.addition.x0 is not None for curve in series)
    cell, rows = Cells(batch, (curve.series for curve in series if curve.series)), []
    for curve in series:
        result, found = batch.results.get(curve.series or "", {}).get(curve.compound), curve.addition
        x0 = [
            Cell(number(found.x0 if found else None)),
            Cell(interval(found.x0_interval if found else None)),
            Cell(fixed(found.x0_difference if found else None, signed=True)),
        ]
        rows.append(
            (
                Cell(curve.series or NOTHING),
                compound_cell(curve.compound),
                fit_cell(curve),
                Cell(curve.problem or equation(curve), ref=Ref("curve", curve.compound, curve.series)),
                statistic(batch, curve, "r2"),
                Cell(number(found.amount if found else None)),
                *(x0 if by_power else ()),
                Cell(number(result.standard_error if result else None, 2)),
                cell(result),
            )
        )
    titles = (
        with_unit("In the solution", batch.method.unit),
        *(("x0", "95 % interval of x0", "Above x0 %") if by_power else ()),
    )
    return Table(
        "Standard addition",
        words("Sample", "Compound", "Fit", "Equation")
        + numbers("r²", *titles, "Standard error", with_unit("Result", cell.unit)),
        tuple(rows),
        f"The result and its standard error are multiplied by the dilution; the amount in the solution is not. "
        f"{UNCERTAINTY}" + (" x0 comes from fitting y = a·(x + x0)^b." if by_power else ""),
    )


def model_advice(advice: Advice) -> Table:
    rows = []
    for place, each in enumerate(advice.candidates):
        fit = partial(Ref, "fit", advice.compound, number=place)
        marks = [
            word
            for word, holds in (("in use", each.current), ("simplest that passes", each == advice.simplest))
            if holds
        ]
        rows.append(
            (
                Cell(fit_name(each.model, each.origin, each.weighting)),
                Cell(", ".join(marks).capitalize(), "info" if marks else "plain"),
                Cell(percentage(each.rse), ref=fit(step="RSE")),
                Cell(fixed(each.worst_error, signed=True), ref=fit()),
                Cell(fixed(each.r2, 4), ref=fit(step="r²")),
                Cell("Passes", "pass") if each.passes else Cell(f"Fails. {'; '.join(each.failures[:2])}", "muted"),
            )
        )
    return Table(
        "Model advice",
        words("Fit", "Note") + numbers("RSE %", "Worst error %", "r²") + words("Calibration checks"),
        tuple(rows),
        "Every fit that the criteria allow, the simplest first. Nothing changes until an analyst chooses one, "
        "and a model may not be changed just to pass QC.",
    )
