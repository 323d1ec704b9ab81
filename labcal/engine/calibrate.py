"""Fitting compounds to their standards and reading every run from the curves."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from labcal.engine import quantified as codes
from labcal.engine.arrays import NOISE, Flags, Floats, Places, distinct, extremes
from labcal.engine.batch.arrays import BatchArrays
from labcal.engine.curves import describe, read_back
from labcal.engine.fitting import Fitted, fit_curves
from labcal.engine.method import Settings
from labcal.engine.quantitation.axes import Axes
from labcal.engine.results import Curve
from labcal.engine.standards import NO_IS, Standards, choose
from labcal.engine.t_distribution import t_quantiles

NO_RANGE = "From known coefficients without standards: there is no calibrated range and no uncertainty."


@dataclass(eq=False)
class Readings:
    """The cells of a `Quantified` while they are being filled in. Concentrations are before dilution."""

    grid: BatchArrays
    curves: dict[int, Curve] = field(default_factory=dict)
    fits: list[tuple[Settings, Standards, Fitted]] = field(default_factory=list)
    notes: dict[tuple[int, int], str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        shape = self.grid.response.shape
        self.status = np.full(shape, codes.NO_CURVE, dtype=np.int8)
        self.used = np.zeros(shape, dtype=bool)
        self.concentration, self.standard_error, self.t, self.x, self.y, self.error = np.full((6, *shape), np.nan)


def fitted_groups(
    grid: BatchArrays, axes: Axes, rows: Places, columns: Places
) -> Iterator[tuple[Settings, Standards, Fitted]]:
    """Fits the rows, those with like settings together."""
    groups: dict[tuple[Settings, bool], list[int]] = {}
    any_is = {each: each._replace(internal_standard=None) for each in set(grid.settings)}
    for row in rows.tolist():
        given = grid.compounds[row].coefficients is not None
        groups.setdefault((any_is[grid.settings[row]], given), []).append(row)
    for (settings, given), members in groups.items():
        standards = choose(grid, axes, settings, np.array(members), columns)
        coefficients = np.array([_known(grid, row) for row in members]) if given else None
        fitted = fit_curves(settings, standards.x, standards.y, standards.level, standards.used, coefficients)
        for at in np.flatnonzero(~standards.used.any(axis=1)).tolist():
            if not given:
                fitted.problems[at] = _why_no_standards(grid, members[at], standards.left_out[at])
        yield settings, standards, fitted


def calibrate(grid: BatchArrays, axes: Axes, rows: Places, columns: Places, into: Readings) -> None:
    """Fits `rows` to the standards in `columns`, and enters their curves and all their runs' results."""
    for settings, standards, fitted in fitted_groups(grid, axes, rows, columns):
        into.fits.append((settings, standards, fitted))
        fit, members = fitted.fit, standards.rows
        x_factor, y = axes.x_factor[members], grid.response[members] * axes.y_factor[members]
        x = fit.solve(y)
        error = read_back(standards, x[:, columns])
        concentration = x / x_factor

        status = _range_status(grid, standards, x)
        status[~grid.detected[members]] = codes.NOT_DETECTED
        status[grid.detected[members] & ~np.isfinite(concentration)] = codes.NO_SOLUTION
        status[lacks_is(grid, settings, members, y_factor=axes.y_factor[members])] = codes.NO_INTERNAL_STANDARD
        status[[problem is not None for problem in fitted.problems]] = codes.NO_CURVE

        into.status[members], into.concentration[members] = status, concentration
        into.x[members], into.y[members] = x, y
        into.standard_error[members] = fit.standard_error(x, y) / x_factor
        into.t[members] = t_quantiles(0.975, fit.freedom)[:, None]
        into.used[standards.cells], into.error[standards.cells] = standards.used, error
        curves = describe(grid, axes, settings, standards, fitted, error, None)
        for row, curve in zip(members.tolist(), curves, strict=True):
            into.curves[row] = curve
            if curve.known and curve.lowest is None:
                into.notes |= {(row, column): NO_RANGE for column in np.flatnonzero(grid.detected[row]).tolist()}


def lacks_is(grid: BatchArrays, settings: Settings, rows: Places, y_factor: Floats) -> Flags:
    if settings.quantitation == "internal_nonlinear":
        standard = grid.is_row[rows]
        return ~(grid.response[standard] > 0) | np.isnan(grid.is_amount[rows])
    return np.isnan(y_factor)


def _range_status(grid: BatchArrays, standards: Standards, x: Floats) -> Places:
    counted = standards.used & (standards.x > 0)
    low, high = extremes(standards.x, counted)
    unbounded = np.isnan(low) | (grid.of_role("surrogate")[standards.rows] & (distinct(standards.level, counted) == 1))
    low, high = np.where(unbounded, 0, low)[:, None], np.where(unbounded, np.inf, high)[:, None]
    return np.where(
        x < low * (1 - NOISE), codes.BELOW_RANGE, np.where(x > high * (1 + NOISE), codes.ABOVE_RANGE, codes.OK)
    )


def _known(grid: BatchArrays, row: int) -> tuple[float, ...]:
    """The method's coefficients at the full length of the model's."""
    given, model = grid.compounds[row].coefficients or (), grid.settings[row].model
    if model == "average_rf":
        return 0.0, given[-1]
    return (*given, 0.0)[:3] if model == "michaelis_menten" else given


def _why_no_standards(grid: BatchArrays, row: int, left_out: list[str | None]) -> str:
    if not left_out:
        return "There are no calibration standards, and no earlier calibration was given."
    if set(left_out) == {NO_IS}:
        return f"Its internal standard, {grid.settings[row].internal_standard}, is missing from every standard."
    if not grid.detected[row, grid.standards].any():
        return "It has no peak in any standard."
    return "Every standard is left out."
