"""How far the results of two columns lie apart."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from pydantic import NonNegativeFloat

from labcal.engine.checks.inputs import Formula, Input
from labcal.engine.checks.kind import (
    TWO_COLUMNS,
    Kind,
    Limit,
)
from labcal.engine.run_types import PREPARED

if TYPE_CHECKING:
    from labcal.engine.checks.judge import Judge


GROUP = TWO_COLUMNS
CONFIRMATION = Kind(
    "confirmation.rpd",
    "Second column RPD",
    "200 · |first − second| / (first + second)",
    "%",
    limits={
        "confirmation_max": Limit(
            NonNegativeFloat, "Second column limit", "% RPD; by default 40. A failure adds P.", default=40
        )
    },
    without_preset="qualify",
    qualifier="P",
)


def check(judge: Judge) -> None:
    from labcal.engine.combined.second_column import columns_of  # it imports `Method`

    grid = judge.grid
    pairs = {row: columns_of(judge.quantified, row) for row, each in enumerate(grid.compounds) if each.confirmed_by}
    if not pairs:
        return
    columns = np.flatnonzero(grid.own & grid.of_type(*PREPARED))
    value, where = np.full((len(judge.names), len(columns)), np.nan), np.zeros((len(judge.names), len(columns)), bool)
    for row, both in pairs.items():
        first, second = both.found[:, columns]
        value[row], where[row] = 200 * abs(first - second) / (first + second), both.detected[:, columns].all(axis=0)

    def working(row: int, column: int, _: int) -> Formula:
        first, second = (
            Input("concentration", found[column], int(own), column, key="alone")
            for own, found in zip(pairs[row].rows, pairs[row].found, strict=True)
        )
        return Formula("200 · |C_1 − C_2| / (C_1 + C_2)", {"C_1": first, "C_2": second})

    judge.hold(
        CONFIRMATION,
        judge.rules.bounds(CONFIRMATION, "confirmation_max", "max"),
        value,
        where,
        columns,
        cause=judge.by_run(CONFIRMATION.id),
        reach=judge.results,
        working=working,
        why=lambda row, column: "a peak is saturated" if np.isnan(pairs[row].found[:, column]).any() else None,
        fails=True,
    )
