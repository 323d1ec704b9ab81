"""Array types, and the step from arrays (NaN for what does not exist) to plain values (None)."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Places = NDArray[np.intp]

NOISE = 1e-9  # relative: two values this close differ only by float arithmetic
LARGEST = 1e100  # cubes of anything larger overflow


def number(value: float | np.floating[Any]) -> float | None:
    """A plain float, or None for NaN and infinity."""
    return float(value) if math.isfinite(value) else None


def numbers(values: Floats) -> list[Any]:
    """Lists of plain floats in the array's shape, with None for NaN and infinity."""
    finite = np.isfinite(values)
    if finite.all():
        boxed = values
    else:
        boxed = np.empty(values.shape, dtype=object)  # which fills it with None
        boxed[finite] = values[finite]
    plain: list[Any] = boxed.tolist()
    return plain


def mean(values: Floats, where: Flags) -> Floats:
    """The mean of each row over the cells flagged; NaN where there are none."""
    count = where.sum(axis=-1)
    total: Floats = np.where(where, values, 0.0).sum(axis=-1) / np.where(count > 0, count, np.nan)
    return total


def rsd(values: Floats, where: Flags) -> Floats:
    """The % relative standard deviation of each row over the cells flagged, with n − 1."""
    count, centre = where.sum(axis=-1), mean(values, where)
    squares = np.where(where, (values - centre[..., None]) ** 2, 0.0).sum(axis=-1)
    spread: Floats = 100 * np.sqrt(squares / np.where(count > 1, count - 1, np.nan)) / np.abs(centre)
    return spread


def extremes(values: Floats, where: Flags) -> tuple[Floats, Floats]:
    """The lowest and highest of each row over the cells flagged; NaN where there are none."""
    low = np.min(values, axis=-1, where=where, initial=np.inf)
    high = np.max(values, axis=-1, where=where, initial=-np.inf)
    some = where.any(axis=-1)
    return np.where(some, low, np.nan), np.where(some, high, np.nan)


def distinct(values: Floats, where: Flags) -> Places:
    """How many different values each row has among the cells flagged."""
    ordered = np.sort(np.where(where, values, np.nan), axis=-1)
    steps = np.diff(ordered, axis=-1) > NOISE * np.abs(ordered[..., 1:])
    count: Places = steps.sum(axis=-1) + where.any(axis=-1)
    return count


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
