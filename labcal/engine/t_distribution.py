"""Student's t for whole degrees of freedom. Importing scipy for it would take longer than the rest of an evaluation."""

import math
from functools import cache

import numpy as np

from labcal.engine.arrays import Floats, Places


@cache
def t_quantile(probability: float, freedom: int) -> float:
    """t(probability, freedom) for a probability of one half or more; NaN without a degree of freedom.

    With t = √ν·tan θ, the chance of |T| < t is proportional to the integral of cos^(ν−1) from 0 to θ. That is concave,
    so Newton's method climbs to the root from 0 without overshooting.
    """
    if freedom < 1:
        return math.nan
    wanted = (2 * probability - 1) * _cosine_integral(math.pi / 2, freedom - 1)
    angle = 0.0
    for _ in range(100):
        step = (wanted - _cosine_integral(angle, freedom - 1)) / math.cos(angle) ** (freedom - 1)
        if step <= 1e-16 * angle:
            break
        angle += step
    return math.sqrt(freedom) * math.tan(angle)


def t_quantiles(probability: float, freedom: Places) -> Floats:
    return np.array([t_quantile(probability, each) for each in freedom.tolist()], dtype=float)


def _cosine_integral(angle: float, power: int) -> float:
    sine, cosine = math.sin(angle), math.cos(angle)
    total = sine if power % 2 else angle
    for n in range(2 + power % 2, power + 1, 2):
        total = (cosine ** (n - 1) * sine + (n - 1) * total) / n
    return total
