"""How far each curve misreads its own standards."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import numpy as np
from pydantic import NonNegativeFloat

from labcal.engine.arrays import NOISE
from labcal.engine.checks import fits, inputs
from labcal.engine.checks.inputs import Formula, of_curve
from labcal.engine.checks.kind import FIT, Kind, Limit, Percent

if TYPE_CHECKING:
    from labcal.engine.checks.judge import Judge


GROUP = FIT
READ_BACK = Kind(
    "ical.refit",
    "Read-back error",
    "100 · (found − true) / true",
    "%",
    limits={
        "refit_max": Limit(NonNegativeFloat, "Read-back limit", "± % by which the curve may misread a standard."),
        "refit_low_max": Limit(NonNegativeFloat, "Read-back limit, low end", "± % at the low end of the curve."),
        "refit_middle_max": Limit(NonNegativeFloat, "Read-back limit, middle", "± % at the middle level."),
        "low_end": Limit(
            Literal["lowest_level", "lloq", "lowest_injected"],
            "Low end of the curve",
            "The lowest level used (the default), every level up to the LLOQ, or the lowest injected, used or not.",
        ),
    },
    signed=True,
)
PASSED_SHARE = Kind(
    "ical.passed_share",
    "Share of passing standards",
    "100 · used and passing / all standards",
    "%",
    "reject",
    {
        "refit_passed_share_min": Limit(
            Percent, "Share of standards that must pass", "% of a compound's standards; one left out fails."
        )
    },
)


def check(judge: Judge) -> None:
    grid, rules, quantified = judge.grid, judge.rules, judge.quantified
    usual = rules.bounds(READ_BACK, "refit_max", "either_way")
    at_low_end = rules.bounds(READ_BACK, "refit_low_max", "either_way")
    at_middle = rules.bounds(READ_BACK, "refit_middle_max", "either_way")
    if not (usual or at_low_end or at_middle):
        return
    columns = grid.standards
    nominal, used = grid.nominal[:, columns], quantified.used[:, columns]
    by_lloq = rules.where(lambda limits: limits.low_end in ("lloq", "lowest_injected"))
    counted = used | rules.where(lambda limits: limits.low_end == "lowest_injected")
    lowest = np.min(nominal, axis=1, where=counted & (nominal > 0), initial=np.inf, keepdims=True)
    low_end = nominal <= np.where(by_lloq, np.fmax(lowest, judge.reportable.stated_lloq), lowest) * (1 + NOISE)
    has_curve = fits.as_column([bool(curve and curve.coefficients is not None) for curve in quantified.calibrations])
    has_curve &= fits.ranged(judge)

    def why(row: int, column: int) -> str | None:
        if np.isnan(quantified.error[row, column]):
            return "the curve never reaches it"
        # labcal drops nothing by itself, as an exclusion needs a person's reason.
        return "to be excluded and the curve refitted" if rules.by_row[row].refit_passed_share_min else None

    found = judge.hold(
        READ_BACK,
        usual.but(np.isin(columns, judge.timeline.middle_standards), at_middle).but(low_end, at_low_end),
        quantified.error[:, columns],
        has_curve & used & (nominal > 0),
        columns,
        cause=judge.by_compound("ical.fit"),
        reach=judge.whole_compound,
        working=of_curve("error"),
        why=why,
        fails=True,
        reference=nominal,
    )
    total, passing = (nominal != 0).sum(axis=1), found.passed.sum(axis=1)

    def working(row: int, *_: int) -> Formula:
        failing = [grid.runs[column].name for column in columns[(nominal[row] != 0) & ~found.passed[row]].tolist()]
        return inputs.share(failing, passing[row], total[row], "k pass, out of n. One that is left out fails.")

    judge.hold(
        PASSED_SHARE,
        rules.bounds(PASSED_SHARE, "refit_passed_share_min", "min"),
        (100 * passing / np.where(total > 0, total, np.nan))[:, None],
        has_curve,
        cause=judge.by_compound("ical.fit"),
        reach=judge.whole_compound,
        working=working,
        why=lambda row, _: f"{passing[row]} of {total[row]} standards",
    )
