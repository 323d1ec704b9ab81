"""The curve that the vendor's (result, response) pairs trace. It needs no standards, so it can guide the search."""

from typing import NamedTuple

import numpy as np

from labcal.engine.arrays import Flags, Floats
from labcal.engine.method import Model, Settings
from labcal.engine.models import MODELS
from labcal.readers.drafts.evidence import Evidence

_DEGREES = {name: model.degree for name, model in MODELS.items() if model.degree and model.weighted}
_SHORTLIST = 60


class Trace(NamedTuple):
    model: Model
    forced: bool
    on_it: int  # how many of the vendor's results
    at_standards: Floats  # its response at each standard's concentration

    def allows(self, settings: Settings) -> bool:
        if settings.model == "average_rf":
            return (self.model, self.forced) == ("linear", True)
        return settings.model == self.model and (self.forced or settings.origin != "force")

    def shortlist(self, evidence: Evidence, settings: Settings, choices: Flags) -> Flags:
        """The choices of standards whose weighted residuals come nearest to cancelling, as a least-squares fit's do."""
        if len(choices) <= _SHORTLIST or not (degree := settings.curve_model.degree):
            return choices
        x, y, average = evidence.x, evidence.y, settings.model == "average_rf"
        weights = {"1/x": 1 / x, "1/x2": x**-2.0, "1/y": 1 / y, "1/y2": y**-2.0}
        weight = weights.get("1/x2" if average else settings.weighting, np.ones(len(x)))
        powers = np.arange(average or settings.origin != "ignore", degree + 1)
        terms = (weight * evidence.usable(settings))[:, None] * x[:, None] ** powers
        sums, sizes = (
            choices @ np.nan_to_num(terms * values[:, None], posinf=0, neginf=0)
            for values in (y - self.at_standards, np.abs(y))
        )
        chosen: Flags = choices[np.sort(np.argsort((np.abs(sums) / sizes).sum(axis=1))[:_SHORTLIST])]
        return chosen


def trace(evidence: Evidence) -> Trace | None:
    """The simplest curve that holds nearly as many of the pairs as any, or None if none holds most of them."""
    if len(evidence.runs) < 5:
        return None
    x, y, doubt = evidence.vendor_x, evidence.response, evidence.doubt
    size, found = np.abs(x).max(), []
    for model in _DEGREES:
        for forced in (True, False):
            powers = np.arange(forced, _DEGREES[model] + 1)
            if fit := _fit_of_most((x[:, None] / size) ** powers / doubt[:, None], y / doubt):
                found.append(Trace(model, forced, fit[0], (evidence.x[:, None] / size) ** powers @ fit[1]))
                if fit[0] == len(x):
                    return _simplest(found)
    if fit := _fit_of_most(np.log(x)[:, None] ** [0, 1] * (y / doubt)[:, None], np.log(y) * y / doubt):
        found.append(Trace("power", False, fit[0], np.exp(fit[1][0]) * evidence.x ** fit[1][1]))
    return _simplest(found) if found else None


def _simplest(found: list[Trace]) -> Trace:
    """A further term can take in a stray result or two by chance."""
    most = max(each.on_it for each in found)
    return next(each for each in found if each.on_it >= most - 2)


def _fit_of_most(columns: Floats, target: Floats) -> tuple[int, Floats] | None:
    """How many rows a fit holds once the worst are set aside, and its coefficients."""
    kept = np.isfinite(columns).all(axis=1) & np.isfinite(target)
    while kept.sum() >= max(0.6 * len(kept), columns.shape[1] + 1):
        coefficients = np.linalg.lstsq(columns[kept], target[kept])[0].astype(float)
        misses = np.abs(columns @ coefficients - target)
        if not (worst := misses[kept].max()) >= 3:
            return int((misses < 3).sum()), coefficients
        kept &= misses < max(3, worst / 2)
    return None
