"""Each internal standard's response and retention."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import numpy as np
from pydantic import NonNegativeFloat

from labcal.engine.arrays import Flags, Places
from labcal.engine.checks import inputs
from labcal.engine.checks.bounds import Bounds
from labcal.engine.checks.inputs import Formula
from labcal.engine.checks.kind import IDENTITY, Kind, Limit, Range
from labcal.engine.checks.references import Reference, why_no_time
from labcal.engine.phrases import listed
from labcal.engine.run_types import FIELD

if TYPE_CHECKING:
    from labcal.engine.checks.judge import Judge


GROUP = IDENTITY
AREA = Kind(
    "is.area",
    "IS response",
    "100 · response / reference response",
    "%",
    limits={
        "is_area": Limit(Range, "IS response range", "% of the reference response."),
        "is_reference": Limit(
            Literal["ical_mid", "ical_mean", "ccv"],
            "IS reference",
            "The middle standard (the default), the mean of the standards, or the latest CCV.",
        ),
    },
)
AREA_MEAN = Kind(
    "is.area_mean",
    "IS response against the mean",
    "100 · response / the standards' mean",
    "%",
    limits={
        "is_area_mean": Limit(
            Range, "IS response range against the mean", "% of the standards' mean, as a second condition."
        )
    },
    skipped_with=AREA.id,
)
RETENTION = Kind(
    "is.rt",
    "IS retention",
    "60 · (retention time − reference time)",
    "s",
    "reject",
    {
        "is_rt_max": Limit(NonNegativeFloat, "IS retention limit", "± seconds from the reference."),
        "is_rt_in": Limit(
            Literal["every_run", "ccv"],
            "IS retention is checked in",
            "Every run after the standards (the default), or CCVs only.",
        ),
    },
    signed=True,
)


def check(judge: Judge) -> None:
    grid, rules = judge.grid, judge.rules
    standards = grid.of_role("internal_standard")[:, None]
    if not standards.any():
        return
    columns = np.flatnonzero(judge.timeline.analysed & grid.injected)
    by_mean = rules.where(lambda limits: limits.is_reference == "ical_mean")
    by_ccv = rules.where(lambda limits: limits.is_reference == "ccv")
    if bounds := rules.bounds(AREA, "is_area", "range"):
        _area(judge, AREA, bounds, standards, columns, Reference(judge, grid.response, columns, by_mean, by_ccv))
    if bounds := rules.bounds(AREA_MEAN, "is_area_mean", "range"):
        _area(judge, AREA_MEAN, bounds, standards, columns, Reference(judge, grid.response, columns, True, False))
    if bounds := rules.bounds(RETENTION, "is_rt_max", "either_way"):
        _retention(judge, bounds, standards, columns, Reference(judge, grid.rt, columns, by_mean, by_ccv))
    _warn_of_unjudged_loss(judge)


def _area(judge: Judge, kind: Kind, bounds: Bounds, where: Flags, columns: Places, reference: Reference) -> None:
    grid, known = judge.grid, np.where(reference.value > 0, reference.value, np.nan)

    def why(row: int, column: int) -> str | None:
        if not grid.detected[row, column]:
            return "no peak"
        return "the reference has no response" if np.isnan(known[row, np.searchsorted(columns, column)]) else None

    def working(row: int, column: int, at: int) -> Formula:
        theirs = reference.input(row, at, "Reference response", inputs.response)
        return Formula("100 · A / A_ref", {"A": inputs.response(grid, row, column), "A_ref": theirs})

    judge.hold(
        kind,
        bounds,
        100 * grid.response[:, columns] / known,
        where,
        columns,
        cause=judge.by_run("is.area"),
        reach=lambda row, column: judge.results(judge.quantified_by(row), column),
        working=working,
        why=why,
        fails=~grid.detected[:, columns],
        reference=known,
    )


def _retention(judge: Judge, bounds: Bounds, where: Flags, columns: Places, reference: Reference) -> None:
    grid, is_ccv = judge.grid, judge.timeline.is_ccv
    in_ccv_only = judge.rules.where(lambda limits: limits.is_rt_in == "ccv")
    shift = 60 * (grid.rt[:, columns] - reference.value)

    def reach(row: int, column: int) -> Places:
        after = judge.timeline.opened_by(column) if is_ccv[column] else columns[:0]
        return judge.results(judge.quantified_by(row), np.append(after, column))

    judge.hold(
        RETENTION,
        bounds,
        shift,
        where & grid.detected[:, columns] & (is_ccv[columns] | ~in_ccv_only),
        columns,
        cause=judge.by_run("retention"),
        reach=reach,
        working=lambda row, column, at: Formula("60 · (t − t_ref)", reference.times(row, column, at)),
        why=why_no_time(shift, columns),
        reference=reference.value,
    )


def _warn_of_unjudged_loss(judge: Judge) -> None:
    """With no limit on its response, a lost IS fails no check, and its sample would go without results unremarked."""
    grid = judge.grid
    unjudged = ~judge.rules.bounds(AREA, "is_area", "range").is_set[grid.is_row]
    lost = (judge.analytes & unjudged & judge.preparations.has("no_internal_standard")[:, : len(grid.runs)]).any(axis=0)
    if columns := np.flatnonzero(lost & grid.own & grid.of_type(*FIELD)).tolist():
        names = listed(grid.runs[column].name for column in columns)
        judge.warnings.append(f"An internal standard is missing, so its compounds have no result, in {names}.")
