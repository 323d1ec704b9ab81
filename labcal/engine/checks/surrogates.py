"""The recovery of the surrogates, which speaks for every target in their run."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from labcal.engine.checks.kind import BATCH, Kind, Limit, Range
from labcal.engine.checks.spikes import RECOVERY, spikes
from labcal.engine.phrases import listed

if TYPE_CHECKING:
    from labcal.engine.checks.judge import Judge


GROUP = BATCH
SURROGATE = Kind(
    "surrogate.recovery",
    "Surrogate recovery",
    RECOVERY,
    "%",
    limits={"surrogate_recovery": Limit(Range, "Surrogate recovery range", "% of the amount added.")},
)


def check(judge: Judge) -> None:
    grid, rules = judge.grid, judge.rules
    surrogates = judge.analytes & ~judge.targets
    if not surrogates.any():
        return
    bounds = rules.bounds(SURROGATE, "surrogate_recovery", "range")
    columns = np.flatnonzero(judge.timeline.governed & grid.injected & ~grid.of_type("icv"))
    unlimited = surrogates & ~bounds.is_set & rules.rows_running(SURROGATE)
    if unlimited.any() and len(columns) and rules.preset.clauses:
        names = listed(judge.names[row] for row in np.flatnonzero(unlimited).tolist())
        judge.warnings.append(f"The method has no recovery range for these surrogates, so none is checked: {names}.")
    if bounds:
        targets = np.flatnonzero(judge.targets)
        spikes(judge, columns).hold(
            SURROGATE,
            bounds,
            surrogates,
            cause=judge.by_run("surrogate"),
            reach=lambda row, column: judge.results(np.append(targets, row), column),
        )
