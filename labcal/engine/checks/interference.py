"""The interference check: what a solution of interfering elements reads for those that it does not hold."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat

from labcal.engine.arrays import Places
from labcal.engine.checks import blanks, requirements
from labcal.engine.checks.kind import (
    METALS,
    Kind,
    Limit,
)
from labcal.engine.run_types import PREPARED

if TYPE_CHECKING:
    from labcal.engine.checks.judge import Judge


GROUP = METALS
INTERFERENCE = Kind(
    "interference.level",
    "Interference check",
    "100 · found / the LLOQ, for what was not added",
    "%",
    limits={"interference_max": Limit(NonNegativeFloat, "Interference limit", "% of the LLOQ.")},
    judges=("interference",),
    says="{run} has {found} of {compound}, where {most} is allowed",
)
REQUIRED_CHECK = requirements.kind(
    "interference",
    "Required interference check",
    "an interference check in the hours before each sample",
    INTERFERENCE.id,
    interference_hours=Limit(PositiveFloat, "Hours between interference checks", "One precedes every sample.", True),
)


def check(judge: Judge) -> None:
    grid, bounds = judge.grid, judge.rules.bounds(INTERFERENCE, "interference_max", "max")
    own = grid.own & grid.of_type("interference")
    if bounds and own.any():
        columns, added = np.flatnonzero(own), grid.nominal > 0

        def governed(column: int) -> Places:
            """Up to the next run of the same solution. One with the analytes added often follows at once."""
            alike = own & (added == added[:, [column]]).all(axis=0)
            return np.flatnonzero(grid.own & grid.of_type(*PREPARED) & (judge.timeline.latest(alike) == column))

        blanks.hold(
            judge,
            INTERFERENCE,
            bounds.each(lambda each: each._replace(text=f"{each.text} of the LLOQ")),
            columns,
            np.ones_like(judge.targets),
            governed,
            judge.by_run(INTERFERENCE.id),
            ~added[:, columns],
        )
        for column in columns[(added | ~judge.targets)[:, columns].all(axis=0)].tolist():
            note = "every element has a true concentration in it, and only those without one are judged"
            others = (~added & judge.targets)[:, columns].any()
            judge.add(INTERFERENCE, bounds.table[0], "not_evaluated", column=column, note=note, advise=bool(others))
    requirements.opens_each_shift(judge, REQUIRED_CHECK, "interference_hours", "interference", "interference check")
