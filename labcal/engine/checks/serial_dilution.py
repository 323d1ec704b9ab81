"""The dilution test: whether a sample reads the same when it is diluted."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from pydantic import NonNegativeFloat

from labcal.engine.checks.inputs import Formula, Input
from labcal.engine.checks.kind import (
    METALS,
    Kind,
    Limit,
)
from labcal.engine.checks.spikes import Counterparts, governed

if TYPE_CHECKING:
    from labcal.engine.checks.judge import Judge


GROUP = METALS
DILUTION = Kind(
    "dilution.difference",
    "Serial dilution",
    "100 · (found − found in the parent) / found in the parent",
    "%",
    limits={
        "dilution_max": Limit(NonNegativeFloat, "Serial dilution limit", "± % from the parent."),
        "dilution_parent_min": Limit(
            NonNegativeFloat, "Serial dilution counts from", "Times the LLOQ in the parent; by default 25.", default=25
        ),
    },
    signed=True,
    judges=("serial_dilution",),
)


def check(judge: Judge) -> None:
    preparations, bounds = judge.preparations, judge.rules.bounds(DILUTION, "dilution_max", "either_way")
    if not bounds or not len(columns := preparations.columns("serial_dilution")):
        return
    found = np.where(judge.absent, 0.0, preparations.found)
    named = {column: preparations.parent(column) for column in columns.tolist()}
    parents, injected = (Counterparts(judge, cells, named) for cells in (found, found / preparations.dilution))
    least = judge.rules.bounds(DILUTION, "dilution_parent_min", "min")
    times = injected.scaled / judge.reportable.lloq

    def working(row: int, column: int, at: int) -> Formula:
        known = {
            "C": Input("concentration", found[row, column], row, column),
            "C_parent": parents.input(row, column, at),
        }
        return Formula("100 · (C − C_parent) / C_parent", known)

    judge.hold(
        DILUTION,
        bounds,
        100 * (found[:, columns] - parents.scaled) / parents.scaled,
        judge.targets & (least.hold(times) | np.isnan(times)),
        columns,
        cause=judge.by_run(DILUTION.id),
        reach=governed(judge),
        working=working,
        why=lambda row, column: parents.why(row, column, "no run"),
        reference=parents.scaled,
    )
