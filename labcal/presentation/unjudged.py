"""QC figures for which the method sets no limit. The engine works them out, and they are no part of the record."""

from functools import lru_cache

from msgspec.structs import replace

from labcal.engine.checks.registry import CHECKS
from labcal.engine.checks.unjudged import NO_LIMIT
from labcal.engine.evaluate import evaluate
from labcal.engine.presets.loading import limits_for
from labcal.presentation.batch import Evaluated, run_of

_ANY, _ANY_RANGE = 1e9, (0.0, 1e9)
# By check: the limit without which the engine gives it no value, and one that anything meets.
_FIGURES: dict[str, tuple[str, object]] = {
    "icv.difference": ("icv_max", _ANY),
    "ccv.difference": ("ccv_max", _ANY),
    "qc.difference": ("qc_max", _ANY),
    "blank.level": ("blank_max", _ANY),
    "lcs.recovery": ("lcs_recovery", _ANY_RANGE),
    "lloq.recovery": ("lloq_recovery", _ANY_RANGE),
    "ms.recovery": ("ms_recovery", _ANY_RANGE),
    "duplicate.rpd": ("rpd_max", _ANY),
    "surrogate.recovery": ("surrogate_recovery", _ANY_RANGE),
}


@lru_cache(maxsize=8)
def with_unjudged(batch: Evaluated) -> Evaluated:
    """The batch with those figures among its checks, which keep their places. Without any, the batch itself."""
    method, limits, present = batch.method, limits_for(batch.method), {run.type for run in batch.runs.values()}
    opened = {
        check_id: opening
        for check_id, opening in _FIGURES.items()
        if getattr(limits, opening[0]) is None and present.intersection(CHECKS[check_id].judges)
    }
    if not opened:
        return batch
    widened = method.model_copy(update={"limits": method.limits.model_copy(update=dict(opened.values()))})
    checks = list(batch.evaluation.checks)
    for check in evaluate(widened, batch.peaks, batch.context).checks:
        if check.id in opened and check.value is not None:
            figure = replace(check, outcome="pass", limit=NO_LIMIT.text, source="", low=None, high=None)
            place = batch.places.get(check.id, {}).get((check.compound, run_of(check)))
            if place is None:
                checks.append(figure)
            elif checks[place].limit == NO_LIMIT.text:
                checks[place] = figure
    if tuple(checks) == batch.evaluation.checks:
        return batch
    return Evaluated(method, batch.peaks, batch.context, replace(batch.evaluation, checks=tuple(checks)))
