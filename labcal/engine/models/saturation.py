"""The Michaelis–Menten curve y = a·x / (b + x) + c, for a response that saturates."""

from collections.abc import Callable, Sequence

import numpy as np

from labcal.engine.arrays import Flags, Floats
from labcal.engine.models.base import Fit, note
from labcal.engine.models.regression import Estimate, Regression, least_squares
from labcal.engine.results import Curve
from labcal.engine.working.steps import Step, said


class MichaelisMenten(Regression):
    label = in_sentence = "Michaelis–Menten"
    formula = "y = a·x / (b + x), plus an offset unless the origin is forced"
    levels, iterative = 3, True
    symbols = "a", "b", "c"
    expression, slope_formula = "a · x / (b + x) + c", "a · b / (b + x̂)²"
    inverse, solvable = "b · (y − c) / (a − (y − c))", "(y − c) / a < 1"
    sheet_axes, sheet_expression = ("x / (b + x)", "y"), "c + a · x"

    def estimate(self, x: Floats, y: Floats, weights: Floats, forced: bool, problems: list[str | None]) -> Estimate:
        coefficients, count = np.full((len(x), 3), np.nan), 3 - forced
        for row, used in enumerate(weights > 0):
            if problems[row] is None:
                coefficients[row] = _search(x[row, used], y[row, used], weights[row, used], not forced)
        unbent = "The standards do not follow a saturation curve. A linear or quadratic one may fit them."
        note(problems, np.isnan(coefficients.sum(axis=1)), unbent)
        a, b, _ = coefficients.T[:, :, None]
        spread, fixed = least_squares(np.stack(_gradient(a, b, x)[:count], axis=2), y, weights)[1], (0, int(forced))
        return coefficients, np.pad(spread, ((0, 0), fixed, fixed)), count

    def value(self, fit: Fit, x: Floats) -> Floats:
        a, b, c = fit.columns
        return a * x / (b + x) + c

    def solve(self, fit: Fit, y: Floats) -> Floats:
        a, b, c = fit.columns
        filled = (y - c) / a
        return np.where(filled < 1, b * filled / (1 - filled), np.nan)

    def slope(self, fit: Fit, x: Floats) -> Floats:
        a, b, _ = fit.columns
        return a * b / (b + x) ** 2

    def gradient(self, fit: Fit, x: Floats) -> list[Floats]:
        return _gradient(fit.columns[0], fit.columns[1], x)

    def on_branch(self, fit: Fit, x: Floats) -> Flags:
        return x > -fit.columns[1]  # beyond its pole lies another branch

    def fault(self, given: Sequence[float]) -> str | None:
        if len(given) in (2, 3) and given[0] != 0 and given[1] > 0:
            return None
        return "the coefficients of a saturation curve are [a, b] or [a, b, c], with b above zero and a not zero"

    def fit_steps(self, curve: Curve) -> list[Step]:
        return [said("Fit", "by iteration", "The coefficients minimise Σ w · (y − ŷ)². There is no closed formula.")]

    def equation(self, curve: Curve, shown: Callable[[float], str]) -> str:
        a, b, c = (shown(each) for each in curve.coefficients or ())
        return f"y = {a}·x / ({b} + x)" + f" + {c}" * (c != "0")

    def sheet_coefficients(self, forced: bool) -> dict[str, str]:
        return {"a": "t1"} if forced else {"a": "t1", "c": "t0"}


def _gradient(a: Floats, b: Floats, x: Floats) -> list[Floats]:
    return [x / (b + x), -a * x / (b + x) ** 2, np.ones(x.shape)]


def _search(x: Floats, y: Floats, weights: Floats, offset: bool) -> tuple[float, float, float]:
    """a, b and c of y = a·x / (b + x) + c; NaN where the best b is zero or infinite, so that nothing saturates.

    For a given b the rest is linear, which leaves a search in one dimension that needs no starting guess.
    """
    root = np.sqrt(weights / weights.max())

    def project(log_b: float) -> tuple[Floats, Floats]:
        """The best a and c for this b, and the weighted residuals."""
        design = np.column_stack([x / (np.exp(log_b) + x), np.ones(len(x))][: 1 + offset]) * root[:, None]
        scale = np.linalg.norm(design, axis=0)
        if not np.isfinite(design / scale).all():
            return np.full(1 + offset, np.nan), np.full(len(x), np.inf)
        linear = np.linalg.lstsq(design / scale, y * root)[0] / scale
        return linear, y * root - design @ linear

    def gradient(log_b: float) -> float:
        linear, residuals = project(log_b)
        return float(linear[0] * (residuals * root) @ (x / (np.exp(log_b) + x) ** 2))

    trials = np.arange(np.log(x[x > 0].min() / 1e3), np.log(x.max() * 1e5), 0.5)
    log_b = _minimum(lambda at: float(np.linalg.norm(project(at)[1])), gradient, trials)
    if log_b is None:
        return np.nan, np.nan, np.nan
    linear = project(log_b)[0]
    return float(linear[0]), float(np.exp(log_b)), float(linear[1]) if offset else 0.0


def _minimum(misfit: Callable[[float], float], gradient: Callable[[float], float], trials: Floats) -> float | None:
    """The best trial, refined as a root of the gradient: comparing misfits alone would give only half the digits."""
    from scipy.optimize import brentq  # slow to import

    best = int(np.argmin([misfit(at) for at in trials]))
    if not 0 < best < len(trials) - 1:
        return None
    try:
        return float(brentq(gradient, trials[best - 1], trials[best + 1], xtol=1e-14))
    except (ValueError, RuntimeError):  # the gradient keeps its sign or overflows: the misfit is flat there
        return None
