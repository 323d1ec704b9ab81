"""Decision, detection and quantification limits from an unweighted straight line, after DIN 32645."""

import numpy as np

from labcal.engine.arrays import Flags, Floats, mean
from labcal.engine.models.base import Fit
from labcal.engine.t_distribution import t_quantiles

ALPHA = 0.01
K = 3  # at the quantification limit the interval is a third of the result


def limits(fit: Fit, x: Floats, used: Flags) -> tuple[Floats, Floats, Floats]:
    """The three limits of each line, on its x axis."""
    n, centre = used.sum(axis=1), mean(x, used)
    sxx = np.where(used, (x - centre[:, None]) ** 2, 0.0).sum(axis=1)
    deviation = fit.s / np.abs(fit.coefficients[:, 1])
    at_zero = 1 + 1 / n + centre**2 / sxx
    decision = t_quantiles(1 - ALPHA, fit.freedom) * deviation * np.sqrt(at_zero)

    # Squared, x = k·√(1 + h(x)) is a quadratic in x. This form of its lowest positive root does not cancel.
    k = K * t_quantiles(1 - ALPHA / 2, fit.freedom) * deviation
    lean = k * centre / sxx
    quantification = k * at_zero / (lean + np.sqrt(lean**2 + (1 - k**2 / sxx) * at_zero))
    return decision, 2 * decision, quantification
