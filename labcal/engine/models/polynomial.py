"""Linear, quadratic and cubic curves. The functions take a row of coefficients, from c0 up, for each row of x or y."""

from collections.abc import Callable, Sequence

import numpy as np

from labcal.engine.arrays import Floats
from labcal.engine.models.base import Fit
from labcal.engine.models.regression import (
    Estimate,
    Regression,
    data,
    is_forced,
    least_squares,
    sums,
    without_intercept,
)
from labcal.engine.results import Curve
from labcal.engine.working.steps import Step, filled, term, worked, written

EPSILON = float(np.finfo(float).eps)
_BRANCH = "on the branch that holds the lowest standard"


class Polynomial(Regression):
    degree: int

    def estimate(self, x: Floats, y: Floats, weights: Floats, forced: bool, problems: list[str | None]) -> Estimate:
        fitted = least_squares(np.stack([x**power for power in range(forced, self.degree + 1)], axis=2), y, weights)
        return without_intercept(*fitted) if forced else (*fitted, self.degree + 1)

    def value(self, fit: Fit, x: Floats) -> Floats:
        return value(fit.coefficients, x)

    def solve(self, fit: Fit, y: Floats) -> Floats:
        return solve(fit.coefficients, y, fit.anchor)

    def slope(self, fit: Fit, x: Floats) -> Floats:
        return value(derivative(fit.coefficients), x)

    def gradient(self, fit: Fit, x: Floats) -> list[Floats]:
        powers = [np.ones(x.shape)]
        while len(powers) <= self.degree:
            powers.append(powers[-1] * x)
        return powers

    def turns(self, coefficients: Floats) -> Floats | None:
        return turning_points(coefficients) if self.degree > 1 else None

    def fault(self, given: Sequence[float]) -> str | None:
        if len(given) != (count := self.degree + 1):
            return f"a {self.in_sentence} curve has {count} coefficients, starting at c0, and {len(given)} are given"
        flat = "its coefficients describe a flat line, from which no concentration can be read"
        return None if any(given[1:]) else flat

    def fit_steps(self, curve: Curve) -> list[Step]:
        powers = range(is_forced(curve), self.degree + 1)
        steps, known = sums(curve, data(curve, False), powers)
        known |= self.named(curve)
        if powers == range(1, 2):
            return [*steps, worked("Slope", "c1 = T1 / S2", known["c1"], **known)]
        if powers == range(2):
            steps.append(worked("Slope", "c1 = (S0 · T1 − S1 · T0) / (S0 · S2 − S1²)", known["c1"], **known))
            return [*steps, worked("Intercept", "c0 = (T0 − c1 · S1) / S0", known["c0"], **known)]
        note = "The coefficients are the one solution of these equations; put in, they give the sums above."
        for first in powers:
            side = " + ".join(f"c{power} · S{first + power}" for power in powers)
            label = f"Normal equation {first - powers[0] + 1}"
            steps.append(written(label, f"T{first} = {side}", filled(side, **known), known[f"T{first}"], "", note))
            note = ""
        return steps

    def equation(self, curve: Curve, shown: Callable[[float], str]) -> str:
        terms = [shown(each) for each in curve.coefficients or ()]
        powers = [each + power for each, power in zip(terms, ("", "·x", "·x²", "·x³"), strict=False) if each != "0"]
        return f"y = {' + '.join(powers) or 0}"

    def sheet_coefficients(self, forced: bool) -> dict[str, str]:
        return {f"c{power}": f"t{power}" for power in range(forced, self.degree + 1)}


class Linear(Polynomial):
    label, synonyms = "Linear", "lin|line|1st order|linear through zero"
    formula = "y = c0 + c1·x"
    degree, levels = 1, 2
    symbols = "c0", "c1"
    expression, slope_formula, inverse = "c0 + c1 · x", "c1", "(y − c0) / c1"


class Quadratic(Polynomial):
    label, synonyms = "Quadratic", "quad|2nd order|second order"
    formula = f"y = c0 + c1·x + c2·x², solved {_BRANCH}"
    degree, levels, level_limits = 2, 3, ("min_levels_quadratic",)
    symbols = "c0", "c1", "c2"
    expression, slope_formula = "c0 + c1 · x + c2 · x²", "c1 + 2 · c2 · x̂"
    solving_note = f"The root {_BRANCH}."

    def inverse_at(self, curve: Curve, x: float) -> str:
        _, c1, c2 = self.named(curve).values()
        rising = c1 + 2 * c2 * x >= 0
        root = f"{'+' if rising else '−'} √(c1² + 4 · c2 · (y − c0))"
        return f"2 · (y − c0) / (c1 {root})" if rising == (c1 > 0) else f"(−c1 {root}) / (2 · c2)"


class Cubic(Polynomial):
    label, synonyms = "Cubic", "3rd order|third order"
    formula = f"y = c0 + c1·x + c2·x² + c3·x³, solved {_BRANCH}"
    degree, levels, level_limits = 3, 4, ("min_levels_cubic", "min_levels_quadratic")
    symbols = "c0", "c1", "c2", "c3"
    expression, slope_formula = "c0 + c1 · x + c2 · x² + c3 · x³", "c1 + 2 · c2 · x̂ + 3 · c3 · x̂²"
    solving_note = f"Found by iteration {_BRANCH}. Put into the curve, it gives y back."

    def solve_step(self, curve: Curve, y: float, x: float, label: str) -> Step:
        numbers = f"{filled(self.expression, x=x, **self.named(curve))} = {term(y)}"
        return written(label, f"x̂ solves {self.expression} = y", numbers, x, "", self.solving_note)


def value(coefficients: Floats, x: Floats) -> Floats:
    total = np.broadcast_to(coefficients[:, -1:], x.shape)
    for power in range(coefficients.shape[1] - 2, -1, -1):
        total = total * x + coefficients[:, power, None]
    return total


def derivative(coefficients: Floats) -> Floats:
    slopes: Floats = coefficients[:, 1:] * np.arange(1, coefficients.shape[1])
    return slopes


def turning_points(coefficients: Floats) -> Floats:
    """The two x at which each curve turns; NaN or infinite where it has fewer."""
    c, b, a = np.pad(derivative(coefficients), ((0, 0), (0, 4 - coefficients.shape[1]))).T
    discriminant = b * b - 4 * a * c
    half = -(b + np.copysign(np.sqrt(np.where(discriminant > 0, discriminant, np.nan)), b)) / 2
    return np.stack([half / a, c / half], axis=1)


def solve(coefficients: Floats, y: Floats, anchor: Floats) -> Floats:
    """The x with this y on the monotonic branch that holds `anchor`; NaN where that branch never reaches y."""
    if coefficients.shape[1] == 2:
        return (y - coefficients[:, :1]) / coefficients[:, 1:]
    turns, start = turning_points(coefficients), anchor[:, None]
    left = np.max(turns, axis=1, where=turns <= start, initial=-np.inf, keepdims=True)
    right = np.min(turns, axis=1, where=turns > start, initial=np.inf, keepdims=True)
    reach = np.where(start == 0, 1.0, np.abs(start))
    inside = (np.maximum(left, start - reach) + np.minimum(right, start + reach)) / 2
    direction = np.sign(value(derivative(coefficients), inside))
    if coefficients.shape[1] == 3:
        return _quadratic(coefficients, y, direction)
    return _cubic(coefficients * direction, y * direction, inside, reach, left, right)


def _quadratic(coefficients: Floats, y: Floats, direction: Floats) -> Floats:
    c0, c1, c2 = coefficients.T[:, :, None]
    discriminant = c1 * c1 + 4 * c2 * (y - c0)
    discriminant[(discriminant < 0) & (discriminant > -1e-12 * c1 * c1)] = 0  # the summit itself
    slope = direction * np.sqrt(discriminant)
    # Of the two forms of the root, the one that adds like signs: the other cancels when c2 is small.
    x: Floats = np.where(direction * c1 > 0, 2 * (y - c0) / (c1 + slope), (slope - c1) / (2 * c2))
    return x


def _cubic(rising: Floats, y: Floats, start: Floats, reach: Floats, left: Floats, right: Floats) -> Floats:
    """Newton's method, kept inside a bracket. The closed form loses every digit on a nearly straight curve."""
    low, high = np.broadcast_to(start, y.shape), np.broadcast_to(start, y.shape)
    for _ in range(120):
        down, up = (value(rising, low) > y) & (low > left), (value(rising, high) < y) & (high < right)
        if not (down | up).any():
            break
        low, high = (
            np.where(down, np.maximum(start - reach, left), np.where(up, high, low)),
            np.where(up, np.minimum(start + reach, right), np.where(down, low, high)),
        )
        reach = reach * 8
    slack = 1e-12 * np.abs(y)
    unsettled = (value(rising, low) <= y + slack) & (value(rising, high) >= y - slack)
    x = np.where(unsettled, (low + high) / 2, np.nan)
    slopes, sizes = derivative(rising), np.abs(rising)
    for _ in range(200):
        miss = value(rising, x) - y
        low, high = np.where(miss < 0, x, low), np.where(miss > 0, x, high)
        newton = x - miss / value(slopes, x)
        better = np.where((newton >= low) & (newton <= high), newton, (low + high) / 2)
        close = np.abs(miss) <= 4 * EPSILON * value(sizes, np.abs(x))
        moving = unsettled & (better != x) & ~(close & (better != newton))
        x, unsettled = np.where(moving, better, x), moving & ~close
        if not unsettled.any():
            break
    return x
