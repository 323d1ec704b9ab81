"""A compound that has no row in a run with a peak of an unknown name: it may be that peak."""

from __future__ import annotations

from typing import TYPE_CHECKING

from labcal.engine.checks.bounds import requirement
from labcal.engine.checks.kind import (
    IDENTITY,
    Kind,
)

if TYPE_CHECKING:
    from labcal.engine.checks.judge import Judge


GROUP = IDENTITY
NAME = Kind(
    "compound.name",
    "Compound name",
    "a run lacks the compound, and has a peak of an unknown name",
    without_preset="qualify",
)


def check(judge: Judge) -> None:
    grid, limit = judge.grid, requirement("a known name for each peak", "labcal")
    unmatched = judge.preparations.has("unmatched") if grid.doubted else None
    for (row, column), name in grid.doubted.items():
        if unmatched is not None and unmatched[row, column] and grid.own[column] and grid.measured[row]:
            note = f"the run has a peak named “{name}”. If it is one of these, give the compound that alias"
            touches = judge.results(row, column)
            judge.add(
                NAME, limit, "not_evaluated", compound=judge.names[row], column=column, note=note, touches=touches
            )
