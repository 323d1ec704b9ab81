"""The breakdown check: how much of DDT or endrin the inlet turns into its products."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat

from labcal.engine.arrays import Flags, Places
from labcal.engine.checks import inputs, requirements
from labcal.engine.checks.inputs import Formula, Term, given
from labcal.engine.checks.kind import (
    TWO_COLUMNS,
    Kind,
    Limit,
)

if TYPE_CHECKING:
    from labcal.engine.checks.judge import Judge


GROUP = TWO_COLUMNS
BREAKDOWN = Kind(
    "breakdown.share",
    "Breakdown",
    "100 · products / (products + the compound), by response",
    "%",
    limits={
        "breakdown_max": Limit(NonNegativeFloat, "Breakdown limit", "% of the response; by default 15.", default=15)
    },
    judges=("breakdown",),
    compounds="",
)
REQUIRED_CHECK = requirements.kind(
    "breakdown",
    "Required breakdown check",
    "a breakdown check in the hours before each sample",
    BREAKDOWN.id,
    breakdown_hours=Limit(PositiveFloat, "Hours between breakdown checks", "One precedes every sample.", True),
)


def check(judge: Judge) -> None:
    grid = judge.grid
    products = {
        row: grid.rows_of(each.breaks_down_to) for row, each in enumerate(grid.compounds) if each.breaks_down_to
    }
    own = grid.own & grid.of_type("breakdown")
    if products and own.any():
        _shares(judge, products, own)
    requirements.opens_each_shift(judge, REQUIRED_CHECK, "breakdown_hours", "breakdown", "breakdown check")


def _shares(judge: Judge, products: dict[int, Places], own: Flags) -> None:
    grid, columns, before = judge.grid, np.flatnonzero(own), judge.timeline.latest(own)
    response = np.where(grid.saturated, np.nan, np.nan_to_num(grid.response))
    value = np.full((len(judge.names), len(columns)), np.nan)
    for row, rows in products.items():
        broken = response[rows][:, columns].sum(axis=0)
        value[row] = 100 * broken / (broken + response[row, columns])

    def working(row: int, column: int, _: int) -> Formula:
        def term(of: int) -> Term:
            return (
                inputs.response(grid, of, column)
                if grid.detected[of, column]
                else given(judge.names[of], 0, note="No peak.")
            )

        known = {f"P_{number}": term(int(of)) for number, of in enumerate(products[row], 1)}
        broken = " + ".join(known)
        return Formula(f"100 · ({broken}) / ({broken} + A)", known | {"A": term(row)})

    judge.hold(
        BREAKDOWN,
        judge.rules.bounds(BREAKDOWN, "breakdown_max", "max"),
        value,
        np.isin(np.arange(len(judge.names)), list(products))[:, None],
        columns,
        cause=judge.by_run(BREAKDOWN.id),
        reach=lambda row, column: judge.results(
            np.append(products[row], row), np.flatnonzero(judge.timeline.analysed & (before == column))
        ),
        working=working,
        why=lambda row, column: (
            "the run has no usable peak of it or its products"
            if np.isnan(value[row, np.searchsorted(columns, column)])
            else None
        ),
    )
