"""QC samples at several levels, of which a share may fail, as in bioanalysis."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from pydantic import NonNegativeFloat

from labcal.engine.arrays import Flags
from labcal.engine.checks import inputs
from labcal.engine.checks.bounds import Bounds
from labcal.engine.checks.inputs import Formula
from labcal.engine.checks.kind import BATCH, Kind, Limit, Percent
from labcal.engine.checks.spikes import DIFFERENCE, spikes

if TYPE_CHECKING:
    from labcal.engine.checks.judge import Judge


GROUP = BATCH
QC = Kind(
    "qc.difference",
    "QC sample difference",
    DIFFERENCE,
    "%",
    limits={"qc_max": Limit(NonNegativeFloat, "QC sample limit", "± % difference from the true concentration.")},
    signed=True,
    advises_with=("qc_passed_share_min", "qc_level_share_min"),
    judges=("qc",),
    says="{run} read {found} of {compound} for a true {true} ({value})",
)
PASSED_SHARE = Kind(
    "qc.passed_share",
    "Share of passing QC samples",
    "100 · passing / all QC samples",
    "%",
    "reject",
    {"qc_passed_share_min": Limit(Percent, "Share of QC samples that must pass", "% of all, for each compound.")},
)
LEVEL_SHARE = Kind(
    "qc.level_share",
    "Share passing at a QC level",
    "100 · passing / all, at the worst level",
    "%",
    "reject",
    {"qc_level_share_min": Limit(Percent, "Share of QC samples that must pass at each level", "%, for each compound.")},
)


def check(judge: Judge) -> None:
    grid, rules = judge.grid, judge.rules
    bounds = rules.bounds(QC, "qc_max", "either_way")
    if not bounds:
        return
    overall = rules.bounds(PASSED_SHARE, "qc_passed_share_min", "min")
    by_level = rules.bounds(LEVEL_SHARE, "qc_level_share_min", "min")
    found, cause = spikes(judge, np.flatnonzero(grid.own & grid.of_type("qc"))), judge.by_compound("qc")
    passed, failed, unknown = found.hold(
        QC, bounds, judge.targets, cause=cause, reach=judge.whole_compound, advise=overall.is_set | by_level.is_set
    )
    judged = passed | failed | unknown
    if not judged.any():
        return

    def hold(kind: Kind, limits: Bounds, counted: Flags, note: str) -> None:
        passing, total = (counted & passed).sum(axis=1), counted.sum(axis=1)
        value = np.where(unknown.any(axis=1), np.nan, 100 * passing / total)

        def working(row: int, *_: int) -> Formula:
            failing = [grid.runs[column].name for column in found.columns[failed[row]].tolist()]
            return inputs.share(failing, passing[row], total[row], note)

        judge.hold(
            kind,
            limits,
            value[:, None],
            np.any(judged, axis=1, keepdims=True),
            cause=cause,
            reach=judge.whole_compound,
            working=working,
            why=lambda row, _: "a QC sample was not judged" if np.isnan(value[row]) else None,
        )

    alike = (found.nominal[:, :, None] == found.nominal[:, None, :]) & judged[:, None, :]
    at_levels = np.where(passed | failed, (alike & passed[:, None, :]).sum(axis=2) / alike.sum(axis=2), np.inf)
    worst_level = alike[np.arange(len(alike)), np.nan_to_num(at_levels, nan=-1).argmin(axis=1)]
    hold(PASSED_SHARE, overall, judged, "k pass, out of n.")
    hold(LEVEL_SHARE, by_level, worst_level, "At the worst level.")
