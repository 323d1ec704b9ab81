"""The lowest mean response factor that a compound may have."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from labcal.engine.checks import fits
from labcal.engine.checks.bounds import Bounds, bound
from labcal.engine.checks.inputs import of_curve
from labcal.engine.checks.kind import FIT, Kind

if TYPE_CHECKING:
    from labcal.engine.checks.judge import Judge


GROUP = FIT
MINIMUM_RF = Kind("ical.min_rf", "Minimum RF", "the mean response factor", "", "advise")


def bounds_of(judge: Judge, kind: Kind) -> Bounds:
    """Each compound's own minimum, or else that of the preset's table."""
    rules, minimums = judge.rules, judge.rules.minimum_rfs
    if not minimums:
        return Bounds.of([None])
    table = rules.source("min_rf")
    return Bounds.of(
        [
            bound(kind, "min", minimums[compound.name], table if compound.min_rf is None else "Method")
            if compound.name in minimums and rules.runs(kind, limits)
            else None
            for compound, limits in zip(judge.grid.compounds, rules.by_row, strict=True)
        ]
    )


def check(judge: Judge) -> None:
    if bounds := bounds_of(judge, MINIMUM_RF):
        unscaled = judge.grid.amount_unknown & judge.corrected
        mean_rf = np.where(unscaled[:, None], np.nan, judge.statistic("mean_rf"))

        def why(row: int, _: int) -> str | None:
            if unscaled[row]:
                return "the amount of its IS is not known"
            return "no standard has a response factor" if np.isnan(mean_rf[row, 0]) else None

        judge.hold(
            MINIMUM_RF,
            bounds,
            mean_rf,
            fits.calibrated(judge),
            cause=lambda *_: MINIMUM_RF.id,
            reach=judge.whole_compound,
            working=of_curve("mean_rf"),
            why=why,
        )
