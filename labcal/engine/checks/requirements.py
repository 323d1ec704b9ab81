"""What the checks of QC that has to be there have in common."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from labcal.engine.arrays import NOISE, Places
from labcal.engine.checks.bounds import Bound, bound
from labcal.engine.checks.kind import (
    Kind,
    Limit,
)
from labcal.engine.findings import Consequence
from labcal.engine.phrases import counted, listed
from labcal.engine.run_types import FIELD

if TYPE_CHECKING:
    from labcal.engine.checks.judge import Judge


def kind(
    id: str, title: str, counts: str, check: str, consequence: Consequence = "qualify", /, **limits: Limit
) -> Kind:
    """QC whose `check` is done elsewhere need not be in the export."""
    return Kind(f"required.{id}", title, counts, "", consequence, limits, decimals=0, skipped_with=check)


def count(
    judge: Judge, kind: Kind, key: str, found: int, needed: int, note: str, touches: Places, of: str | None = None
) -> None:
    if judge.rules.runs(kind):
        judge.add(
            kind,
            bound(kind, "min", needed, judge.rules.source(key)),
            "pass" if found >= needed else "not_evaluated",
            value=found,
            note=note if found < needed or of else None,
            cause=f"{kind.id}:{of}" if of else kind.id,
            touches=touches,
        )


def field_runs(judge: Judge) -> Places:
    """The batch's samples and their spikes and duplicates, as injected."""
    return np.flatnonzero(judge.grid.own & judge.grid.of_type(*FIELD))


def every(judge: Judge, kind: Kind, limit: Bound, runs: Places, opened_by: Places, noun: str) -> None:
    """A row for each stretch of these runs that one QC run opens."""
    for opener in dict.fromkeys(opened_by[runs].tolist()):
        stretch = runs[opened_by[runs] == opener]
        judge.add(
            kind,
            limit,
            "pass" if limit.holds(len(stretch)) else "not_evaluated",
            column=int(stretch[0]),
            value=len(stretch),
            note=f"{counted(len(stretch), noun)} in a row, up to {judge.grid.runs[stretch[-1]].name}",
            touches=judge.results(None, stretch),
        )


def opens_each_shift(judge: Judge, kind: Kind, key: str, type: str, what: str) -> None:
    """Asks for a run of this type within the hours that `key` sets before every field run.

    It has to be the batch's own, as one that lies with the calibration is not judged here.
    """
    grid, hours, field = judge.grid, getattr(judge.rules.batch, key), field_runs(judge)
    if hours and len(field):
        before = judge.timeline.latest(grid.own & grid.of_type(type))[field]
        bare = field[(before < 0) | ~(grid.time[field] - grid.time[before] <= 3600 * hours * (1 + NOISE))]
        note = f"the batch has no {what} in the {hours:g} h before {listed(grid.runs[c].name for c in bare)}"
        count(judge, kind, key, int(not len(bare)), 1, note, judge.results(None, bare))
