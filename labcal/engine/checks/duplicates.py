"""How far a duplicate lies from its counterpart."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from pydantic import NonNegativeFloat

from labcal.engine.arrays import NOISE
from labcal.engine.checks.inputs import Formula, Input
from labcal.engine.checks.kind import BATCH, Kind, Limit
from labcal.engine.checks.spikes import Counterparts, by_pair, governed, spikes

if TYPE_CHECKING:
    from labcal.engine.checks.judge import Judge


GROUP = BATCH
RPD = Kind(
    "duplicate.rpd",
    "Duplicate RPD",
    "200 · |a − b| / (a + b)",
    "%",
    limits={
        "rpd_max": Limit(NonNegativeFloat, "RPD limit", "% relative difference between duplicates."),
        "rpd_low_max": Limit(
            NonNegativeFloat, "RPD limit, low end", "For a spike, or a pair, of at most twice the LLOQ."
        ),
    },
    judges=("duplicate", "lcsd", "msd"),
)


def check(judge: Judge) -> None:
    preparations, lloq, absent = judge.preparations, judge.reportable.lloq * (1 - NOISE), judge.absent
    bounds = judge.rules.bounds(RPD, "rpd_max", "max")
    columns = preparations.columns("duplicate", "lcsd", "msd")
    if not bounds:
        return
    found = np.where(absent, np.nan, preparations.found)
    twins = Counterparts(judge, found, {column: preparations.twin(column) for column in columns.tolist()})
    paired = np.array([twin is not None for twin in twins.others.values()], dtype=bool)
    others = np.array([column if twin is None else twin for column, twin in twins.others.items()], dtype=np.intp)

    a, b, undiluted = found[:, columns], twins.scaled, preparations.found / preparations.dilution
    one_absent = paired & (absent[:, columns] != absent[:, others])
    the_other = np.where(absent[:, columns], undiluted[:, others], undiluted[:, columns])
    quantifiable = (the_other >= lloq) | judge.too_high[:, columns] | judge.too_high[:, others]

    ours, theirs = undiluted[:, columns], undiluted[:, others]
    below = judge.corrected & paired & ~one_absent & (ours < lloq) & (theirs < lloq)
    added = spikes(judge, columns)
    low = np.where(added.nominal > 0, added.near_lloq, (ours + theirs) / 2 <= 2 * judge.reportable.lloq)
    bounds = bounds.but(low, judge.rules.bounds(RPD, "rpd_low_max", "max"))

    def why(row: int, column: int) -> str | None:
        twin = twins.others[column]
        lone = twin is not None and absent[row, column] != absent[row, twin]
        return twins.why(row, column, "no counterpart") or ("found in only one of the two" if lone else None)

    def working(row: int, column: int, at: int) -> Formula:
        known = {"C": Input("concentration", a[row, at], row, column), "C_other": twins.input(row, column, at)}
        return Formula("200 · |C − C_other| / (C + C_other)", known)

    judge.hold(
        RPD,
        bounds,
        200 * abs(a - b) / (a + b),
        judge.targets & ~(paired & absent[:, columns] & absent[:, others]) & ~below,
        columns,
        cause=by_pair(judge),
        reach=governed(judge),
        working=working,
        why=why,
        fails=one_absent & quantifiable,
        passes=one_absent & ~quantifiable & (the_other < lloq),
        reference=b,
        high_spares_non_detects=True,
    )
