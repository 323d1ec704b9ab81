"""The check that the instrument's software came to the same results."""

import numpy as np

from labcal.engine.arrays import Floats
from labcal.engine.checks.judge import WHY_NO_RESULT, Judge
from labcal.engine.quantified import NO_CURVE, NOT_DETECTED

ID = "vendor.agreement"


def check(judge: Judge) -> None:
    grid, quantified = judge.grid, judge.quantified
    bounds = judge.rules.bounds(ID, "vendor_max", "either_way")
    if not bounds:
        return
    columns = quantified.result_columns
    reported, status = grid.reported[:, columns], quantified.status[:, columns]
    if np.isnan(reported).all():
        judge.add(ID, bounds.table[0], "not_evaluated", note="the export has no results of its own")
        return
    found = np.where(status == NOT_DETECTED, 0.0, quantified.concentration[:, columns])
    found = np.where((reported == 0) & (found < 0), 0.0, found)  # software prints 0 for a negative result
    step = np.array([peak.reported_step or 0.0 for peak in grid.peaks] + [0.0])[grid.peak_place[:, columns]]
    slack = step / 2 + abs(found) * (_rounded_by(grid.response) + _rounded_by(grid.is_response))[:, columns]
    excess = np.sign(found - reported) * np.maximum(abs(found - reported) - slack, 0)
    value = np.where(excess == 0, 0.0, 100 * excess / np.where(reported == 0, np.nan, abs(reported)))

    def why(row: int, column: int) -> str | None:
        fallback = "the export has 0" if grid.reported[row, column] == 0 else None
        return WHY_NO_RESULT.get(quantified.status[row, column], fallback)

    judge.hold(
        ID,
        bounds,
        value,
        judge.analytes & ~np.isnan(reported) & ~((status == NOT_DETECTED) & (reported == 0)),
        columns,
        cause=judge.by_compound(ID),
        reach=judge.results,
        why=why,
        fails=status < NO_CURVE,
        advise=grid.of_type("calibration")[columns],  # software often reads standards against the previous curve
        reference=reported,
    )


def _rounded_by(response: Floats) -> Floats:
    """A response printed as a whole number may be off by half a count."""
    return np.where(response == np.round(response), 0.5 / abs(response), 0.0)
