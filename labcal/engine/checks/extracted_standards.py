"""Isotope dilution: how much of each extracted standard came through, by its non-extracted one."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from labcal.engine.checks.kind import (
    IDENTITY,
    Kind,
    Limit,
    Range,
)
from labcal.engine.checks.spikes import RECOVERY, spikes
from labcal.engine.run_types import PREPARED

if TYPE_CHECKING:
    from labcal.engine.checks.judge import Judge


GROUP = IDENTITY
EXTRACTED = Kind(
    "eis.recovery",
    "Extracted standard recovery",
    RECOVERY,
    "%",
    limits={"eis_recovery": Limit(Range, "Extracted standard recovery range", "% of the amount added.")},
    without_preset="qualify",
    judges=PREPARED,
    says="{run} recovered {value} of the extracted standard {compound}",
    compounds="extracted",
)


def check(judge: Judge) -> None:
    grid, bounds = judge.grid, judge.rules.bounds(EXTRACTED, "eis_recovery", "range")
    if bounds and judge.extracted.any():
        spikes(judge, np.flatnonzero(grid.own & grid.of_type(*PREPARED))).hold(
            EXTRACTED,
            bounds,
            judge.extracted,
            cause=judge.by_run("eis"),
            reach=lambda row, column: judge.results(judge.quantified_by(row), column),
            high_spares_non_detects=False,
        )
