"""The two fits that are not linear in their coefficients. Only they need scipy, which is slow to import."""

from collections.abc import Callable

import numpy as np

from labcal.engine.arrays import Floats


def michaelis_menten(x: Floats, y: Floats, weights: Floats, offset: bool) -> tuple[float, float, float]:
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


def shifted_power(x: Floats, y: Floats, start: float) -> tuple[float, float]:
    """x0 of y = a·(x + x0)^b by least squares from a first guess, and its standard error; NaN where there is none."""
    from scipy.optimize import least_squares

    x_scale, y_scale = float(x.max()), float(np.abs(y).max())
    u, v = x / x_scale, y / y_scale
    floor = -float(u.min())
    shift = max(start / x_scale, floor + 1e-3)
    if not (shift < 1e12 and np.isfinite(v).all()):
        return np.nan, np.nan

    def residuals(guess: Floats) -> Floats:
        misses: Floats = guess[0] * (u + guess[2]) ** guess[1] - v
        return misses

    found = least_squares(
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


def _minimum(misfit: Callable[[float], float], gradient: Callable[[float], float], trials: Floats) -> float | None:
    """The best trial, refined as a root of the gradient: comparing misfits alone would give only half the digits."""
    from scipy.optimize import brentq

    best = int(np.argmin([misfit(at) for at in trials]))
    if not 0 < best < len(trials) - 1:
        return None
    try:
        return float(brentq(gradient, trials[best - 1], trials[best + 1], xtol=1e-14))
    except (ValueError, RuntimeError):  # the gradient keeps its sign or overflows: the misfit is flat there
        return None
