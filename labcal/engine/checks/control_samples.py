"""The recovery of clean matrix that was spiked: the LCS, the LLOQ check and the MDL spike."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from pydantic import NonNegativeFloat

from labcal.engine.checks.bounds import Bound, Bounds, bound, requirement
from labcal.engine.checks.kind import BATCH, Kind, Limit, Range, by_recovery
from labcal.engine.checks.spikes import RECOVERY, Spikes, by_pair, governed, spikes

if TYPE_CHECKING:
    from labcal.engine.checks.judge import Judge
    from labcal.engine.presets.limits import Limits


GROUP = BATCH
LCS = Kind(
    "lcs.recovery",
    "LCS recovery",
    RECOVERY,
    "%",
    limits={
        "lcs_recovery": Limit(Range, "LCS recovery range", "% of the amount added."),
        "lcs_low_recovery": Limit(Range, "LCS recovery range, low end", "Where at most twice the LLOQ was added."),
    },
    qualifier=by_recovery,
    judges=("lcs", "lcsd"),
    says="{run} recovered {value} of {compound}: {found} of {true} added",
)
LLOQ = Kind(
    "lloq.recovery",
    "LLOQ check recovery",
    RECOVERY,
    "%",
    limits={
        "lloq_recovery": Limit(Range, "LLOQ check recovery range", "% of the amount added."),
        "lloq_widening": Limit(
            NonNegativeFloat,
            "LLOQ check widening",
            "Points added to each end of the LCS range, if it has no range of its own.",
        ),
    },
    qualifier=by_recovery,
    judges=("lloq",),
    says="{run} recovered {value} of {compound}: {found} of {true} added",
)
MDL = Kind(
    "mdl.detected",
    "MDL spike",
    "fails where it gives no concentration above zero",
    consequence="advise",
    without_preset="advise",
    judges=("mdl",),
)


def check(judge: Judge) -> None:
    rules, preparations = judge.rules, judge.preparations

    def widened(limits: Limits) -> Bound | None:
        if limits.lloq_recovery or limits.lloq_widening is None or not limits.lcs_recovery:
            return rules.bound(LLOQ, "lloq_recovery", "range", limits)
        ends = (max(limits.lcs_recovery[0] - limits.lloq_widening, 0), limits.lcs_recovery[1] + limits.lloq_widening)
        return bound(LLOQ, "range", ends, rules.source("lloq_widening", limits)) if rules.runs(LLOQ, limits) else None

    if bounds := rules.derived(widened):
        found = spikes(judge, preparations.columns("lloq"))
        found.hold(LLOQ, bounds, judge.targets, cause=judge.by_run("lloq"), reach=governed(judge))
    if bounds := rules.bounds(LCS, "lcs_recovery", "range"):
        found = spikes(judge, preparations.columns(*preparations.lcs, "lcsd"))
        bounds = bounds.but(found.near_lloq, rules.bounds(LCS, "lcs_low_recovery", "range"))
        found.hold(LCS, bounds, judge.targets, cause=by_pair(judge), reach=governed(judge))
    if judge.corrected and len(columns := preparations.columns("mdl")):
        _mdl_spikes(judge, spikes(judge, columns))


def _mdl_spikes(judge: Judge, found: Spikes) -> None:
    """They have no recovery limit. But a study can use only those that give a number."""
    judge.hold(
        MDL,
        Bounds.of([requirement("a result above zero", "40 CFR 136, Appendix B")]),
        np.full(found.found.shape, np.nan),
        judge.targets & (found.nominal != 0) & judge.rules.rows_running(MDL),
        found.columns,
        cause=judge.by_run(MDL.id),
        reach=judge.results,
        working=lambda row, _, at: found.inputs(row, at)["C"],
        why=judge.why_no_result,
        fails=True,
        passes=found.found > 0,
    )
