"""Whether the instrument's software came to the same results."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from pydantic import NonNegativeFloat

from labcal.engine.arrays import Floats
from labcal.engine.checks.inputs import Formula, Input, Term, given
from labcal.engine.checks.kind import BATCH, Kind, Limit

if TYPE_CHECKING:
    from labcal.engine.checks.judge import Judge


GROUP = BATCH
AGREEMENT = Kind(
    "vendor.agreement",
    "Agreement with the vendor",
    "% from the export, beyond rounding",
    "%",
    "advise",
    {
        "vendor_max": Limit(
            NonNegativeFloat,
            "Vendor agreement limit",
            "± % from the instrument software's result, beyond its rounding.",
        )
    },
    signed=True,
)


def check(judge: Judge) -> None:
    grid, quantified = judge.grid, judge.quantified
    bounds = judge.rules.bounds(AGREEMENT, "vendor_max", "either_way")
    if not bounds:
        return
    columns = quantified.result_columns
    reported, no_peak = grid.reported[:, columns], judge.preparations.has("not_detected")[:, columns]
    if np.isnan(reported).all():
        judge.add(AGREEMENT, bounds.table[0], "not_evaluated", note="the export has no results of its own")
        return
    found = np.where(no_peak, 0.0, quantified.concentration[:, columns])
    found = np.where((reported == 0) & (found < 0), 0.0, found)  # software prints 0 for a negative result
    step = np.array([peak.reported_step or 0.0 for peak in grid.peaks] + [0.0])[grid.peak_place[:, columns]]
    of_areas = (_rounded_by(grid.response) + _rounded_by(grid.is_response))[:, columns]
    slack = step / 2 + abs(found) * of_areas
    excess = np.sign(found - reported) * np.maximum(abs(found - reported) - slack, 0)
    value = np.where(excess == 0, 0.0, 100 * excess / np.where(reported == 0, np.nan, abs(reported)))

    def why(row: int, column: int) -> str | None:
        return judge.why_no_result(row, column) or ("the export has 0" if grid.reported[row, column] == 0 else None)

    def working(row: int, column: int, at: int) -> Formula:
        unit, cell = grid.method.unit, (row, at)
        note = "u is the last digit of the software's result, and e what whole-number areas can be off by, relatively."
        rounding = {"u": step[cell], "C": found[cell], "e": of_areas[cell]}
        known: dict[str, Term] = {
            "C": Input("concentration", found[cell], row, column),
            "C_vendor": given("The instrument software's result", reported[cell], unit, "From the export."),
            "r": Formula("u / 2 + |C| · e", rounding, note, "What rounding can explain", slack[cell], unit),
        }
        if excess[cell] == 0:
            return Formula("0", known, "The two differ by no more than r.", in_workbook=False)
        return Formula(
            f"100 · (C − C_vendor {'−' if excess[cell] > 0 else '+'} r) / |C_vendor|", known, in_workbook=False
        )

    judge.hold(
        AGREEMENT,
        bounds,
        value,
        judge.analytes & ~np.isnan(reported) & ~(no_peak & (reported == 0)),
        columns,
        cause=judge.by_compound(AGREEMENT.id),
        reach=judge.results,
        working=working,
        why=why,
        fails=~judge.preparations.has("no_curve", "withheld")[:, columns],
        advise=grid.of_type("calibration")[columns],  # software often reads standards against the previous curve
        reference=reported,
    )


def _rounded_by(response: Floats) -> Floats:
    """The relative error of a response printed as a whole number, which may be off by half a count."""
    return np.where(response == np.round(response), 0.5 / abs(response), 0.0)
