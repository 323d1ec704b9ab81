"""Each internal standard's response and retention."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import numpy as np
from pydantic import NonNegativeFloat

from labcal.engine.arrays import Flags, Places
from labcal.engine.checks import inputs
from labcal.engine.checks.bounds import Bounds
from labcal.engine.checks.inputs import Formula, Input, Term
from labcal.engine.checks.kind import IDENTITY, SATURATED, Kind, Limit, Range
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
        "is_area_min": Limit(NonNegativeFloat, "Lowest IS response", "% of the reference, where no range is set."),
        "is_reference": Limit(
            Literal["ical_mid", "ical_mean", "ccv", "previous_ccv", "lcs", "calibration_blank"],
            "IS reference",
            "The middle standard (the default), the mean of the standards, the latest CCV, the CCV before (for a CCV "
            "too), the batch's LCS, or the calibration blank.",
        ),
    },
    says="In {run} the internal standard {compound} has {value} of its reference response",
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
    chosen, by_area = [limits.is_reference for limits in rules.by_row], standards & ~judge.extracted
    if bounds := _area_bounds(judge):
        reference = Reference(judge, grid.response, columns, chosen)
        # The first CCV has none before it, and answers only to the second condition.
        previous = rules.where(lambda limits: limits.is_reference == "previous_ccv" and limits.is_area_mean)
        first = previous & judge.timeline.is_ccv[columns] & (reference.other < 0)
        _area(judge, AREA, bounds, by_area & ~first, columns, reference)
    if bounds := rules.bounds(AREA_MEAN, "is_area_mean", "range"):
        _area(
            judge,
            AREA_MEAN,
            bounds,
            by_area,
            columns,
            Reference(judge, grid.response, columns, ["ical_mean"] * len(chosen)),
        )
    if bounds := rules.bounds(RETENTION, "is_rt_max", "either_way"):
        _retention(judge, bounds, standards, columns, Reference(judge, grid.rt, columns, chosen))
    _warn_of_unjudged_loss(judge)


def _area_bounds(judge: Judge) -> Bounds:
    return judge.rules.bounds(AREA, "is_area_min", "min").but(True, judge.rules.bounds(AREA, "is_area", "range"))


def _area(judge: Judge, kind: Kind, bounds: Bounds, where: Flags, columns: Places, reference: Reference) -> None:
    grid, known = judge.grid, np.where(reference.value > 0, reference.value, np.nan)

    # A non-extracted standard is added to the extract, and so is diluted with it.
    dilution = np.where(np.isin(np.arange(len(known)), grid.is_row[grid.extracted])[:, None], grid.dilution, 1.0)

    def why(row: int, column: int) -> str | None:
        if not grid.detected[row, column]:
            return SATURATED if grid.saturated[row, column] else "no peak"
        return "the reference has no response" if np.isnan(known[row, np.searchsorted(columns, column)]) else None

    def working(row: int, column: int, at: int) -> Formula:
        theirs = reference.input(row, at, "Reference response", inputs.response)
        terms: dict[str, Term] = {"A": inputs.response(grid, row, column), "A_ref": theirs}
        if dilution[row, column] == 1:
            return Formula("100 · A / A_ref", terms)
        return Formula(
            "100 · A · D / A_ref", terms | {"D": Input("dilution", dilution[row, column], row, column, "Dilution")}
        )

    judge.hold(
        kind,
        bounds,
        100 * (grid.response * dilution)[:, columns] / known,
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
    unjudged = ~_area_bounds(judge).is_set[grid.is_row]
    lost = (judge.analytes & unjudged & judge.preparations.has("no_internal_standard")[:, : len(grid.runs)]).any(axis=0)
    if columns := np.flatnonzero(lost & grid.own & grid.of_type(*FIELD)).tolist():
        names = listed(grid.runs[column].name for column in columns)
        judge.warnings.append(f"An internal standard is missing, so its compounds have no result, in {names}.")
