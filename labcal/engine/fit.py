"""Fitted curves of one model and weighting, one to a row, and what can be read from them."""

from dataclasses import dataclass

import numpy as np

from labcal.engine.arrays import Floats, Places
from labcal.engine.method import DEGREES
from labcal.engine.models import point_to_point, polynomials


@dataclass(frozen=True, eq=False)
class Fit:
    """Every method takes and returns one row of values for each curve. A curve that failed gives NaN."""

    model: str
    weighting: str
    coefficients: Floats
    anchor: Floats  # an x on the branch to solve on
    s: Floats  # the weighted residual standard deviation
    freedom: Places
    spread: Floats  # a matrix F for each curve with V = F·Fᵀ: |Fᵀg|² keeps the digits that gᵀVg cancels
    # By row, pairs of (x, y) for a point-to-point curve, and of (x, weight) at each level under 1/s².
    nodes: dict[int, Floats]

    def value(self, x: Floats) -> Floats:
        if self.model in DEGREES:
            return polynomials.value(self.coefficients, x)
        if self.model == "point_to_point":
            y = np.full(x.shape, np.nan)
            for row, knots in self.nodes.items():
                y[row] = point_to_point.value(knots, x[row])
            return y
        a, b, *offset = self._columns
        return a * x**b if self.model == "power" else a * x / (b + x) + offset[0]

    def solve(self, y: Floats) -> Floats:
        if self.model in DEGREES:
            return polynomials.solve(self.coefficients, y, self.anchor)
        if self.model == "point_to_point":
            x = np.full(y.shape, np.nan)
            for row, knots in self.nodes.items():
                x[row] = point_to_point.solve(knots, y[row])
            return x
        a, b, *offset = self._columns
        if self.model == "power":
            return np.where(y > 0, (y / a) ** (1 / b), np.nan)
        filled = (y - offset[0]) / a
        return np.where(filled < 1, b * filled / (1 - filled), np.nan)

    def slope(self, x: Floats) -> Floats:
        """For a power curve, of ln y against x."""
        if self.model in DEGREES:
            return polynomials.value(polynomials.derivative(self.coefficients), x)
        if self.model == "point_to_point":
            return np.full(x.shape, np.nan)
        a, b, *_ = self._columns
        return b / x if self.model == "power" else a * b / (b + x) ** 2

    def gradient(self, x: Floats) -> list[Floats]:
        """g: how the curve at x moves with each coefficient. For a power curve, ln y with ln a and b."""
        if self.model == "power":
            return [np.ones(x.shape), np.log(x)]
        if self.model == "michaelis_menten":
            a, b, _ = self._columns
            return [x / (b + x), -a * x / (b + x) ** 2, np.ones(x.shape)]
        powers = [np.ones(x.shape)]
        while len(powers) < self.coefficients.shape[1]:
            powers.append(powers[-1] * x)
        return powers

    def curve_variance(self, x: Floats) -> Floats:
        """gᵀVg"""
        if self.model == "point_to_point":
            return np.full(x.shape, np.nan)
        projected = self.spread.transpose(0, 2, 1) @ np.stack(self.gradient(x), axis=1)
        variance: Floats = np.einsum("cpx,cpx->cx", projected, projected)
        return variance

    def inverse_weight(self, x: Floats, y: Floats) -> Floats:
        """1 / w₀, for the weight that a standard would have at (|x|, y)."""
        if self.weighting == "1/s2":
            inverse = np.full(x.shape, np.nan)
            for row, levels in self.nodes.items():
                inverse[row] = 1 / np.interp(np.abs(x[row]), levels[:, 0], levels[:, 1])
            return inverse
        return inverse_weights("1/x2" if self.model == "average_rf" else self.weighting, x, y)

    def scatter(self, x: Floats, y: Floats) -> Floats:
        """√(s²/w₀ + gᵀVg): how far one new response at x is expected to lie from the curve."""
        return np.sqrt(self.s[:, None] ** 2 * self.inverse_weight(x, y) + self.curve_variance(x))

    def standard_error(self, x: Floats, y: Floats) -> Floats:
        """Of the x that was solved for from y."""
        return self.scatter(x, y) / np.abs(self.slope(x))

    @property
    def _columns(self) -> list[Floats]:
        return list(self.coefficients.T[:, :, None])


def inverse_weights(weighting: str, x: Floats, y: Floats) -> Floats:
    if weighting in ("1/x", "1/y"):
        return np.abs(x if weighting == "1/x" else y)
    if weighting in ("1/x2", "1/y2"):
        return x * x if weighting == "1/x2" else y * y
    return np.ones(x.shape)
