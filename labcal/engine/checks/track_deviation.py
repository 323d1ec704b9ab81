"""How far the IS deviates on each track of an HPTLC plate. One failed track withholds the whole plate."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from pydantic import NonNegativeFloat

from labcal.engine.checks import inputs
from labcal.engine.checks.inputs import Formula, Mean, Term
from labcal.engine.checks.kind import IDENTITY, Kind, Limit

if TYPE_CHECKING:
    from labcal.engine.checks.judge import Judge


GROUP = IDENTITY
DEVIATION = Kind(
    "is.deviation",
    "IS deviation on a track",
    "100 · (response / the standards' mean − 1)",
    "%",
    "reject",
    {"is_deviation_max": Limit(NonNegativeFloat, "IS deviation limit", "± % on any track of a plate.")},
    signed=True,
)


def check(judge: Judge) -> None:
    grid, correction = judge.grid, judge.quantified.track_correction
    if correction is None:
        return
    columns = np.flatnonzero((grid.own | np.isin(np.arange(len(grid.runs)), grid.standards)) & grid.injected)
    columns = columns[np.argsort(grid.own[columns], kind="stable")]
    columns = columns[~grid.of_type("tune", "is_calibration")[columns]]
    deviation = judge.quantified.track_deviation

    def working(row: int, column: int, _: int) -> Formula:
        """Where some compounds go by area and some by height, the worse deviation counts."""
        excluded = grid.compounds[row].exclusions([grid.runs[each].name for each in grid.standards.tolist()])
        formulas = []
        for kind in sorted({each.response for each in grid.settings if each.quantitation == "track_correction"}):
            tracks = [inputs.response(grid, row, c, kind) for c in np.delete(grid.standards, list(excluded)).tolist()]
            usual = Mean(f"Mean {kind} of the IS over the calibration tracks", [t for t in tracks if t.value >= 0])
            own = inputs.response(grid, row, column, kind)
            known: dict[str, Term] = {"A_is": own, "A_mean": usual}
            formulas.append(Formula("100 · (A_is / A_mean − 1)", known, value=own.value / usual.value - 1))
        return max(formulas, key=lambda each: np.nan_to_num(abs(each.value), nan=-1))

    judge.hold(
        DEVIATION,
        judge.rules.bounds(DEVIATION, "is_deviation_max", "either_way"),
        np.tile(100 * deviation[columns], (len(judge.names), 1)),
        (np.arange(len(judge.names)) == grid.row[correction.internal_standard])[:, None],
        columns,
        cause=lambda *_: DEVIATION.id,
        reach=lambda _, column: judge.results(None, np.flatnonzero(grid.own) if correction.failed else column),
        working=working,
        why=lambda _, column: "no peak" if np.isnan(deviation[column]) else None,
        fails=~grid.detected[:, columns],
    )
