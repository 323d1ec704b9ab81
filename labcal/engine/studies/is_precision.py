"""Did the IS help? Precision with and without it, and the signs of an IS that is badly chosen."""

from collections.abc import Iterable

import numpy as np
from msgspec.structs import replace

from labcal.engine.arrays import Flags, Floats, distinct, extremes, mean, numbers, rsd
from labcal.engine.batch.arrays import BatchArrays
from labcal.engine.calibrate import Readings, fitted_groups
from labcal.engine.method import Settings
from labcal.engine.models.base import Fitted
from labcal.engine.phrases import listed
from labcal.engine.quantitation.base import Axes, in_mode
from labcal.engine.quantitation.internal_nonlinear import own_standards
from labcal.engine.results import IsBenefit
from labcal.engine.standards import Standards
from labcal.engine.t_distribution import t_quantiles

RRT_RANGE = (0.8, 1.2)
TREND = 15  # % change of the IS's response over the levels that is worth a warning, if it is significant too
BEND = 0.05  # how far d ln A / d ln C may lie from 1 before the IS's curve counts as bent
VARIATION = 5  # % RSD of the IS's response from run to run


def assess(grid: BatchArrays, axes: Axes, into: Readings) -> list[str]:
    """Sets `benefit` and its advice on each curve that has an IS. Returns the warnings for the batch."""
    rows = np.array([row for row, curve in into.curves.items() if curve.internal_standard and curve.levels], np.intp)
    rows = rows[~grid.extracted[rows]]
    if not len(rows):
        return []
    rows.sort()
    cells = rows[:, None], grid.standards
    level, response = grid.nominal[cells], grid.response[cells]
    used = into.used[cells] & (level > 0)
    with_is = _precision(grid, into.fits)[rows]
    fitted = np.array([row for row in rows.tolist() if not into.curves[row].known], dtype=np.intp)
    without = _precision(grid, fitted_groups(grid, _without_is(grid, axes), fitted, grid.standards))[rows]
    rsd_without = rsd(response / level, used)
    by_rsd = np.isnan(with_is) & np.isnan(without)
    with_is = np.where(by_rsd, np.array([into.curves[row].rsd for row in rows.tolist()], dtype=float), with_is)
    without = np.where(by_rsd, rsd_without, without)
    gain = np.where(with_is > 1e-7, without / with_is, np.nan)  # a perfect fit leaves only rounding to compare

    trend, trends = _trend(level, grid.is_response[cells] / np.nan_to_num(grid.is_amount[cells], nan=1), used)
    rrt = mean(grid.rrt[cells], used & ~np.isnan(grid.rrt[cells]))
    outside = np.isfinite(rrt) & ((rrt < RRT_RANGE[0]) | (rrt > RRT_RANGE[1]))
    far = outside & ~in_mode(grid, "track_correction")[rows]
    figures = (*map(numbers, (with_is, without, gain, rsd_without, trend)), trends.tolist(), numbers(rrt), far.tolist())
    for row, benefit in zip(rows.tolist(), map(IsBenefit, *figures), strict=True):
        curve = into.curves[row]
        into.curves[row] = replace(curve, benefit=benefit, advice=curve.advice + _advice(benefit))

    if not grid.own[grid.standards].any():  # the calibration's own batch has said all this
        return []
    warnings = []
    if trends.any():
        names = listed(dict.fromkeys(grid.compounds[row].name for row in grid.is_row[rows[trends]].tolist()))
        warnings.append(f"The response of the internal standard trends with the level of the standards: {names}.")
    if far.any():
        names = listed(grid.compounds[row].name for row in rows[far].tolist())
        warnings.append(f"Far from their internal standard (RRT outside {RRT_RANGE[0]} to {RRT_RANGE[1]}): {names}.")
    return warnings


def nonlinear_advice(grid: BatchArrays) -> list[str]:
    """Ratios are biased only where an IS's curve bends and its response also varies from run to run."""
    advice = []
    runs = grid.own & grid.injected & ~grid.of_type("is_calibration", "tune", "rinse")
    for row in sorted(set(grid.is_row[in_mode(grid, "internal")].tolist())):
        exponent = _exponent(grid, row)
        per_amount = grid.response[row] / grid.nominal[row]
        variation = rsd(per_amount, runs & np.isfinite(per_amount))
        if abs(exponent - 1) > BEND and variation > VARIATION:
            advice.append(
                f"The response of {grid.compounds[row].name} bends (it goes with the amount to the power "
                f"{exponent:.2f}) and varies from run to run (RSD {variation:.0f} %). Ratios to it are then biased: "
                "use the quantitation “internal_nonlinear”."
            )
    return advice


def _without_is(grid: BatchArrays, axes: Axes) -> Axes:
    """External axes, on just the standards that the curve with the IS could use."""
    plain = Axes.plain(grid)
    plain.y_factor[np.isnan(axes.x_factor * axes.y_factor)] = np.nan
    return plain


def _precision(grid: BatchArrays, fits: Iterable[tuple[Settings, Standards, Fitted]]) -> Floats:
    """By row, the % standard error of a result at the middle standard. Known coefficients were not fitted to these."""
    precision = np.full(len(grid.compounds), np.nan)
    for _, standards, fitted in fits:
        used = standards.used & (standards.level > 0)
        if fitted.parameters and used.any():
            middle = np.argmax(used.cumsum(axis=1) > used.sum(axis=1, keepdims=True) // 2, axis=1)
            x = np.take_along_axis(standards.x, middle[:, None], axis=1)
            precision[standards.rows] = (100 * fitted.fit.standard_error(x, fitted.fit.value(x)) / x)[:, 0]
    return precision


def _trend(level: Floats, response: Floats, used: Flags) -> tuple[Floats, Flags]:
    """The % change along a straight line of the IS's response against the level, and whether it is worth a warning."""
    dx = np.where(used, level - mean(level, used)[:, None], 0.0)
    dy = np.where(used, response / mean(response, used)[:, None] - 1, 0.0)
    sxx, freedom = np.where(distinct(level, used) > 1, (dx * dx).sum(axis=1), np.nan), used.sum(axis=1) - 2
    slope = (dx * dy).sum(axis=1) / sxx
    slope_error = np.sqrt(((dy - slope[:, None] * dx) ** 2).sum(axis=1) / freedom / sxx)
    low, high = extremes(level, used)
    change = 100 * slope * (high - low)
    return change, (np.abs(change) > TREND) & (np.abs(slope) > t_quantiles(0.975, freedom) * slope_error)


def _exponent(grid: BatchArrays, row: int) -> float:
    """d ln A / d ln C of an IS: 1 for a straight line through the origin, NaN where nothing tells."""
    known, model = grid.compounds[row].coefficients, grid.settings[row].curve_model
    if known and model.degree != 1:
        # Without an amount, only a power curve's exponent is known: it is the same everywhere.
        amount = np.array([[grid.compounds[row].concentration or (1.0 if model.logarithmic else np.nan)]])
        unused = np.zeros((1, 1), dtype=bool)
        fit = model.fit("ignore", "none", amount, amount, amount, unused, np.array([model.completed(known)])).fit
        return float((amount * fit.slope(amount) / (1 if model.logarithmic else fit.value(amount))).item())
    columns = own_standards(grid, row)
    x, y = np.log(grid.nominal[row, columns]), np.log(grid.response[row, columns])
    sound = np.isfinite(x * y)
    if distinct(grid.nominal[row, columns], sound) < 3:
        return np.nan
    dx = x[sound] - x[sound].mean()
    return float(dx @ y[sound] / (dx @ dx))


def _advice(benefit: IsBenefit) -> tuple[str, ...]:
    advice: tuple[str, ...] = ()
    if benefit.trends and benefit.trend is not None:
        advice += (
            f"The IS's response {'rises' if benefit.trend > 0 else 'falls'} by {abs(benefit.trend):.0f} % from the "
            "lowest level to the highest. The analytes may add to it or suppress it, or the instrument drifted.",
        )
    if benefit.far:
        advice += (f"It elutes far from its IS (RRT {benefit.rrt:.2f}), which may then not share its losses.",)
    return advice
