"""System suitability: the precision and the peak shape of the injections that open an assay."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat

from labcal.engine.arrays import Flags, Places, rsd
from labcal.engine.checks import requirements
from labcal.engine.checks.bounds import Bounds
from labcal.engine.checks.inputs import Formula, Mean, given
from labcal.engine.checks.kind import (
    ASSAY,
    Kind,
    Limit,
)
from labcal.engine.phrases import counted

if TYPE_CHECKING:
    from labcal.engine.checks.judge import Judge


GROUP = ASSAY
PRECISION = Kind(
    "suitability.rsd",
    "Suitability RSD",
    "100 · sd / mean of the responses",
    "%",
    "reject",
    {
        "suitability_rsd_max": Limit(
            NonNegativeFloat, "Suitability RSD limit", "% over five or more injections; by default 2.", default=2.0
        )
    },
    judges=("suitability",),
    compounds="",
)
TAILING = Kind(
    "suitability.tailing",
    "Tailing factor",
    "the export's tailing factor",
    "",
    "reject",
    {"tailing_max": Limit(PositiveFloat, "Tailing limit", "In each suitability run.")},
)
PLATES = Kind(
    "suitability.plates",
    "Plate count",
    "the export's number of theoretical plates",
    "",
    "reject",
    {"plates_min": Limit(PositiveFloat, "Fewest plates", "In each suitability run.")},
    decimals=0,
)
FEWEST = 5


def check(judge: Judge) -> None:
    grid, rules, position = judge.grid, judge.rules, judge.timeline.position
    own, field = grid.own & grid.of_type("suitability"), requirements.field_runs(judge)
    asked = rules.where(lambda limits: limits.suitability_rsd_max or limits.tailing_max or limits.plates_min)
    if not (own.any() or (asked.any() and len(field))):
        return
    judge.covered[PRECISION.id][:, np.flatnonzero(own)] = True
    where = judge.analytes & grid.of_role("target")[:, None]
    first = position < position[field].min(initial=len(position))
    _precision(judge, where, np.flatnonzero(own & first))
    if limit := rules.bound(PRECISION, "suitability_rsd_max", "max"):
        for column in np.flatnonzero(own & ~first).tolist():
            note, cause = "it follows the first sample, so it is no part of the RSD", "suitability.late"
            judge.add(PRECISION, limit, "not_evaluated", column=column, note=note, cause=cause, advise=True)
    _shape(judge, TAILING, "tailing", rules.bounds(TAILING, "tailing_max", "max"), where, np.flatnonzero(own))
    _shape(judge, PLATES, "plates", rules.bounds(PLATES, "plates_min", "min"), where, np.flatnonzero(own))


def _precision(judge: Judge, where: Flags, columns: Places) -> None:
    grid = judge.grid
    responses = (grid.response / np.where(grid.is_row[:, None] >= 0, grid.is_response, 1.0))[:, columns]
    found = np.isfinite(responses)
    enough, lost = len(columns) >= FEWEST, np.asarray(~found.all(axis=1))
    value = np.where(enough & ~lost, rsd(responses, found), np.nan)

    def working(row: int, *_: int) -> Formula:
        told = "Over its IS." if grid.is_row[row] >= 0 else ""
        centre = Mean("Mean response", [given("", each) for each in responses[row]], note=told)
        spread = given("Standard deviation", float(np.std(responses[row], ddof=1)), note="Of the same, with n − 1.")
        return Formula("100 · s / A_mean", {"A_mean": centre, "s": spread})

    def why(row: int, _: int) -> str | None:
        if not enough:
            return f"the samples follow {counted(len(columns), 'suitability run')}, and it takes {FEWEST}"
        return "a suitability run has no peak" if lost[row] else None

    judge.hold(
        PRECISION,
        judge.rules.bounds(PRECISION, "suitability_rsd_max", "max"),
        value[:, None],
        where,
        cause=judge.by_compound("suitability"),
        reach=judge.whole_compound,
        working=lambda row, *_: working(row) if enough else None,
        why=why,
        fails=(enough & lost)[:, None],
    )


def _shape(judge: Judge, kind: Kind, field: str, bounds: Bounds, where: Flags, columns: Places) -> None:
    grid = judge.grid
    value = np.array([*(getattr(peak, field) for peak in grid.peaks), None], dtype=float)[grid.peak_place]
    judge.hold(
        kind,
        bounds,
        value[:, columns],
        where,
        columns,
        cause=judge.by_compound("suitability"),
        reach=judge.whole_compound,
        working=lambda row, column, _: given(kind.title, value[row, column], note="From the export."),
        why=lambda row, column: "the export does not give it" if np.isnan(value[row, column]) else None,
    )
