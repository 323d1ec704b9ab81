"""Polynomials up to the third degree, many at once: a row of coefficients, from c0 up, for each row of x or y."""

import numpy as np

from labcal.engine.arrays import Floats

EPSILON = float(np.finfo(float).eps)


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
