"""Measurement uncertainty from a lab's own LCS recoveries. The formulas are recalled, after Nordtest TR 537."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from labcal.engine.studies.control_limits import spread

FEWEST = 20
COVERAGE = 2  # k


class Uncertainty(NamedTuple):
    """All in %."""

    mean: float
    sd: float
    reproducibility: float  # u(Rw), within the lab
    bias: float
    of_bias: float  # u(bias)
    expanded: float  # U


def estimate(recoveries: Sequence[float], of_spike: float) -> Uncertainty | None:
    """`of_spike` is u(ref), the spike's standard uncertainty in %. None from too few, or where nothing is recovered."""
    found = spread(recoveries)
    if found is None or found.results < FEWEST or found.mean <= 0:
        return None
    reproducibility, bias = 100 * found.sd / found.mean, found.mean - 100
    of_bias = math.sqrt(bias**2 + found.sd**2 / found.results + of_spike**2)
    expanded = COVERAGE * math.hypot(reproducibility, of_bias)
    return Uncertainty(found.mean, found.sd, reproducibility, bias, of_bias, expanded)
