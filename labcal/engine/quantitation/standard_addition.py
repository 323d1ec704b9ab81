"""Standard addition: each series of spiked runs is its own curve, extrapolated to y = 0."""

from dataclasses import dataclass
from dataclasses import replace as changed

import numpy as np
from msgspec.structs import replace

from labcal.engine import quantified as codes
from labcal.engine.arrays import NOISE, Floats, Places, distinct, extremes, mean, number
from labcal.engine.batch.arrays import BatchArrays
from labcal.engine.calibrate import Readings, describe, fit_curves, read_back
from labcal.engine.method import Settings
from labcal.engine.models.base import Fitted
from labcal.engine.models.power import shifted_power
from labcal.engine.models.regression import least_squares
from labcal.engine.quantitation.base import Axes
from labcal.engine.results import Addition, Curve
from labcal.engine.rounding import against, significant
from labcal.engine.standards import Standards, choose
from labcal.engine.t_distribution import t_quantile

X0_TOLERANCE = 5  # %
ZERO = np.zeros((1, 1))


@dataclass(frozen=True, eq=False)
class Series:
    """One compound's fitted series, on the axes of its curve."""

    fitted: Fitted
    root: float  # the x at which y = 0: minus the amount
    standard_error: float = np.nan
    fixed: bool = False
    baseline: float = np.nan
    x0: float = np.nan
    x0_half_width: float = np.nan  # of its 95 % interval


def quantify_additions(grid: BatchArrays, axes: Axes, into: Readings) -> list[Curve]:
    """Enters the result of each series under its parent, and returns the curves."""
    members: dict[str, list[int]] = {}
    for column in np.flatnonzero(grid.own & grid.of_type("addition")).tolist():
        members.setdefault(grid.runs[column].parent or "", []).append(column)
    curves = []
    for row in np.flatnonzero(grid.of_role("target")).tolist() if members else ():
        for parent, columns in sorted(members.items()):
            columns.sort(key=lambda column: (np.nan_to_num(grid.nominal[row, column]), grid.runs[column].name))
            if grid.detected[row, columns].any() or (grid.nominal[row, columns] > 0).any():
                curves.append(_quantify(grid, axes, row, parent, np.array(columns), into))
    return curves


def _quantify(grid: BatchArrays, axes: Axes, row: int, parent: str, columns: Places, into: Readings) -> Curve:
    chosen = grid.settings[row]
    settings = chosen._replace(
        model="linear" if chosen.model == "average_rf" else chosen.model,
        origin="force" if chosen.origin == "force" else "ignore",
        weighting="none",
    )
    rows = np.array([row])
    standards = choose(grid, axes, settings._replace(model="linear"), rows, columns)
    series = _fit(settings, standards)
    fitted, used = series.fitted, standards.used[0]
    factors, dilutions = axes.x_factor[row, columns[used]], grid.dilution[row, columns[used]]
    if distinct(factors, factors > 0) > 1:
        # x counts only what was added, so the sample's own amount must lie equally far along it in every run.
        fitted.problems[0] = settings.mode.unlike_additions
    elif distinct(dilutions, dilutions > 0) > 1:
        fitted.problems[0] = "The runs of a series must share one dilution, or they hold unlike amounts of the sample."
    elif _fades(standards):  # the root would lie among the additions, and the sample would read as clean
        fitted.problems[0] = "The response shrinks as more is added, so nothing can be extrapolated."
    factor = float(factors[0]) if used.any() else np.nan

    if fitted.problems[0]:  # perhaps one that the fit itself could not see
        unfitted = fit_curves(settings, standards.x, standards.y, standards.level, np.zeros_like(standards.used))
        fitted = changed(unfitted, problems=fitted.problems)

    found = fitted.fit.solve(standards.y - np.nan_to_num(series.baseline))
    curve = describe(grid, axes, settings, standards, fitted, read_back(standards, found), parent)[0]
    cells = np.append(columns, grid.column[parent])
    if curve.problem:
        into.status[row, cells] = codes.NO_CURVE
        return curve

    # A spiked run holds the sample's own amount and what was added.
    found = np.where((standards.level == 0) & (settings.model == "power"), 0.0, found)
    into.concentration[row, columns] = (found[0] - series.root) / factor
    into.x[row, columns], into.y[row, columns], into.standard_error[row, columns] = found[0], standards.y[0], np.nan
    status = _status(into.concentration[row, columns])
    status[~grid.detected[row, columns]] = codes.NOT_DETECTED
    status[settings.mode.lacks_is(grid, rows, axes)[0, columns]] = codes.NO_INTERNAL_STANDARD
    into.status[row, columns] = status

    cell, amount = (row, grid.column[parent]), 0.0 - series.root / factor
    rescale = dilutions[0] / grid.dilution[cell]  # the series' dilution holds, whatever the parent's own run had
    into.concentration[cell], into.standard_error[cell] = amount * rescale, series.standard_error / factor * rescale
    into.status[cell], into.t[cell] = _status(np.array([amount]))[0], t_quantile(0.975, curve.degrees_of_freedom)
    into.x[cell], into.y[cell] = series.root, 0.0

    x0, half = series.x0 / factor, series.x0_half_width / factor
    difference = float(100 * (amount - x0) / np.abs(x0))
    interval = (float(x0 - half), float(x0 + half)) if np.isfinite(half) else None
    figures = number(series.baseline), number(x0), number(difference)
    into.notes[cell] = _note(x0 * dilutions[0], half * dilutions[0], grid.method.unit)
    return replace(
        curve,
        addition=Addition(number(amount), number(series.root), series.fixed, *figures, interval),
        advice=_advice(chosen, x0 * dilutions[0], difference, grid.method.unit),
    )


def _fades(standards: Standards) -> bool:
    """Whether the largest addition responds less than the smallest."""
    level, used = standards.level, standards.used
    first, last = (abs(mean(standards.y, used & (level == end[:, None]))) for end in extremes(level, used))
    return bool(last < first * (1 - NOISE))


def _status(amounts: Floats) -> Places:
    return np.where(np.isfinite(amounts), np.where(amounts < 0, codes.BELOW_RANGE, codes.OK), codes.NO_SOLUTION)


def _fit(settings: Settings, standards: Standards) -> Series:
    unspiked = standards.used & (standards.level == 0)
    if settings.model == "power":
        return _power(settings, standards)
    if settings.curve_model.degree and settings.origin == "force" and unspiked.any():
        return _fixed(settings, standards)
    fitted = _ordinary(settings, standards)
    root = fitted.fit.solve(ZERO)
    error = np.sqrt(fitted.fit.curve_variance(root)) / np.abs(fitted.fit.slope(root))
    return Series(fitted, root.item(), error.item())


def _ordinary(settings: Settings, standards: Standards) -> Fitted:
    # Here the unspiked runs are a level like any other, so the levels are counted from above zero.
    levels = standards.level + np.max(standards.level, where=standards.used, initial=0)
    return fit_curves(settings._replace(origin="ignore"), standards.x, standards.y, levels, standards.used)


def _fixed(settings: Settings, standards: Standards) -> Series:
    x, level = standards.x, standards.level
    spiked, unspiked = standards.used & (level > 0), standards.used & (level == 0)
    offset = mean(standards.y, unspiked).item()
    fitted = fit_curves(settings, x, standards.y - offset, level, spiked)
    coefficients = fitted.fit.coefficients.copy()
    coefficients[:, 0] = offset

    # The mean of the unspiked runs is itself uncertain, and an error in it tilts the fitted coefficients too.
    powers = np.where(spiked, x, 0.0)[:, :, None] ** np.arange(1, coefficients.shape[1])
    tilt = least_squares(powers.astype(float), np.ones(x.shape), spiked.astype(float))[0]
    spread = fitted.fit.spread.copy()
    spread[0, :, 0] = np.append(1.0, -tilt) * fitted.fit.s / np.sqrt(unspiked.sum())
    fit = changed(fitted.fit, coefficients=coefficients, spread=spread)
    root = fit.solve(ZERO)
    error = np.sqrt(fit.curve_variance(root)) / np.abs(fit.slope(root))
    return Series(changed(fitted, fit=fit), root.item(), error.item(), fixed=True)


def _power(settings: Settings, standards: Standards) -> Series:
    x, y, level, used = standards.x, standards.y, standards.level, standards.used
    spiked, unspiked = used & (level > 0), used & (level == 0)
    line = _ordinary(settings._replace(model="linear"), standards).fit
    baseline = (mean(y, unspiked) if unspiked.any() else line.coefficients[:, 0]).item()
    fitted = fit_curves(settings, x, y - baseline, level, spiked)
    if (y[spiked] <= baseline).any():
        fitted.problems[0] = "A power curve needs every spiked run to respond more than the unspiked sample."
    if fitted.problems[0]:
        return Series(fitted, np.nan)
    a, b = fitted.fit.coefficients[0]
    amount = float(np.copysign((abs(baseline) / a) ** (1 / b), baseline)) if b > NOISE else np.nan
    start = float(np.nan_to_num(-line.solve(ZERO).item()))
    if distinct(level, used).item() < 3:
        return Series(fitted, -amount, baseline=baseline)
    # The convention errs by its form and not by scatter, so the interval that can be trusted is that of x0.
    x0, error = shifted_power(x[used], y[used], start)
    return Series(
        fitted, -amount, baseline=baseline, x0=x0, x0_half_width=error * t_quantile(0.975, int(used.sum()) - 3)
    )


def _note(x0: float, half_width: float, unit: str) -> str:
    if not np.isfinite(x0):
        return "By standard addition."
    found = f"{significant(x0, 4)} {unit}".rstrip()
    interval = f", ± {significant(half_width, 2)} at 95 % from the series alone" if np.isfinite(half_width) else ""
    return f"By standard addition. Fitting y = a·(x + x0)^b gives {found}{interval}."


def _advice(chosen: Settings, x0: float, difference: float, unit: str) -> tuple[str, ...]:
    advice = []
    if abs(difference) > X0_TOLERANCE:
        value = f"{significant(x0, 4)} {unit}".rstrip()
        by = f"{against(abs(difference), None, X0_TOLERANCE, 2)} % " if np.isfinite(difference) else ""
        advice.append(
            f"The conventional power extrapolation reads {by}{'above' if difference > 0 else 'below'} the {value} "
            "that y = a·(x + x0)^b gives. The convention is exact only for b = 1, so prefer x0 or another model."
        )
    if chosen.weighting != "none":
        advice.append("A series of additions is fitted without weights, because an unspiked run has x = 0.")
    return tuple(advice)
