"""The recovery of a spike added to a field sample, before or after its preparation."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from pydantic import PositiveFloat

from labcal.engine.arrays import NOISE
from labcal.engine.checks.bounds import Bounds
from labcal.engine.checks.inputs import Formula
from labcal.engine.checks.kind import BATCH, Kind, Limit, Range, by_recovery
from labcal.engine.checks.spikes import Counterparts, Spikes, by_pair, governed, spikes

if TYPE_CHECKING:
    from labcal.engine.checks.judge import Judge


GROUP = BATCH
MATRIX_SPIKE = Kind(
    "ms.recovery",
    "Matrix spike recovery",
    "100 · (found − found in the parent) / added",
    "%",
    limits={
        "ms_recovery": Limit(Range, "Matrix spike recovery range", "% of the amount added."),
        "ms_low_recovery": Limit(Range, "Matrix spike range, low end", "Where at most twice the LLOQ was added."),
        "ms_parent_max": Limit(
            PositiveFloat,
            "Spike is swamped from",
            "With more than this many times the spike in the parent, it only advises; by default 4.",
            default=4,
        ),
    },
    qualifier=by_recovery,
    judges=("ms", "msd"),
    says="{run} recovered {value} of the {true} of {compound} that was added",
)
POST_SPIKE = Kind(
    "post_spike.recovery",
    "Post-digestion spike recovery",
    MATRIX_SPIKE.formula,
    "%",
    limits={"post_spike_recovery": Limit(Range, "Post-digestion spike range", "% of the amount added.")},
    qualifier=by_recovery,
    judges=("post_spike",),
)


def check(judge: Judge) -> None:
    rules, preparations = judge.rules, judge.preparations
    if bounds := rules.bounds(MATRIX_SPIKE, "ms_recovery", "range"):
        found = spikes(judge, preparations.columns("ms", "msd"))
        _hold(
            judge,
            MATRIX_SPIKE,
            bounds.but(found.near_lloq, rules.bounds(MATRIX_SPIKE, "ms_low_recovery", "range")),
            found,
        )
    if bounds := rules.bounds(POST_SPIKE, "post_spike_recovery", "range"):
        _hold(judge, POST_SPIKE, bounds, spikes(judge, preparations.columns("post_spike")))


def _hold(judge: Judge, kind: Kind, bounds: Bounds, found: Spikes) -> None:
    preparations, columns = judge.preparations, found.columns
    measured = np.where(judge.absent if judge.corrected else preparations.has("not_detected"), 0.0, preparations.found)
    parents = Counterparts(judge, measured, {column: preparations.parent(column) for column in columns.tolist()})
    times = parents.scaled / np.where(found.nominal > 0, found.nominal, np.nan)
    usual = MATRIX_SPIKE.limits["ms_parent_max"].default if judge.corrected else None
    most = np.array([limits.ms_parent_max or usual for limits in judge.rules.by_row], dtype=float)[:, None]
    swamped = times > most * (1 + NOISE)

    unseen = found.unseen(bounds)
    recovery = found.recovery - 100 * parents.scaled / np.where(found.nominal > 0, found.nominal, np.nan)

    def why(row: int, column: int) -> str | None:
        at = np.flatnonzero(columns == column)[0]
        if swamped[row, at]:
            return f"the parent holds {times[row, at]:.3g} times the spike, so the recovery says nothing"
        return found.why(row, column) or parents.why(row, column, "no run")

    def working(row: int, column: int, at: int) -> Formula:
        known = found.inputs(row, at) | {"C_parent": parents.input(row, column, at)}
        return Formula("100 · (C − C_parent) / C_true", known)

    judge.hold(
        kind,
        bounds,
        np.where(unseen, np.nan, recovery),
        judge.targets & (found.nominal != 0),
        columns,
        cause=by_pair(judge),
        reach=governed(judge),
        working=working,
        why=why,
        advise=swamped,
        fails=found.missing | unseen,
        reference=found.nominal,
        high_spares_non_detects=True,
    )
