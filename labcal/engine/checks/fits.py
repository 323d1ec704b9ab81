"""How well each curve fits its standards: RSD, r² and RSE."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field, NonNegativeFloat

from labcal.engine.arrays import Flags, distinct
from labcal.engine.checks.bounds import Bounds, Outcomes, requirement
from labcal.engine.checks.inputs import of_curve
from labcal.engine.checks.kind import FIT, Kind, Limit, Percent
from labcal.engine.phrases import listed
from labcal.engine.results import Curve

if TYPE_CHECKING:
    from labcal.engine.checks.judge import Judge


GROUP = FIT
FAILED_SHARE = Kind(
    "ical.failed_share",
    "Compounds failing the calibration",
    "100 · failing / all compounds",
    "%",
    "reject",
    {
        "ical_failed_share_max": Limit(
            Percent, "Share of compounds that may fail their fit", "%; these are qualified.", True
        )
    },
)
RSD = Kind(
    "ical.rsd",
    "RSD of response factors",
    "100 · sd(RF) / mean(RF)",
    "%",
    limits={"rsd_max": Limit(NonNegativeFloat, "RSD limit", "% RSD of the response factors, for average RF.")},
    covered_by=FAILED_SHARE,
)
R2 = Kind(
    "ical.r2",
    "r²",
    "the weighted, centred coefficient of determination",
    limits={"r2_min": Limit(Annotated[float, Field(ge=0, le=1)], "Lowest r²", "For a regression; between 0 and 1.")},
    decimals=4,
    covered_by=FAILED_SHARE,
)
RSE = Kind(
    "ical.rse",
    "Relative standard error",
    "√(Σ error² / (n − p))",
    "%",
    limits={
        "rse_max": Limit(NonNegativeFloat, "RSE limit", "% relative standard error of the standards read back."),
        "fit_either": Limit(
            bool, "Either r² or RSE will do", "A regression fails only if both do; average RF is judged by RSD."
        ),
        "relative_error_required": Limit(
            bool, "Relative error is mandatory", "A regression needs a refit or an RSE limit: r² alone is not enough."
        ),
    },
    covered_by=FAILED_SHARE,
)


def as_column(flags: list[bool]) -> Flags:
    return np.array(flags, dtype=bool)[:, None]


def calibrated(judge: Judge) -> Flags:
    """The targets, surrogates and extracted standards that have a calibration."""
    return (judge.analytes | judge.extracted) & as_column(
        [curve is not None for curve in judge.quantified.calibrations]
    )


def fitted(judge: Judge) -> Flags:
    """Those whose curve comes from standards, and not from known coefficients."""
    return judge.analytes & as_column([bool(curve and not curve.known) for curve in judge.quantified.calibrations])


def ranged(judge: Judge) -> Flags:
    """The calibrated compounds, less standards at one concentration throughout, of which only the RSD is judged."""
    nominal = judge.grid.nominal[:, judge.grid.standards]
    one_level: Flags = (~judge.grid.of_role("target") & (distinct(nominal, nominal > 0) == 1)) | judge.grid.single_point
    return calibrated(judge) & ~one_level[:, None]


def hold(
    judge: Judge, kind: Kind, bounds: Bounds, statistic: str, where: Flags, advise: Flags | bool = False
) -> Outcomes:
    """Judges one field of each compound's curve."""
    value = judge.statistic(statistic)

    def why(row: int, _: int) -> str | None:
        curve = judge.quantified.calibrations[row]
        return _why_no_statistic(curve) if curve and np.isnan(value[row, 0]) else None

    cause, working = judge.by_compound("ical.fit"), of_curve(statistic)
    return judge.hold(
        kind, bounds, value, where, cause=cause, reach=judge.whole_compound, working=working, why=why, advise=advise
    )


def check(judge: Judge) -> None:
    rules, judged_by = judge.rules, [settings.curve_model.judged_by for settings in judge.grid.settings]
    rsd, r2, rse = (
        rules.bounds(RSD, "rsd_max", "max"),
        rules.bounds(R2, "r2_min", "min"),
        rules.bounds(RSE, "rse_max", "max"),
    )
    has_curve, has_range = calibrated(judge) & ~judge.grid.single_point[:, None], ranged(judge)
    average = ~has_range | as_column([each == "rsd" for each in judged_by])
    regression = ~average & as_column([each == "regression" for each in judged_by])
    # Where relative error is mandatory and no refit limit supplies it, the RSE has to.
    needs_rse = regression & rules.where(lambda limits: limits.relative_error_required and limits.refit_max is None)
    for row in np.flatnonzero(needs_rse & ~rse.is_set & rules.rows_running(RSE)).tolist():
        limit = requirement("a refit or RSE limit", rules.source("relative_error_required", rules.by_row[row]))
        judge.add(RSE, limit, "not_evaluated", compound=judge.names[row], note="the method sets neither")
    if not (rsd or r2 or rse):
        return

    either = rules.where(lambda limits: limits.fit_either)
    r2_counts = rules.consequence(R2) != "advise"
    r2_holds = regression & r2.is_set & r2.hold(judge.statistic("r2"))
    rse_holds = rse.is_set & rse.hold(judge.statistic("rse"))
    r2_advises = either & rse_holds & ~r2_holds
    rse_advises = either & np.where(average, rsd.is_set, r2_holds & r2_counts & ~needs_rse & ~rse_holds)

    failed, unknown = np.zeros_like(has_curve), np.zeros_like(has_curve)
    for kind, name, bounds, where, advises in (
        (RSD, "rsd", rsd, has_curve & average, np.zeros_like(has_curve)),
        (R2, "r2", r2, regression, r2_advises | (not r2_counts)),
        (RSE, "rse", rse, has_range, rse_advises),
    ):
        found = hold(judge, kind, bounds, name, where, advises)
        failed |= found.failed & ~advises
        unknown |= found.unknown & ~advises
    outcomes = Outcomes(has_curve & ~failed & ~unknown, failed, unknown & ~failed)
    judge.share(FAILED_SHARE, outcomes, FAILED_SHARE.id, judge.results())


def _why_no_statistic(curve: Curve) -> str:
    if curve.coefficients is None:
        return "the compound has no curve"
    if curve.model == "point_to_point":
        return "a point-to-point curve has no such statistic"
    if unread := [point.run for point in curve.points if point.used and point.x and point.error is None]:
        return f"the curve never reaches {listed(unread)}"
    return "too few standards to work it out"
