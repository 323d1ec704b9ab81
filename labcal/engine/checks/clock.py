"""The hours for which a CCV or a calibration holds."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Literal

import numpy as np
from pydantic import PositiveFloat

from labcal.engine.checks import inputs
from labcal.engine.checks.bounds import Bounds
from labcal.engine.checks.kind import VERIFICATION, Kind, Limit

if TYPE_CHECKING:
    from labcal.engine.checks.judge import Judge


GROUP = VERIFICATION
CLOCK = Kind(
    "ccv.clock",
    "Time since the CCV",
    "hours since the latest CCV, else since the calibration",
    "h",
    "reject",
    {
        "clock_hours": Limit(
            PositiveFloat, "Hours that a CCV holds", "Such as the 12-hour window. A calibration holds as long.", True
        ),
        "clock_from": Limit(
            Literal["first_standard", "last_standard"],
            "Those hours start at",
            "Where no CCV precedes a run; by default the first standard.",
            True,
        ),
        "clock_from_blank": Limit(bool, "Those hours start at the blank", "The first that follows the CCV.", True),
    },
    says="{run} was injected {value} {note}",
)


def check(judge: Judge) -> None:
    grid, rules, timeline = judge.grid, judge.rules, judge.timeline
    limit = rules.bound(CLOCK, "clock_hours", "max")
    if limit is None:
        return
    # A blank just before the standards is inside their window, but a sample from last month is not.
    window = Bounds.of([limit._replace(low=-(limit.high or 0))])
    standards = grid.standards[np.argsort(timeline.position[grid.standards])]
    calibration = int(standards[-1 if rules.batch.clock_from == "last_standard" else 0]) if len(standards) else -1
    start = np.where(timeline.ccv_before >= 0, timeline.ccv_before, calibration)
    if rules.batch.clock_from_blank:
        blanks = grid.own & grid.of_type("blank")
        first = timeline.next(blanks)[start]
        start = np.where((start >= 0) & (first >= 0) & (timeline.position[first] < timeline.position), first, start)
    hours = np.where(start >= 0, grid.time - grid.time[start], np.nan) / 3600
    inside = window.hold(hours[None, :])[0]

    for column in np.flatnonzero(timeline.governed & grid.injected).tolist():
        since, value = int(start[column]), float(hours[column])
        if np.isnan(value):
            note = "an acquisition time is not known" if since >= 0 else "no CCV or standard precedes the run"
            judge.add(CLOCK, limit, "not_evaluated", column=column, note=note)
            continue
        judge.add(
            CLOCK,
            limit if inside[column] or value > 0 else window.table[0],
            "pass" if inside[column] else "fail",
            column=column,
            value=value,
            note=f"{'after' if value >= 0 else 'before'} {grid.runs[since].name}",
            cause=judge.cause_in(CLOCK.id, since),
            touches=judge.results(None, column),
            working=partial(inputs.hours, grid, since, column),
        )
