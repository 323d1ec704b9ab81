"""Fitting compounds to their standards and reading every run from the curves."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from msgspec.structs import replace

from labcal.engine import quantified as codes
from labcal.engine.arrays import NOISE, Flags, Floats, Places, distinct, extremes, mean, numbers, rsd
from labcal.engine.batch.arrays import BatchArrays
from labcal.engine.method import Settings
from labcal.engine.models.base import Fitted
from labcal.engine.quantitation.base import NO_IS, Axes
from labcal.engine.results import Curve, TrackCorrection
from labcal.engine.standards import Standards, choose, points
from labcal.engine.studies import din32645
from labcal.engine.t_distribution import t_quantiles

NO_RANGE = "From known coefficients without standards: there is no calibrated range and no uncertainty."
_FIGURES = ("mean_rf", "rsd", "r2", "rse", "decision_limit", "detection_limit", "quantification_limit")


@dataclass(eq=False)
class Readings:
    """The curves and results of a batch while they are being worked out. Concentrations are before dilution."""

    grid: BatchArrays
    curves: dict[int, Curve] = field(default_factory=dict)
    fits: list[tuple[Settings, Standards, Fitted]] = field(default_factory=list)
    notes: dict[tuple[int, int], str] = field(default_factory=dict)  # on single results
    lines: list[str] = field(default_factory=list)  # that go with all of them
    warnings: list[str] = field(default_factory=list)
    track_correction: TrackCorrection | None = None
    withheld: bool = False

    def __post_init__(self) -> None:
        shape = self.grid.response.shape
        self.status = np.full(shape, codes.NO_CURVE, dtype=np.int8)
        self.used = np.zeros(shape, dtype=bool)
        self.concentration, self.standard_error, self.t, self.x, self.y, self.error = np.full((6, *shape), np.nan)
        self.track_deviation = np.full(shape[1], np.nan)

    def set_range(self, row: int, lowest: float, highest: float) -> None:
        """Gives a curve this calibrated range, and holds the solutions as they were injected against it."""
        found = self.concentration[row] * self.grid.factor[row] / self.grid.dilution[row]
        sides = [found < lowest * (1 - NOISE), found > highest * (1 + NOISE)]
        read = (self.status[row] <= codes.ABOVE_RANGE) & np.isfinite(found)
        self.status[row, read] = np.select(sides, [codes.BELOW_RANGE, codes.ABOVE_RANGE], codes.OK)[read]
        self.curves[row] = replace(self.curves[row], lowest=lowest, highest=highest)


def fit_curves(
    settings: Settings, x: Floats, y: Floats, level: Floats, used: Flags, known: Floats | None = None
) -> Fitted:
    """Fits one curve to each row of standards, with the model, origin and weighting of `settings`."""
    return settings.curve_model.fit(settings.origin, settings.weighting, x, y, level, used, known)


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
        model = settings.curve_model
        known = (
            np.array([model.completed(grid.compounds[row].coefficients or ()) for row in members]) if given else None
        )
        # A fit counts the levels above zero. With a single standard, the blank has to count as the second.
        level = np.where(grid.single_point[members, None] & (standards.level == 0), NOISE**2, standards.level)
        fitted = fit_curves(settings, standards.x, standards.y, level, standards.used, known)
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
        status[grid.saturated[members]] = codes.ABOVE_RANGE
        status[settings.mode.lacks_is(grid, members, axes)] = codes.NO_INTERNAL_STANDARD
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


def _range_status(grid: BatchArrays, standards: Standards, x: Floats) -> Places:
    counted = standards.used & (standards.x > 0)
    low, high = extremes(standards.x, counted)
    unbounded = np.isnan(low) | (
        (grid.of_role("surrogate") | grid.extracted)[standards.rows] & (distinct(standards.level, counted) == 1)
    )
    low, high = np.where(unbounded, 0, low)[:, None], np.where(unbounded, np.inf, high)[:, None]
    return np.where(
        x < low * (1 - NOISE), codes.BELOW_RANGE, np.where(x > high * (1 + NOISE), codes.ABOVE_RANGE, codes.OK)
    )


def _why_no_standards(grid: BatchArrays, row: int, left_out: list[str | None]) -> str:
    if not left_out:
        return "There are no calibration standards, and no earlier calibration was given."
    if set(left_out) == {NO_IS}:
        return f"Its internal standard, {grid.settings[row].internal_standard}, is missing from every standard."
    if not grid.detected[row, grid.standards].any():
        return "It has no peak in any standard."
    return "Every standard is left out."


def read_back(standards: Standards, found: Floats) -> Floats:
    """The % error of each standard, given the x that the curve reads for it."""
    return np.where(standards.x > 0, 100 * (found - standards.x) / standards.x, np.nan)


def describe(
    grid: BatchArrays,
    axes: Axes,
    settings: Settings,
    standards: Standards,
    fitted: Fitted,
    error: Floats,
    series: str | None,
) -> list[Curve]:
    """Each fitted curve as a `Curve`, with its statistics."""
    fit, counted = fitted.fit, standards.used & (standards.x > 0)
    with_rf = counted & (series is None)  # a spiked sample's y / x is no response factor
    spare = counted.sum(axis=1) - fitted.parameters
    rse = np.sqrt(np.where(counted, error**2, 0.0).sum(axis=1) / np.where(spare > 0, spare, np.nan))
    statistics = (mean(standards.rf, with_rf), rsd(standards.rf, with_rf), fitted.r2, rse)
    rows = zip(
        standards.rows.tolist(),
        zip(*map(numbers, (*statistics, *_limits(axes, settings, standards, fitted, series))), strict=True),
        points(grid, axes, standards, error, fitted.weights),
        distinct(standards.level, counted).tolist(),
        zip(*map(numbers, (*extremes(standards.level, counted), fit.s)), strict=True),
        strict=True,
    )
    coefficients, freedom = (fit.coefficients + 0.0).tolist(), fit.freedom.tolist()  # adding zero turns −0 into 0
    covariance = fit.spread @ fit.spread.transpose(0, 2, 1)
    has_covariance = (np.isfinite(covariance).all(axis=(1, 2)) & np.isfinite(fit.s)).tolist()
    matrices = covariance.tolist()
    amount, unit = "Concentration" if series is None else "Amount added", grid.method.unit
    x_label, y_label = settings.mode.axis_labels(settings, amount, unit and f" ({unit})")
    polygon = not settings.curve_model.symbols
    return [
        Curve(
            grid.compounds[row].name,
            series,
            settings.model,
            settings.origin,
            settings.weighting,
            None if fitted.problems[at] else tuple(coefficients[at]),
            **dict(zip(_FIGURES, figures, strict=True)),
            points=own_points,
            problem=fitted.problems[at],
            role=grid.compounds[row].role,
            quantitation=settings.quantitation,
            internal_standard=grid.settings[row].internal_standard,
            x_label=x_label,
            y_label=y_label,
            known=series is None and grid.compounds[row].coefficients is not None,
            levels=levels,
            lowest=lowest,
            highest=highest,
            monotonic=fitted.monotonic[at],
            residual_sd=s,
            degrees_of_freedom=0 if fitted.problems[at] else freedom[at],
            covariance=tuple(map(tuple, matrices[at])) if has_covariance[at] else None,
            knots=tuple(map(tuple, fit.nodes[at].tolist())) if polygon and at in fit.nodes else (),
        )
        for at, (row, figures, own_points, levels, (lowest, highest, s)) in enumerate(rows)
    ]


def _limits(axes: Axes, settings: Settings, standards: Standards, fitted: Fitted, series: str | None) -> list[Floats]:
    """The DIN 32645 limits, as concentrations. Only an unweighted straight line has them."""
    count = len(standards.rows)
    if (settings.model, settings.weighting, fitted.parameters, series) != ("linear", "none", 2, None):
        return [np.full(count, np.nan)] * 3
    x, used = standards.x, standards.used
    scale = 1.0 if settings.mode.calibrates_is else mean(1 / axes.x_factor[standards.cells], used)
    if settings.origin == "include":
        x, used = np.hstack([x, np.zeros((count, 1))]), np.hstack([used, np.ones((count, 1), dtype=bool)])
    return [limit * scale for limit in din32645.limits(fitted.fit, x, used)]
