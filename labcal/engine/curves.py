"""From fitted arrays to `Curve` values, with their statistics."""

import numpy as np

from labcal.engine.arrays import Floats, distinct, extremes, mean, numbers, rsd
from labcal.engine.batch.arrays import BatchArrays
from labcal.engine.fitting import Fitted
from labcal.engine.method import Settings
from labcal.engine.quantitation.axes import Axes, labels
from labcal.engine.results import Curve
from labcal.engine.standards import Standards, points
from labcal.engine.studies import din32645

_FIGURES = ("mean_rf", "rsd", "r2", "rse", "decision_limit", "detection_limit", "quantification_limit")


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
    x_label, y_label = labels(settings, grid.method.unit, added=series is not None)
    polygon = settings.model == "point_to_point"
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
    """In units of concentration."""
    count = len(standards.rows)
    if (settings.model, settings.weighting, fitted.parameters, series) != ("linear", "none", 2, None):
        return [np.full(count, np.nan)] * 3
    x, used = standards.x, standards.used
    scale = 1.0 if settings.quantitation == "internal_nonlinear" else mean(1 / axes.x_factor[standards.cells], used)
    if settings.origin == "include":
        x, used = np.hstack([x, np.zeros((count, 1))]), np.hstack([used, np.ones((count, 1), dtype=bool)])
    return [limit * scale for limit in din32645.limits(fitted.fit, x, used)]
