"""The recovery of a spike added to a field sample."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from labcal.engine.checks.inputs import Formula
from labcal.engine.checks.kind import BATCH, Kind, Limit, Range
from labcal.engine.checks.spikes import Counterparts, by_pair, governed, spikes

if TYPE_CHECKING:
    from labcal.engine.checks.judge import Judge


GROUP = BATCH
MATRIX_SPIKE = Kind(
    "ms.recovery",
    "Matrix spike recovery",
    "100 · (found − found in the parent) / added",
    "%",
    limits={"ms_recovery": Limit(Range, "Matrix spike recovery range", "% of the amount added.")},
)


def check(judge: Judge) -> None:
    preparations = judge.preparations
    bounds = judge.rules.bounds(MATRIX_SPIKE, "ms_recovery", "range")
    if not bounds:
        return
    columns = preparations.columns("ms", "msd")
    found = spikes(judge, columns)
    measured = np.where(preparations.has("not_detected"), 0.0, preparations.found)
    parents = Counterparts(judge, measured, {column: preparations.parent(column) for column in columns.tolist()})

    def working(row: int, column: int, at: int) -> Formula:
        known = found.inputs(row, at) | {"C_parent": parents.input(row, column, at)}
        return Formula("100 · (C − C_parent) / C_true", known)

    judge.hold(
        MATRIX_SPIKE,
        bounds,
        found.recovery - 100 * parents.scaled / np.where(found.nominal > 0, found.nominal, np.nan),
        judge.targets & (found.nominal != 0),
        columns,
        cause=by_pair(judge),
        reach=governed(judge),
        working=working,
        why=lambda row, column: found.why(row, column) or parents.why(row, column, "no run"),
        fails=found.missing,
        reference=found.nominal,
        high_spares_non_detects=True,
    )
