"""A curve as a line to plot, with its band, from the stored `Curve` alone."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from labcal.engine.arrays import Floats, numbers
from labcal.engine.models import MODELS, point_to_point
from labcal.engine.models.base import Fit
from labcal.engine.results import Curve
from labcal.engine.t_distribution import t_quantile


class Trace(NamedTuple):
    """Empty where there is no curve. `low` and `high` are empty where it has no uncertainty."""

    x: list[float]
    y: list[float]
    low: list[float]
    high: list[float]


def trace(
    curve: Curve, start: float | None = None, end: float | None = None, *, steps: int = 60, log: bool = False
) -> Trace:
    """The curve from `start` to `end`, by default over its standards, or for an addition from where it meets y = 0.

    The band holds one new response with 95 % confidence, so its width along x is a result's interval. For an addition
    it is the band of the curve itself, because the amount is read from the curve alone.
    """
    if curve.coefficients is None:
        return Trace([], [], [], [])
    known = [point.x for point in curve.points if point.x is not None and (point.x > 0 or not log)]
    if curve.addition and not log:
        known.append(curve.addition.x or 0.0)
    start, end = min(known, default=0.0) if start is None else start, max(known, default=1.0) if end is None else end
    x = np.geomspace(start, end, steps) if log and start > 0 and end > 0 else np.linspace(start, end, steps)
    x = np.union1d(x, [corner for corner, _ in curve.knots if start < corner < end])[None]

    with np.errstate(all="ignore"):
        fit = restore(curve)
        baseline = curve.addition.baseline if curve.addition else None
        # The power convention mirrors the curve about the unspiked response.
        y = fit.value(x) if baseline is None else baseline + np.sign(x) * fit.value(np.abs(x))
        scatter = np.sqrt(fit.curve_variance(x)) if curve.addition else fit.scatter(x, y)
        half = t_quantile(0.975, curve.degrees_of_freedom) * scatter
        low, high = (y * np.exp(-half), y * np.exp(half)) if fit.model.logarithmic else (y - half, y + half)
        if fit.model.logarithmic and baseline is None:
            low, high = np.where(y == 0, 0.0, low), np.where(y == 0, 0.0, high)
    drawn = np.isfinite(y) & fit.model.on_branch(fit, x)
    if baseline is not None or not np.isfinite([low[drawn], high[drawn]]).all():
        return Trace(numbers(x[drawn]), numbers(y[drawn]), [], [])
    return Trace(*(numbers(values[drawn]) for values in (x, y, low, high)))


def restore(curve: Curve) -> Fit:
    """The fit that a stored curve came from, as a `Fit` of one row."""
    coefficients = np.array([curve.coefficients or ()], dtype=float)
    used = np.array([(p.x, p.weight, p.nominal) for p in curve.points if p.used], dtype=float).reshape(-1, 3)
    above_zero = used[used[:, 0] > 0, 0]
    fit = Fit(
        model=MODELS[curve.model],
        weighting=curve.weighting,
        coefficients=coefficients,
        anchor=np.array([above_zero.min() if len(above_zero) else 0.0]),
        s=np.array([curve.residual_sd], dtype=float),
        freedom=np.array([curve.degrees_of_freedom]),
        spread=_square_root(curve.covariance, coefficients.shape[1])[None],
        nodes={0: np.array(curve.knots)} if curve.knots else {},
    )
    if curve.weighting == "1/s2" and len(used):
        return replace(fit, nodes={0: point_to_point.knots_of(*used.T, through_zero=False)})
    return fit


def _square_root(covariance: tuple[tuple[float, ...], ...] | None, size: int) -> Floats:
    if covariance is None:
        return np.full((size, size), np.nan)
    matrix = np.array(covariance)
    scale = np.sqrt(np.diagonal(matrix))
    scale = np.where(scale > 0, scale, 1.0)
    values, vectors = np.linalg.eigh(matrix / scale / scale[:, None])
    root: Floats = scale[:, None] * vectors * np.sqrt(np.maximum(values, 0))
    return root
