"""The point-to-point curve: straight segments between knots, with the end segments extended."""

from collections.abc import Callable, Sequence

import numpy as np

from labcal.engine.arrays import NOISE, Flags, Floats, level_means, level_numbers
from labcal.engine.models.base import SINGULAR, CurveModel, Fit, Fitted
from labcal.engine.results import Curve
from labcal.engine.working.steps import Step, figure, said, worked


class PointToPoint(CurveModel):
    """It has no coefficients, and passes through every level, so it has no statistics and no uncertainty."""

    label, synonyms = "Point to point", "p-p|piecewise"
    formula = "Straight segments join the levels' means; the end segments are extended"
    levels, origins, weighted, judged_by = 2, ("ignore", "force"), False, None
    inverse = "x1 + (y − y1) · (x2 − x1) / (y2 − y1)"
    solving_note = "Between the mean points of two neighbouring levels; beyond the ends, along the end segment."

    def fit(
        self, origin: str, weighting: str, x: Floats, y: Floats, level: Floats, used: Flags, known: Floats | None = None
    ) -> Fitted:
        problems, count = self.too_few(origin, y, level, used), len(x)
        nodes: dict[int, Floats] = {}
        monotonic: list[bool | None] = [None] * count
        for row, own in enumerate(used):
            if problems[row] is None:
                knots = knots_of(x[row, own], y[row, own], level[row, own], through_zero=origin == "force")
                if (np.diff(knots[:, 0]) > 0).all():
                    nodes[row], monotonic[row] = knots, branch_length(knots) == len(knots)
                else:
                    problems[row] = SINGULAR
        nothing, freedom = np.full(count, np.nan), np.zeros(count, np.intp)
        fit = Fit(self, "none", np.zeros((count, 0)), nothing, nothing, freedom, np.zeros((count, 0, 0)), nodes)
        return Fitted(fit, used.astype(float), x.shape[1], nothing, monotonic, problems)

    def value(self, fit: Fit, x: Floats) -> Floats:
        y = np.full(x.shape, np.nan)
        for row, knots in fit.nodes.items():
            y[row] = _along(knots[:, 0], knots[:, 1], x[row])
        return y

    def solve(self, fit: Fit, y: Floats) -> Floats:
        x = np.full(y.shape, np.nan)
        for row, knots in fit.nodes.items():
            x[row] = _solve(knots, y[row])
        return x

    def slope(self, fit: Fit, x: Floats) -> Floats:
        return np.full(x.shape, np.nan)

    def gradient(self, fit: Fit, x: Floats) -> list[Floats]:
        return []

    def fault(self, given: Sequence[float]) -> str | None:
        return "a point-to-point curve has no coefficients"

    def fit_steps(self, curve: Curve) -> list[Step]:
        corners = "; ".join(f"({figure(x)}, {figure(y)})" for x, y in curve.knots)
        return [said("Corners", corners, "The mean x and y of each level.")]

    def solve_step(self, curve: Curve, y: float, x: float, label: str) -> Step:
        knots = np.array(curve.knots)
        end = int(np.clip(np.searchsorted(knots[:, 0], x), 1, branch_length(knots) - 1))
        (x1, y1), (x2, y2) = knots[end - 1 : end + 1].tolist()
        return worked(label, f"x̂ = {self.inverse}", x, "", self.solving_note, x1=x1, y1=y1, x2=x2, y2=y2, y=y)

    def equation(self, curve: Curve, shown: Callable[[float], str]) -> str:
        return "straight segments between the levels"


def knots_of(x: Floats, y: Floats, level: Floats, *, through_zero: bool) -> Floats:
    """Rows of (x, y): each level's mean point, by rising x."""
    numbers = level_numbers(level)
    knots = np.column_stack([level_means(x, numbers), level_means(y, numbers)])
    knots = knots[np.argsort(knots[:, 0], kind="stable")]
    return np.vstack([[0.0, 0.0], knots]) if through_zero else knots


def branch_length(knots: Floats) -> int:
    """How many knots lie on the monotonic branch that starts at the first."""
    signs = np.sign(np.diff(knots[:, 1]))
    breaks = np.flatnonzero((signs != signs[0]) | (signs == 0))
    return int(breaks[0]) + 1 if len(breaks) else len(knots)


def _solve(knots: Floats, y: Floats) -> Floats:
    branch = knots[: branch_length(knots)]
    if len(branch) < 2:
        return np.full(y.shape, np.nan)
    direction = np.sign(branch[1, 1] - branch[0, 1])
    x = _along(branch[:, 1] * direction, branch[:, 0], y * direction)
    return x if len(branch) == len(knots) else np.where(x <= branch[-1, 0] * (1 + NOISE), x, np.nan)


def _along(known: Floats, wanted: Floats, at: Floats) -> Floats:
    end = np.clip(np.searchsorted(known, at), 1, len(known) - 1)
    found: Floats = wanted[end - 1] + (at - known[end - 1]) * (np.diff(wanted) / np.diff(known))[end - 1]
    return found
