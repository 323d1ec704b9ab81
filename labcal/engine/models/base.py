"""What every curve model provides, and the fitted curves that it returns."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from labcal.engine.arrays import Flags, Floats, Places, distinct, extremes
from labcal.engine.results import Curve
from labcal.engine.working.steps import Step, worked

Origin = Literal["ignore", "force", "include"]
Weighting = Literal["none", "1/x", "1/x2", "1/y", "1/y2", "1/s2"]

FLAT = "The response does not change with the concentration."
SINGULAR = "The standards do not determine this curve: their levels lie too close together."


class CurveModel(ABC):
    """One shape of calibration curve. It fits many curves at once: in its arrays each row is one curve.

    Formulas are written once, for people; "Show the math" puts numbers into them, and the workbook cell references.
    """

    label: str
    synonyms = ""  # what exports call it, separated by |
    formula: str  # as the PDF's table of formulas explains it
    levels: int  # the fewest above zero, where the origin is not forced
    level_limits: tuple[str, ...] = ()  # the limits beside `min_levels` that can ask for more
    origins: tuple[Origin, ...] = ("ignore", "force", "include")
    weighted = True  # the method chooses the weighting
    own_weighting: Weighting | None = None  # the weighting that the model itself amounts to
    judged_by: Literal["rsd", "regression"] | None = "regression"
    degree: int | None = None  # of a polynomial
    logarithmic = False  # fitted to ln y, so responses must be positive, and `slope` and `gradient` are those of ln y
    iterative = False  # too slow for a draft to try on thousands of choices of standards

    symbols: tuple[str, ...] = ()  # in the order of `Curve.coefficients`
    expression = ""  # y in terms of x
    slope_formula = ""  # at x̂
    inverse = ""  # x in terms of y; empty where it takes iteration
    solvable = ""  # the condition on y for `inverse` to hold
    solving_note = ""

    # The workbook fits y = t0 + t1·x + … with LINEST on these axes, and takes the coefficients from the terms.
    sheet_axes = "x", "y"
    sheet_expression = ""  # the curve on those axes, where it is not `expression`

    @abstractmethod
    def fit(
        self, origin: str, weighting: str, x: Floats, y: Floats, level: Floats, used: Flags, known: Floats | None = None
    ) -> "Fitted":
        """`level` is the nominal concentration, by which replicates are told from levels. `known` replaces the fit."""

    @abstractmethod
    def value(self, fit: "Fit", x: Floats) -> Floats:
        """The y at x."""

    @abstractmethod
    def solve(self, fit: "Fit", y: Floats) -> Floats:
        """The x at y; NaN where the curve never reaches it."""

    @abstractmethod
    def slope(self, fit: "Fit", x: Floats) -> Floats:
        """dy/dx."""

    @abstractmethod
    def gradient(self, fit: "Fit", x: Floats) -> list[Floats]:
        """How the y at x moves with each coefficient."""

    @abstractmethod
    def fault(self, given: Sequence[float]) -> str | None:
        """What is wrong with the coefficients that a method gives in place of a fit."""

    @abstractmethod
    def fit_steps(self, curve: Curve) -> list[Step]:
        """The working from the weighted standards to the coefficients."""

    @abstractmethod
    def equation(self, curve: Curve, shown: Callable[[float], str]) -> str:
        """The curve with its coefficients, each as `shown` writes it."""

    @property
    def in_sentence(self) -> str:
        """The label inside a sentence."""
        return self.label[0].lower() + self.label[1:]

    def fewest_levels(self, origin: str) -> int:
        return self.levels - (origin == "force" and origin in self.origins)

    def completed(self, given: tuple[float, ...]) -> tuple[float, ...]:
        """A method's known coefficients at the model's full length."""
        return (*given, *[0.0] * (len(self.symbols) - len(given)))

    def named(self, curve: Curve) -> dict[str, float]:
        """The coefficients by their symbols."""
        return {name: value for name, value in zip(self.symbols, curve.coefficients or (), strict=False) if name}

    def on_branch(self, fit: "Fit", x: Floats) -> Flags:
        """Where the curve is drawn."""
        return np.ones(x.shape, dtype=bool)

    def inverse_at(self, curve: Curve, x: float) -> str:
        """`inverse`, for the branch that holds x."""
        return self.inverse

    def solve_step(self, curve: Curve, y: float, x: float, label: str) -> Step:
        """The working by which x follows from y."""
        return worked(label, f"x̂ = {self.inverse_at(curve, x)}", x, "", self.solving_note, y=y, **self.named(curve))

    def sheet_coefficients(self, forced: bool) -> dict[str, str]:
        """By symbol, the formula in LINEST's terms t0, t1, …. The workbook copies any other from labcal."""
        return {}

    def too_few(self, origin: str, y: Floats, level: Floats, used: Flags) -> list[str | None]:
        """For each curve, why its standards cannot carry this model; None if they can."""
        needed, levels = self.fewest_levels(origin), distinct(level, used & (level > 0))
        name = self.label if self.in_sentence == self.label else self.label.lower()
        problems: list[str | None] = [
            None
            if count >= needed
            else f"The {name} model needs {needed} levels and has {count}."
            if count
            else "No standard can be used."
            for count in levels.tolist()
        ]
        note(problems, is_flat(y, used, y) & (levels > 1), FLAT)
        return problems


@dataclass(frozen=True, eq=False)
class Fit:
    """Fitted curves of one model and weighting. Values come in one row for each; a curve that failed gives NaN."""

    model: CurveModel
    weighting: str
    coefficients: Floats
    anchor: Floats  # an x on the branch to solve on
    s: Floats  # the weighted residual standard deviation
    freedom: Places
    spread: Floats  # a matrix F for each curve with V = F·Fᵀ: |Fᵀg|² keeps the digits that gᵀVg cancels
    # By row, pairs of (x, y) for a point-to-point curve, and of (x, weight) at each level under 1/s².
    nodes: dict[int, Floats]

    def value(self, x: Floats) -> Floats:
        return self.model.value(self, x)

    def solve(self, y: Floats) -> Floats:
        return self.model.solve(self, y)

    def slope(self, x: Floats) -> Floats:
        return self.model.slope(self, x)

    def curve_variance(self, x: Floats) -> Floats:
        """gᵀVg, with g the model's gradient: the variance of the curve itself at x."""
        if not (gradient := self.model.gradient(self, x)):
            return np.full(x.shape, np.nan)
        projected = self.spread.transpose(0, 2, 1) @ np.stack(gradient, axis=1)
        variance: Floats = np.einsum("cpx,cpx->cx", projected, projected)
        return variance

    def inverse_weight(self, x: Floats, y: Floats) -> Floats:
        """1 / w₀, for the weight that a standard would have at (|x|, y)."""
        if self.weighting == "1/s2":
            inverse = np.full(x.shape, np.nan)
            for row, levels in self.nodes.items():
                inverse[row] = 1 / np.interp(np.abs(x[row]), levels[:, 0], levels[:, 1])
            return inverse
        return inverse_weights(self.model.own_weighting or self.weighting, x, y)

    def scatter(self, x: Floats, y: Floats) -> Floats:
        """√(s²/w₀ + gᵀVg): how far one new response at x is expected to lie from the curve."""
        return np.sqrt(self.s[:, None] ** 2 * self.inverse_weight(x, y) + self.curve_variance(x))

    def standard_error(self, x: Floats, y: Floats) -> Floats:
        """Of the x that was solved for from y."""
        return self.scatter(x, y) / np.abs(self.slope(x))

    @property
    def columns(self) -> list[Floats]:
        """Each coefficient as a column, with one row for each curve."""
        return list(self.coefficients.T[:, :, None])


@dataclass(frozen=True, eq=False)
class Fitted:
    """A `Fit`, with what only the fitting knew."""

    fit: Fit
    weights: Floats  # 0 where a standard is not used
    parameters: int  # p
    r2: Floats
    monotonic: list[bool | None]
    problems: list[str | None]  # why a row has no curve


def inverse_weights(weighting: str, x: Floats, y: Floats) -> Floats:
    if weighting in ("1/x", "1/y"):
        return np.abs(x if weighting == "1/x" else y)
    if weighting in ("1/x2", "1/y2"):
        return x * x if weighting == "1/x2" else y * y
    return np.ones(x.shape)


def is_flat(values: Floats, where: Flags, scale: Floats) -> Flags:
    low, high = extremes(values, where)
    flat: Flags = high - low <= 1e-12 * extremes(np.abs(scale), where)[1]
    return flat


def note(problems: list[str | None], where: Flags, problem: str) -> None:
    """Gives the rows flagged this reason for having no curve, unless they have one already."""
    for row in np.flatnonzero(where).tolist():
        problems[row] = problems[row] or problem
