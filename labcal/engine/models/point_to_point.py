"""The point-to-point curve: straight segments between knots, with the end segments extended."""

import numpy as np

from labcal.engine.arrays import NOISE, Floats, Places


def level_numbers(level: Floats) -> Places:
    """0 for the lowest of the levels given, 1 for the next, and so on; replicates share a number."""
    order = np.argsort(level, kind="stable")
    ordered = level[order]
    numbers = np.zeros(len(level), dtype=np.intp)
    numbers[order[1:]] = np.cumsum(np.diff(ordered) > NOISE * np.abs(ordered[1:]))
    return numbers


def level_means(values: Floats, numbers: Places) -> Floats:
    means: Floats = np.bincount(numbers, values) / np.bincount(numbers)
    return means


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


def value(knots: Floats, x: Floats) -> Floats:
    return _along(knots[:, 0], knots[:, 1], x)


def solve(knots: Floats, y: Floats) -> Floats:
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
