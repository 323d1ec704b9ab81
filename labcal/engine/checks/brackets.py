"""A bracketed assay: whether the response held from one standard to the next."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from pydantic import NonNegativeFloat

from labcal.engine.arrays import Places
from labcal.engine.checks import requirements
from labcal.engine.checks.inputs import Formula, given
from labcal.engine.checks.kind import (
    ASSAY,
    Kind,
    Limit,
)
from labcal.engine.phrases import listed
from labcal.engine.run_types import PREPARED

if TYPE_CHECKING:
    from labcal.engine.checks.judge import Judge


GROUP = ASSAY
DRIFT = Kind(
    "bracket.drift",
    "Bracket drift",
    "100 · (RF − the earlier standard's RF) / that RF",
    "%",
    "reject",
    {
        "bracket_max": Limit(
            NonNegativeFloat, "Bracket limit", "± % between neighbouring standards; by default 2.", default=2
        )
    },
    signed=True,
)
BRACKET = requirements.kind("bracket", "Required bracket", "a standard before and after each sample", "")


def check(judge: Judge) -> None:
    grid, timeline, used = judge.grid, judge.timeline, judge.quantified.used
    if not grid.method.curve.bracketing:
        return
    columns = grid.standards[np.argsort(timeline.position[grid.standards])]
    before = np.array([timeline.latest(each) for each in used], dtype=np.intp)
    rf = np.full(used.shape, np.nan)
    for row, curve in enumerate(judge.quantified.calibrations):
        of_run = {point.run: point.rf for point in curve.points} if curve else {}
        rf[row, columns] = [of_run.get(grid.runs[column].name) for column in columns.tolist()]
    earlier = np.take_along_axis(rf, before, axis=1)

    # A standard that gives no RF says nothing for the response, unless someone has excluded it with a reason.
    lost = ~used[:, columns] & (grid.nominal[:, columns] > 0)
    for row, compound in enumerate(grid.compounds):
        lost[row, list(compound.exclusions([grid.runs[column].name for column in columns.tolist()]))] = False

    def working(row: int, column: int, _: int) -> Formula:
        later, first = (given(f"RF of {grid.runs[c].name}", rf[row, c]) for c in (column, before[row, column]))
        return Formula("100 · (RF_2 − RF_1) / RF_1", {"RF_1": first, "RF_2": later})

    def between(row: int, column: int) -> Places:
        return judge.results(row, np.flatnonzero(timeline.analysed & (before[row] == before[row, column])))

    judge.hold(
        DRIFT,
        judge.rules.bounds(DRIFT, "bracket_max", "either_way"),
        (100 * (rf - earlier) / earlier)[:, columns],
        judge.analytes & (used[:, columns] | lost) & (before >= 0)[:, columns],
        columns,
        cause=judge.by_run(DRIFT.id),
        reach=between,
        working=working,
        why=lambda row, column: None if used[row, column] else judge.why_no_result(row, column),
        fails=lost,
    )
    bare = judge.preparations.has("no_bracket")[:, : len(grid.runs)] & grid.own & grid.of_type(*PREPARED)
    names = listed(grid.runs[column].name for column in np.flatnonzero(bare.any(axis=0)).tolist())
    note = f"a standard is missing before or after {names}"
    requirements.count(judge, BRACKET, "bracket_max", int(not bare.any()), 1, note, judge.results_in(bare))
