"""The recovery of the surrogates, which speaks for every target in their run."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from labcal.engine.arrays import NOISE, Flags, Places, distinct
from labcal.engine.checks.kind import BATCH, Kind, Limit, Range, by_recovery
from labcal.engine.checks.spikes import RECOVERY, spikes
from labcal.engine.run_types import PREPARED

if TYPE_CHECKING:
    from labcal.engine.checks.judge import Judge


GROUP = BATCH
SURROGATE = Kind(
    "surrogate.recovery",
    "Surrogate recovery",
    RECOVERY,
    "%",
    limits={"surrogate_recovery": Limit(Range, "Surrogate recovery range", "% of the amount added.")},
    qualifier=by_recovery,
    judges=PREPARED,
    says="{run} recovered {value} of the surrogate {compound}",
    compounds="surrogates",
)


def check(judge: Judge) -> None:
    grid, bounds = judge.grid, judge.rules.bounds(SURROGATE, "surrogate_recovery", "range")
    if not judge.surrogates.any() or not bounds:
        return
    found = spikes(judge, np.flatnonzero(grid.own & grid.of_type(*PREPARED)))
    out = _diluted_out(judge, found.columns) & bounds.is_set
    targets = np.flatnonzero(grid.of_role("target"))
    stands_in: dict[tuple[int, int], list[int]] = {}
    for row, at in np.argwhere(out).tolist():
        column = int(found.columns[at])
        others = [
            other
            for other in found.columns[~out[row]].tolist()
            if (judge.preparations.sample(other), grid.runs[other].type, grid.runs[other].prep_batch)
            == (judge.preparations.sample(column), grid.runs[column].type, grid.runs[column].prep_batch)
        ]
        note = "diluted out"
        if others:
            nearest = max(others, key=lambda other: grid.runs[other].dilution)
            stands_in.setdefault((row, nearest), []).append(column)
            note += f"; its recovery in {grid.runs[nearest].name} stands in"
        else:
            limit = bounds.table[bounds.which[row, 0]]
            name, cause = judge.names[row], "surrogate.diluted_out"
            judge.add(
                SURROGATE, limit, "not_evaluated", compound=name, column=column, note=note, cause=cause, advise=True
            )
        judge.quantified.result_notes[row, column] = f"{note[0].upper()}{note[1:]}."

    def reach(row: int, column: int) -> Places:
        return judge.results(np.append(targets, row), np.array([column, *stands_in.get((row, column), ())]))

    found.hold(SURROGATE, bounds, judge.surrogates & ~out, cause=judge.by_run("surrogate"), reach=reach)


def _diluted_out(judge: Judge, columns: Places) -> Flags:
    """Where the dilution takes a surrogate below the lowest standard (8000D §9.5.2.6).

    One that is at a single level in every standard has no lowest standard of its own, and takes the targets'.
    """
    grid, lowest = judge.grid, judge.quantified.lowest
    dilution, levels = grid.dilution[:, columns], grid.nominal[:, grid.standards]
    of_targets = np.fmin.reduce(lowest[grid.of_role("target")], initial=np.nan)
    lowest = np.where(distinct(levels, levels > 0) == 1, np.fmin(lowest, of_targets), lowest)[:, None]
    below = grid.nominal[:, columns] / dilution < lowest * (1 - NOISE)
    flags: Flags = judge.corrected & judge.surrogates & (dilution > 1) & below
    return flags
