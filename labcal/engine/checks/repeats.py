"""A failed CCV that was injected again at once (8000D §11.7). This module changes other checks' rows."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from msgspec.structs import replace

from labcal.engine.checks.kind import (
    VERIFICATION,
)

if TYPE_CHECKING:
    from labcal.engine.checks.judge import Judge


GROUP = VERIFICATION


def check(judge: Judge) -> None:
    if not judge.rules.batch.ccv_repeat or not judge.failures:
        return
    grid, timeline = judge.grid, judge.timeline
    again = {
        first: second
        for first, second in pairwise(timeline.order[grid.injected[timeline.order]].tolist())
        if timeline.is_ccv[[first, second]].all()
        and grid.own[[first, second]].all()
        and np.array_equal(grid.nominal[:, first], grid.nominal[:, second], equal_nan=True)
    }
    if not again:
        return
    outcomes = {(each.id, each.compound, judge.column_of(each)): each.outcome for each in judge.checks}
    failing = {column for (id, _, column), outcome in outcomes.items() if outcome == "fail" and id.startswith("ccv.")}
    before = {second: first for first, second in again.items()}
    for at, failure in enumerate(judge.failures):
        failed = judge.checks[failure.check]
        key, column = (failed.id, failed.compound), judge.column_of(failed)
        if failed.outcome != "fail" or column not in again:
            continue
        earlier = before.get(column, len(judge.preparations.runs))
        if earlier in failing or outcomes.get((*key, earlier)) == "fail":
            _govern_on(judge, at, column, again)
        elif outcomes.get((*key, again[column])) == "pass" and not (
            failed.id.startswith("ccv.") and len(failure.touches)
        ):
            note = f"it was injected again at once, and passes in {grid.runs[again[column]].name}"
            judge.checks[failure.check] = replace(failed, consequence="advise", note=note)


def _govern_on(judge: Judge, at: int, column: int, again: dict[int, int]) -> None:
    """The repeat failed too. A further injection does not count, so this one governs the runs that follow."""
    failure = judge.failures[at]
    failed = judge.checks[failure.check]
    while column in again:
        column = again[column]
    if failed.id.startswith("ccv."):
        row = judge.grid.row[failed.compound] if failed.compound else None
        governed = judge.results(row, judge.timeline.opened_by(column))
        judge.failures[at] = failure._replace(touches=np.union1d(failure.touches, governed))
        judge.checks[failure.check] = replace(
            failed, note="this was the repeat of a failed CCV, and only one is allowed"
        )
