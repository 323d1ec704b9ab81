"""The power curve y = a·x^b, fitted as a straight line on logarithmic axes."""

from collections.abc import Callable, Sequence

import numpy as np

from labcal.engine.arrays import Floats
from labcal.engine.models.base import Fit
from labcal.engine.models.regression import Estimate, Regression, data, least_squares, sums
from labcal.engine.results import Curve
from labcal.engine.working.steps import Step, figure, said, worked


class Power(Regression):
    label, synonyms = "Power", "log-log|linear log-log"
    formula = "y = a · x^b, fitted as an unweighted straight line to ln y against ln x"
    levels, origins, weighted, logarithmic = 2, ("ignore",), False, True
    symbols = "a", "b"
    expression, slope_formula, inverse, solvable = "a · x^b", "b / x̂", "(y / a)^(1 / b)", "y > 0"
    sheet_axes, sheet_expression = ("LN(x)", "LN(y)"), "LN(a) + b · x"

    def estimate(self, x: Floats, y: Floats, weights: Floats, forced: bool, problems: list[str | None]) -> Estimate:
        coefficients, spread = least_squares(np.stack([np.ones(x.shape), np.log(x)], axis=2), np.log(y), weights)
        coefficients[:, 0] = np.exp(coefficients[:, 0])
        return np.where(coefficients[:, :1] > 0, coefficients, np.nan), spread, 2

    def value(self, fit: Fit, x: Floats) -> Floats:
        a, b = fit.columns
        return a * x**b

    def solve(self, fit: Fit, y: Floats) -> Floats:
        a, b = fit.columns
        return np.where(y > 0, (y / a) ** (1 / b), np.nan)

    def slope(self, fit: Fit, x: Floats) -> Floats:
        return fit.columns[1] / x

    def gradient(self, fit: Fit, x: Floats) -> list[Floats]:
        return [np.ones(x.shape), np.log(x)]  # with ln a, and with b

    def fault(self, given: Sequence[float]) -> str | None:
        if len(given) == 2 and given[0] > 0 and given[1] != 0:
            return None
        return "the coefficients of a power curve are [a, b], with a above zero and b other than zero"

    def fit_steps(self, curve: Curve) -> list[Step]:
        points = data(curve, True)
        steps, known = sums(curve, points, range(2))
        known |= self.named(curve)
        pairs = "; ".join(f"({figure(point.x)}, {figure(point.y)})" for point in points)
        return [
            said("On the log axes", pairs, "From here on, x stands for ln x and y for ln y."),
            *steps,
            worked("Slope", "b = (S0 · T1 − S1 · T0) / (S0 · S2 − S1²)", known["b"], **known),
            worked("Factor", "a = exp((T0 − b · S1) / S0)", known["a"], **known),
        ]

    def equation(self, curve: Curve, shown: Callable[[float], str]) -> str:
        a, b = (shown(each) for each in curve.coefficients or ())
        baseline = curve.addition.baseline if curve.addition else None
        return f"y = {f'{shown(baseline)} + ' if baseline else ''}{a}·x^{b}"

    def sheet_coefficients(self, forced: bool) -> dict[str, str]:
        return {"a": "EXP(t0)", "b": "t1"}


def shifted_power(x: Floats, y: Floats, start: float) -> tuple[float, float]:
    """x0 of y = a·(x + x0)^b by least squares from a first guess, and its standard error; NaN where there is none."""
    from scipy.optimize import least_squares as nonlinear_least_squares  # slow to import

    x_scale, y_scale = float(x.max()), float(np.abs(y).max())
    u, v = x / x_scale, y / y_scale
    floor = -float(u.min())
    shift = max(start / x_scale, floor + 1e-3)
    if not (shift < 1e12 and np.isfinite(v).all()):
        return np.nan, np.nan

    def residuals(guess: Floats) -> Floats:
        misses: Floats = guess[0] * (u + guess[2]) ** guess[1] - v
        return misses

    found = nonlinear_least_squares(
        residuals,
        [1 / (1 + shift), 1.0, shift],
        bounds=([0, 0, floor], np.inf),
        xtol=1e-14,
        ftol=1e-14,
        gtol=1e-14,
        max_nfev=2000,
    )
    if not found.success:
        return np.nan, np.nan
    # Of the way the curve moves with x0, only what a and b cannot imitate pins it down.
    distinct = abs(np.linalg.qr(np.asarray(found.jac)).R[-1, -1])
    free = len(x) > 3 and not found.active_mask.any()
    error = np.linalg.norm(found.fun) / np.sqrt(len(x) - 3) / distinct if free else np.nan
    return float(found.x[2] * x_scale), float(error * x_scale)
