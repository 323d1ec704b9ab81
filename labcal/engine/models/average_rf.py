"""The average response factor: a line through the origin, whose slope is the mean of y / x."""

from collections.abc import Sequence

import numpy as np

from labcal.engine.arrays import Floats, mean
from labcal.engine.models.polynomial import Polynomial
from labcal.engine.models.regression import Estimate, without_intercept
from labcal.engine.results import Curve
from labcal.engine.working.steps import Step


class AverageRf(Polynomial):
    label = "Average RF"
    synonyms = "rf|average|avg rf|mean rf|average of response factors|average response factor|mean response factor|avcf"
    formula = "y = mean(RF) · x"
    degree, levels, judged_by = 1, 1, "rsd"
    origins, weighted, own_weighting = ("ignore",), False, "1/x2"
    symbols = "", "RF"  # it is stored as a line, with c0 = 0
    expression, slope_formula, inverse = "RF · x", "RF", "y / RF"

    def estimate(self, x: Floats, y: Floats, weights: Floats, forced: bool, problems: list[str | None]) -> Estimate:
        used = weights > 0
        return without_intercept(mean(y / x, used)[:, None], (1 / np.sqrt(used.sum(axis=1)))[:, None, None])

    def fault(self, given: Sequence[float]) -> str | None:
        sound = len(given) in (1, 2) and given[-1] > 0 and not any(given[:-1])
        return None if sound else "the coefficients of an average RF are [RF] or [0, RF], with an RF above zero"

    def completed(self, given: tuple[float, ...]) -> tuple[float, ...]:
        return 0.0, given[-1]

    def fit_steps(self, curve: Curve) -> list[Step]:
        return []  # the response factors are worked out for every model

    def sheet_coefficients(self, forced: bool) -> dict[str, str]:
        return {"RF": "RF_mean"}
