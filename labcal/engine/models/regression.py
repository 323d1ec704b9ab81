"""What the models that are fitted by least squares share: weights, the origin, r², and the sums of their working."""

import math
from abc import abstractmethod
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from labcal.engine.arrays import NOISE, Flags, Floats, distinct, extremes, level_means, level_numbers
from labcal.engine.models.base import FLAT, SINGULAR, CurveModel, Fit, Fitted, inverse_weights, is_flat, note
from labcal.engine.results import Curve
from labcal.engine.working.steps import Step, added, written

Estimate = tuple[Floats, Floats, int]  # the coefficients, R⁻¹ as `least_squares` gives it, and how many were fitted
_POWERS = ("", " · x", " · x²", " · x³", " · x^4", " · x^5", " · x^6")


class Datum(NamedTuple):
    """A point of the fit, in numpy's floats: they overflow to infinity where Python's raise."""

    w: float
    x: float
    y: float


class Regression(CurveModel):
    @abstractmethod
    def estimate(self, x: Floats, y: Floats, weights: Floats, forced: bool, problems: list[str | None]) -> Estimate:
        """The best coefficients; NaN where there are none. A reason for that may be entered in `problems`."""

    def turns(self, coefficients: Floats) -> Floats | None:
        """The x at which each curve turns; None for a model that cannot."""
        return None

    def fit(
        self, origin: str, weighting: str, x: Floats, y: Floats, level: Floats, used: Flags, known: Floats | None = None
    ) -> Fitted:
        problems: list[str | None] = self.too_few(origin, y, level, used) if known is None else [None] * len(x)
        low, high = extremes(x, used & (x > 0))
        x, y = np.where(used, x, 1.0), np.where(used, y, 1.0)
        weights, nodes = _weights(
            self.own_weighting or weighting, x, y, level, used, problems if known is None else [None] * len(x)
        )
        standards = x.shape[1]
        if origin == "include" and known is None:
            zero = np.zeros((len(x), 1))
            x, y = np.hstack([x, zero]), np.hstack([y, zero])
            weights = np.hstack([weights, weights.max(axis=1, keepdims=True, initial=0)])
        if known is None:
            coefficients, spread, parameters = self.estimate(x, y, weights, origin == "force", problems)
        else:
            coefficients, spread, parameters = known, np.zeros((*known.shape, known.shape[1])), 0

        freedom = np.maximum((weights > 0).sum(axis=1) - parameters, 0)
        fit = Fit(self, weighting, coefficients, np.nan_to_num(low), np.ones(len(x)), freedom, spread, nodes)
        on_curve = fit.value(x)
        several = distinct(level, used) > 1
        if known is None:
            note(problems, ~np.isfinite(coefficients.sum(axis=1)), SINGULAR)
            note(problems, is_flat(on_curve, weights > 0, y) & several, FLAT)
        if self.logarithmic:
            y, on_curve = np.log(y), np.log(on_curve)
        failed = np.array([problem is not None for problem in problems], dtype=bool)
        residual = np.where(failed, np.nan, (weights * (y - on_curve) ** 2).sum(axis=1))
        centre = (weights * y).sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)
        r2 = np.where(several, 1 - residual / (weights * (y - centre) ** 2).sum(axis=1), np.nan)
        s = np.sqrt(residual / np.where(freedom > 0, freedom, np.nan))
        coefficients = np.where(failed[:, None], np.nan, coefficients)
        fit = replace(fit, coefficients=coefficients, s=s, spread=spread * s[:, None, None])

        monotonic: list[bool | None] = [None] * len(x)
        if (turns := self.turns(coefficients)) is not None:
            inside = ((turns > low[:, None] * (1 + NOISE)) & (turns < high[:, None] * (1 - NOISE))).any(axis=1)
            monotonic = np.where(failed | np.isnan(low), np.array(None), ~inside).tolist()
        return Fitted(fit, weights[:, :standards], parameters, r2, monotonic, problems)


def data(curve: Curve, logarithmic: bool) -> list[Datum]:
    """The points that a stored curve was fitted to: less any fixed offset, and with an included origin."""
    points = [Datum(*np.array((p.weight, p.x, p.y), dtype=float)) for p in curve.points if p.weight]
    if curve.addition and curve.addition.fixed and curve.coefficients:
        points = [point._replace(y=point.y - curve.coefficients[0]) for point in points]
    if logarithmic:
        baseline = (curve.addition and curve.addition.baseline) or 0.0
        return [Datum(w, math.log(x), math.log(y - baseline)) for w, x, y in points]
    if curve.origin == "include" and points and not curve.known:
        points.append(Datum(max(point.w for point in points), 0.0, 0.0))
    return points


def sums(curve: Curve, points: list[Datum], powers: range) -> tuple[list[Step], dict[str, float]]:
    """The working of the sums S and T that the normal equations need, and their values by symbol."""
    steps, values = [], {}
    for letter, among in (("S", range(2 * powers[0], 2 * powers[-1] + 1)), ("T", powers)):
        for power in among:
            with_y, symbol = letter == "T", f"{letter}{power}"
            terms = [point.w * point.x**power * (point.y if with_y else 1) for point in points]
            of = ("w" * (curve.weighting != "none") + _POWERS[power] + " · y" * with_y).removeprefix(" · ") or "1"
            steps.append(written(f"Sum of {of}", f"{symbol} = Σ {of}", added(terms), sum(terms)))
            values[symbol] = sum(terms)
    return steps, values


def is_forced(curve: Curve) -> bool:
    """Whether a stored curve's intercept was fixed rather than fitted."""
    return curve.addition.fixed if curve.addition else curve.origin == "force"


def least_squares(columns: Floats, y: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Coefficients, and R⁻¹ such that (XᵀWX)⁻¹ = R⁻¹·R⁻ᵀ. `columns` is curves × points × p. NaN where singular."""
    count, points, width = columns.shape
    if points < width:
        return np.full((count, width), np.nan), np.full((count, width, width), np.nan)
    root = np.sqrt(weights)
    design, target = columns * root[:, :, None], (y * root)[:, :, None]
    # Scaling by powers of two is exact, so it costs no digits of its own.
    scale = np.exp2(np.round(np.log2(np.abs(design).max(axis=1, keepdims=True))))
    design = design / scale
    sound = np.isfinite(design).all(axis=(1, 2)) & np.isfinite(target).all(axis=(1, 2))
    design[~sound] = 0
    q, r = np.linalg.qr(design)
    sound &= np.abs(np.diagonal(r, axis1=1, axis2=2)).min(axis=1) > 1e-11
    r[~sound] = np.eye(width)
    inverse = np.where(sound[:, None, None], np.linalg.inv(r), np.nan)
    solution = inverse @ (q.transpose(0, 2, 1) @ target)
    solution += inverse @ (q.transpose(0, 2, 1) @ (target - design @ solution))
    return solution[:, :, 0] / scale[:, 0], inverse / scale.transpose(0, 2, 1)


def without_intercept(coefficients: Floats, spread: Floats) -> Estimate:
    """An estimate that was fitted without c0, with c0 put in as 0."""
    return np.pad(coefficients, ((0, 0), (1, 0))), np.pad(spread, ((0, 0), (1, 0), (1, 0))), coefficients.shape[1]


def _weights(
    weighting: str, x: Floats, y: Floats, level: Floats, used: Flags, problems: list[str | None]
) -> tuple[Floats, dict[int, Floats]]:
    """Each standard's weight, and under 1/s² the pairs of (x, weight) at each curve's levels."""
    if weighting != "1/s2":
        return np.where(used, 1 / inverse_weights(weighting, x, y), 0.0), {}
    weights, nodes = np.zeros(x.shape), {}
    for row in np.flatnonzero(used.any(axis=1)).tolist():
        numbers, responses = level_numbers(level[row, used[row]]), y[row, used[row]]
        means, counts = level_means(responses, numbers), np.bincount(numbers)
        variance = np.bincount(numbers, (responses - means[numbers]) ** 2) / (counts - 1)
        if (variance > (NOISE * means) ** 2).all():
            weights[row, used[row]] = 1 / variance[numbers]
            levels = np.column_stack([level_means(x[row, used[row]], numbers), 1 / variance])
            nodes[row] = levels[np.argsort(levels[:, 0])]
        else:
            problems[row] = problems[row] or "Weighting by 1/s² needs replicates that differ, at every level."
    return weights, nodes
