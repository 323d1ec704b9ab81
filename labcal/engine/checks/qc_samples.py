"""Checks of QC samples at several levels, of which a share may fail, as in bioanalysis."""

import numpy as np

from labcal.engine.arrays import Flags, Floats
from labcal.engine.checks.bounds import Bounds
from labcal.engine.checks.judge import Judge
from labcal.engine.checks.spikes import spikes


def check(judge: Judge) -> None:
    rules = judge.rules
    bounds = rules.bounds("qc.difference", "qc_max", "either_way")
    if not bounds:
        return
    overall = rules.bounds("qc.passed_share", "qc_passed_share_min", "min")
    by_level = rules.bounds("qc.level_share", "qc_level_share_min", "min")
    found = spikes(judge, np.flatnonzero(judge.grid.own & judge.grid.of_type("qc")))
    passed, failed, unknown = found.hold(
        "qc.difference",
        bounds,
        judge.targets,
        cause=judge.by_compound("qc"),
        reach=lambda row, _: judge.results(row),
        as_difference=True,
        advise=overall.is_set | by_level.is_set,
    )
    judged = passed | failed | unknown
    if not judged.any():
        return
    open_rows = unknown.any(axis=1, keepdims=True)
    with np.errstate(invalid="ignore"):
        share = 100 * passed.sum(axis=1, keepdims=True) / judged.sum(axis=1, keepdims=True)
        alike = (found.nominal[:, :, None] == found.nominal[:, None, :]) & judged[:, None, :]
        at_levels = 100 * (alike & passed[:, None, :]).sum(axis=2) / alike.sum(axis=2)
    worst = np.min(at_levels, axis=1, where=passed | failed, initial=np.inf, keepdims=True)
    for id, limits, value in (("qc.passed_share", overall, share), ("qc.level_share", by_level, worst)):
        _share(judge, id, limits, np.where(open_rows, np.nan, value), judged.sum(axis=1, keepdims=True) > 0)


def _share(judge: Judge, id: str, bounds: Bounds, value: Floats, where: Flags) -> None:
    judge.hold(
        id,
        bounds,
        value,
        where,
        cause=judge.by_compound("qc"),
        reach=lambda row, _: judge.results(row),
        why=lambda row, _: "a QC sample was not judged" if np.isnan(value[row, 0]) else None,
    )
