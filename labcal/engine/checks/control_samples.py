"""The recovery of clean matrix that was spiked: the LCS and the LLOQ check."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pydantic import NonNegativeFloat

from labcal.engine.checks.bounds import Bound, bound
from labcal.engine.checks.kind import BATCH, Kind, Limit, Range
from labcal.engine.checks.spikes import RECOVERY, by_pair, governed, spikes

if TYPE_CHECKING:
    from labcal.engine.checks.judge import Judge
    from labcal.engine.presets.limits import Limits


GROUP = BATCH
LCS = Kind(
    "lcs.recovery",
    "LCS recovery",
    RECOVERY,
    "%",
    limits={"lcs_recovery": Limit(Range, "LCS recovery range", "% of the amount added.")},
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
        found = spikes(judge, preparations.columns("lcs", "lcsd"))
        found.hold(LCS, bounds, judge.targets, cause=by_pair(judge), reach=governed(judge))
