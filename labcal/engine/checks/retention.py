"""Whether a peak elutes where its compound does."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from pydantic import NonNegativeFloat

from labcal.engine.arrays import Flags, Places, mean
from labcal.engine.checks import inputs
from labcal.engine.checks.bounds import Bounds
from labcal.engine.checks.inputs import Formula, Mean
from labcal.engine.checks.kind import IDENTITY, Kind, Limit
from labcal.engine.checks.references import Reference, why_no_time

if TYPE_CHECKING:
    from labcal.engine.checks.judge import Judge


GROUP = IDENTITY
RELATIVE = Kind(
    "rt.relative",
    "Relative retention",
    "RRT − the standards' mean RRT",
    limits={"rrt_max": Limit(NonNegativeFloat, "RRT limit", "± from the standards' mean relative retention.")},
    signed=True,
)
SHIFT = Kind(
    "rt.shift",
    "Retention",
    "seconds from the CCV, less the IS's shift if that is nearer",
    "s",
    limits={
        "rt_max": Limit(
            NonNegativeFloat, "Retention limit", "± seconds from the latest CCV, as measured or less the IS's shift."
        )
    },
    signed=True,
)


def reported_peaks(judge: Judge) -> tuple[Places, Flags]:
    """The runs whose peaks need identifying, and those peaks. One under the MDL is reported as not detected."""
    columns = np.flatnonzero(judge.timeline.analysed & judge.grid.injected)
    return columns, judge.analytes & (judge.grid.detected & ~judge.reportable.under_mdl)[:, columns]


def check(judge: Judge) -> None:
    if bounds := judge.rules.bounds(RELATIVE, "rrt_max", "either_way"):
        _relative(judge, bounds)
    if bounds := judge.rules.bounds(SHIFT, "rt_max", "either_way"):
        _shift(judge, bounds)


def _relative(judge: Judge, bounds: Bounds) -> None:
    grid, (columns, present) = judge.grid, reported_peaks(judge)
    standards = judge.quantified.used & ~np.isnan(grid.rrt)
    expected = mean(grid.rrt, standards)[:, None]
    value = grid.rrt[:, columns] - expected

    def rrt(row: int, column: int) -> Formula:
        times = {"t": inputs.retention(grid, row, column), "t_is": inputs.retention(grid, grid.is_row[row], column)}
        return Formula("t / t_is", times, label="Relative retention time", value=grid.rrt[row, column])

    def working(row: int, column: int, _: int) -> Formula:
        usual = Mean("Mean RRT of the standards used", [rrt(row, c) for c in np.flatnonzero(standards[row]).tolist()])
        return Formula("RRT − RRT_mean", {"RRT": rrt(row, column), "RRT_mean": usual})

    judge.hold(
        RELATIVE,
        bounds,
        value,
        present & (grid.is_row >= 0)[:, None],
        columns,
        cause=judge.by_run("retention"),
        reach=judge.results,
        working=working,
        why=why_no_time(value, columns),
        reference=expected,
    )


def _shift(judge: Judge, bounds: Bounds) -> None:
    grid, (columns, present) = judge.grid, reported_peaks(judge)
    reference = Reference(judge, grid.rt, columns, ["ccv"] * len(judge.names))
    measured = 60 * (grid.rt[:, columns] - reference.value)
    less_is = measured - grid.of_is(measured)
    follows_is = abs(less_is) < abs(measured)
    value = np.where(follows_is, less_is, measured)

    def working(row: int, column: int, at: int) -> Formula:
        times = reference.times(row, column, at)
        if not follows_is[row, at]:
            return Formula("60 · (t − t_ref)", times)
        times |= reference.times(grid.is_row[row], column, at, "t_is")
        return Formula(
            "60 · ((t − t_ref) − (t_is − t_is_ref))", times, "Less the IS's own shift, which brings it nearer."
        )

    judge.hold(
        SHIFT,
        bounds,
        value,
        present & ~judge.timeline.is_ccv[columns],
        columns,
        cause=judge.by_run("retention"),
        reach=judge.results,
        working=working,
        why=why_no_time(value, columns),
        reference=reference.value,
    )
