"""Checks of each internal standard's response and retention."""

import numpy as np

from labcal.engine.arrays import Flags, Floats, Places, mean
from labcal.engine.checks.bounds import Bounds
from labcal.engine.checks.judge import Judge
from labcal.engine.phrases import listed
from labcal.engine.quantified import NO_INTERNAL_STANDARD
from labcal.engine.reporting.reportable import FIELD


def check(judge: Judge) -> None:
    grid, rules = judge.grid, judge.rules
    standards = grid.of_role("internal_standard")[:, None]
    if not standards.any():
        return
    columns = np.flatnonzero(judge.timeline.analysed & grid.injected)

    for id, key in (("is.area", "is_area"), ("is.area_mean", "is_area_mean")):
        if bounds := rules.bounds(id, key, "range"):
            reference = _reference(judge, grid.response, columns, mean_only=id == "is.area_mean")
            known = np.where(reference > 0, reference, np.nan)
            _area(judge, id, bounds, standards, columns, known)

    if bounds := rules.bounds("is.rt", "is_rt_max", "either_way"):
        reference = _reference(judge, grid.rt, columns)
        is_ccv = judge.timeline.is_ccv
        in_ccv_only = rules.where(lambda limits: limits.is_rt_in == "ccv")
        shift = 60 * (grid.rt[:, columns] - reference)

        def governs(row: int, column: int) -> Places:
            after = judge.timeline.opened_by(column) if is_ccv[column] else columns[:0]
            return judge.results(judge.quantified_by(row), np.append(after, column))

        judge.hold(
            "is.rt",
            bounds,
            shift,
            standards & grid.detected[:, columns] & (is_ccv[columns] | ~in_ccv_only),
            columns,
            cause=judge.by_run("retention"),
            reach=governs,
            why=lambda row, column: why_no_time(shift, columns, row, column),
            reference=reference,
        )
    _track_deviation(judge)
    _warn_of_unjudged_loss(judge)


def _warn_of_unjudged_loss(judge: Judge) -> None:
    """With no limit on its response, a lost IS fails no check, and its sample would go without results unremarked."""
    grid = judge.grid
    unjudged = ~judge.rules.bounds("is.area", "is_area", "range").is_set[grid.is_row]
    lost = (judge.analytes & unjudged & (judge.quantified.status == NO_INTERNAL_STANDARD)).any(axis=0)
    if columns := np.flatnonzero(lost & grid.own & grid.of_type(*FIELD)).tolist():
        names = listed(grid.runs[column].name for column in columns)
        judge.warnings.append(f"An internal standard is missing, so its compounds have no result, in {names}.")


def why_no_time(value: Floats, columns: Places, row: int, column: int) -> str | None:
    return "a retention time is not known" if np.isnan(value[row, np.searchsorted(columns, column)]) else None


def average(cells: Floats, columns: Places) -> Floats:
    """A column of each row's mean over those of these runs that have a value."""
    return mean(cells[:, columns], ~np.isnan(cells[:, columns]))[:, None]


def from_ccv(judge: Judge, cells: Floats, columns: Places) -> Floats:
    """The latest CCV's value. A CCV itself, and a run with none before it, get the middle standard's."""
    timeline = judge.timeline
    before = np.where(timeline.is_ccv, -1, timeline.ccv_before)[columns]
    return np.where(before >= 0, cells[:, before], average(cells, timeline.middle_standards))


def _reference(judge: Judge, cells: Floats, columns: Places, *, mean_only: bool = False) -> Floats:
    rules, timeline = judge.rules, judge.timeline
    by_mean = rules.where(lambda limits: mean_only or limits.is_reference == "ical_mean")
    by_ccv = rules.where(lambda limits: limits.is_reference == "ccv")
    otherwise = np.where(by_ccv, from_ccv(judge, cells, columns), average(cells, timeline.middle_standards))
    return np.where(by_mean, average(cells, timeline.reference_standards), otherwise)


def _area(judge: Judge, id: str, bounds: Bounds, standards: Flags, columns: Places, reference: Floats) -> None:
    grid = judge.grid

    def why(row: int, column: int) -> str | None:
        if not grid.detected[row, column]:
            return "no peak"
        return "the reference has no response" if np.isnan(reference[row, np.searchsorted(columns, column)]) else None

    judge.hold(
        id,
        bounds,
        100 * grid.response[:, columns] / reference,
        standards,
        columns,
        cause=judge.by_run("is.area"),
        reach=lambda row, column: judge.results(judge.quantified_by(row), column),
        why=why,
        fails=~grid.detected[:, columns],
        reference=reference,
    )


def _track_deviation(judge: Judge) -> None:
    """One failed track withholds the whole plate."""
    grid, quantified = judge.grid, judge.quantified
    correction = quantified.track_correction
    if correction is None:
        return
    columns = np.flatnonzero((grid.own | np.isin(np.arange(len(grid.runs)), grid.standards)) & grid.injected)
    columns = columns[np.argsort(grid.own[columns], kind="stable")]
    columns = columns[~grid.of_type("tune", "is_calibration")[columns]]
    deviation = quantified.track_deviation
    judge.hold(
        "is.deviation",
        judge.rules.bounds("is.deviation", "is_deviation_max", "either_way"),
        np.tile(100 * deviation[columns], (len(judge.names), 1)),
        (np.arange(len(judge.names)) == grid.row[correction.internal_standard])[:, None],
        columns,
        cause=lambda *_: "is.deviation",
        reach=lambda _, column: judge.results(None, np.flatnonzero(grid.own) if correction.failed else column),
        why=lambda _, column: "no peak" if np.isnan(deviation[column]) else None,
        fails=~grid.detected[:, columns],
    )
