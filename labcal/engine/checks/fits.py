"""Checks of how well each curve fits its standards."""

from collections.abc import Callable

import numpy as np

from labcal.engine.arrays import NOISE, Flags, Floats, Places
from labcal.engine.checks.bounds import Bounds, bound
from labcal.engine.checks.judge import Judge, Outcomes, requirement
from labcal.engine.phrases import listed
from labcal.engine.presets.loading import minimum_rfs
from labcal.engine.results import Curve

_NO_REGRESSION = ("average_rf", "point_to_point")


def check(judge: Judge, calibrated: Flags, ranged: Flags, average: Flags) -> None:
    """The flags are by row: has a calibration, has one over a range of levels, is judged by its RSD."""
    _statistics(judge, calibrated, ranged, average)
    _refit(judge, ranged)
    _minimum_rf(judge, calibrated)


def as_column(flags: list[bool]) -> Flags:
    return np.array(flags, dtype=bool)[:, None]


def statistic(judge: Judge, name: str) -> Floats:
    return np.array([getattr(curve, name, None) for curve in judge.quantified.calibrations], dtype=float)[:, None]


def whole_compound(judge: Judge) -> Callable[[int, int], Places]:
    """The curve of an internal standard carries the compounds that use it."""
    return lambda row, _: judge.results(row if judge.analytes[row, 0] else judge.quantified_by(row))


def _statistics(judge: Judge, calibrated: Flags, ranged: Flags, average: Flags) -> None:
    rules = judge.rules
    rsd, r2, rse = (
        rules.bounds("ical.rsd", "rsd_max", "max"),
        rules.bounds("ical.r2", "r2_min", "min"),
        rules.bounds("ical.rse", "rse_max", "max"),
    )
    regression = ranged & as_column([settings.model not in _NO_REGRESSION for settings in judge.grid.settings])
    # Where relative error is mandatory and no refit limit supplies it, the RSE has to.
    needs_rse = regression & rules.where(lambda limits: limits.relative_error_required and limits.refit_max is None)
    for row in np.flatnonzero(
        needs_rse & ~rse.is_set & rules.where(lambda each: rules.runs("ical.rse", each))
    ).tolist():
        limit = requirement("a refit or RSE limit", rules.source("relative_error_required", rules.by_row[row]))
        judge.add("ical.rse", limit, "not_evaluated", compound=judge.names[row], note="the method sets neither")
    if not (rsd or r2 or rse):
        return

    values = {name: statistic(judge, name) for name in ("rsd", "r2", "rse")}
    either = rules.where(lambda limits: limits.fit_either)
    r2_counts = rules.consequence("ical.r2") != "advise"
    r2_holds = regression & r2.is_set & r2.hold(values["r2"])
    rse_holds = rse.is_set & rse.hold(values["rse"])
    r2_advises = either & rse_holds & ~r2_holds
    rse_advises = either & np.where(average, rsd.is_set, r2_holds & r2_counts & ~needs_rse & ~rse_holds)

    def why(row: int, _: int) -> str | None:
        curve = judge.quantified.calibrations[row]
        return _why_no_statistic(curve) if curve and np.isnan(value[row, 0]) else None

    failed, unknown = np.zeros_like(calibrated), np.zeros_like(calibrated)
    for name, bounds, where, advises in (
        ("rsd", rsd, calibrated & average, np.zeros_like(calibrated)),
        ("r2", r2, regression, r2_advises | (not r2_counts)),
        ("rse", rse, ranged, rse_advises),
    ):
        value, cause = values[name], judge.by_compound("ical.fit")
        found = judge.hold(
            f"ical.{name}", bounds, value, where, cause=cause, reach=whole_compound(judge), why=why, advise=advises
        )
        failed |= found.failed & ~advises
        unknown |= found.unknown & ~advises
    outcomes = Outcomes(calibrated & ~failed & ~unknown, failed, unknown & ~failed)
    judge.share("ical.failed_share", "ical_failed_share_max", outcomes, "ical.failed_share", judge.results())


def _why_no_statistic(curve: Curve) -> str:
    if curve.coefficients is None:
        return "the compound has no curve"
    if curve.model == "point_to_point":
        return "a point-to-point curve has no such statistic"
    if unread := [point.run for point in curve.points if point.used and point.x and point.error is None]:
        return f"the curve never reaches {listed(unread)}"
    return "too few standards to work it out"


def _refit(judge: Judge, ranged: Flags) -> None:
    grid, rules, quantified = judge.grid, judge.rules, judge.quantified
    usual = rules.bounds("ical.refit", "refit_max", "either_way")
    at_low_end = rules.bounds("ical.refit", "refit_low_max", "either_way")
    if not (usual or at_low_end):
        return
    columns = grid.standards
    nominal, used = grid.nominal[:, columns], quantified.used[:, columns]
    by_lloq = rules.where(lambda limits: limits.low_end == "lloq")
    lowest = np.min(nominal, axis=1, where=used & (nominal > 0), initial=np.inf, keepdims=True)
    low_end = nominal <= np.where(by_lloq, np.fmax(lowest, judge.reportable.stated_lloq), lowest) * (1 + NOISE)
    has_curve = as_column([bool(curve and curve.coefficients is not None) for curve in quantified.calibrations])

    def why(row: int, column: int) -> str | None:
        if np.isnan(quantified.error[row, column]):
            return "the curve never reaches it"
        # labcal drops nothing by itself, as an exclusion needs a person's reason.
        return "to be excluded and the curve refitted" if rules.by_row[row].refit_passed_share_min else None

    found = judge.hold(
        "ical.refit",
        usual.but(low_end, at_low_end),
        quantified.error[:, columns],
        ranged & has_curve & used & (nominal > 0),
        columns,
        cause=judge.by_compound("ical.fit"),
        reach=whole_compound(judge),
        why=why,
        fails=True,
        reference=nominal,
    )
    total = (nominal != 0).sum(axis=1, keepdims=True)
    passing = found.passed.sum(axis=1, keepdims=True)
    judge.hold(
        "ical.passed_share",
        rules.bounds("ical.passed_share", "refit_passed_share_min", "min"),
        100 * passing / np.where(total > 0, total, np.nan),
        ranged & has_curve,
        cause=judge.by_compound("ical.fit"),
        reach=whole_compound(judge),
        why=lambda row, _: f"{passing[row, 0]} of {total[row, 0]} standards",
    )


def minimum_rf_bounds(judge: Judge, id: str) -> Bounds:
    rules, minimums = judge.rules, minimum_rfs(judge.grid.method)
    if not minimums:
        return Bounds.of([None])
    listed = rules.source("min_rf")
    return Bounds.of(
        [
            bound(id, "min", minimums[compound.name], listed if compound.min_rf is None else "Method")
            if compound.name in minimums and rules.runs(id, limits)
            else None
            for compound, limits in zip(judge.grid.compounds, rules.by_row, strict=True)
        ]
    )


def _minimum_rf(judge: Judge, calibrated: Flags) -> None:
    if bounds := minimum_rf_bounds(judge, "ical.min_rf"):
        mean_rf = statistic(judge, "mean_rf")
        judge.hold(
            "ical.min_rf",
            bounds,
            mean_rf,
            calibrated,
            cause=lambda *_: "ical.min_rf",
            reach=whole_compound(judge),
            why=lambda row, _: "no standard has a response factor" if np.isnan(mean_rf[row, 0]) else None,
        )
