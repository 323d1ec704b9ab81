"""Checks that the calibration still holds: the ICV, the CCVs and the clock."""

import numpy as np

from labcal.engine.arrays import NOISE, Flags, Places
from labcal.engine.checks.bounds import Bound, Bounds
from labcal.engine.checks.fits import minimum_rf_bounds
from labcal.engine.checks.judge import Judge, Outcomes
from labcal.engine.checks.spikes import spikes
from labcal.engine.presets.limits import Limits


def check(judge: Judge) -> None:
    _icv(judge)
    _ccv(judge)
    _clock(judge)


def _context_first(judge: Judge, wanted: Flags) -> Places:
    own = judge.grid.own
    return np.concatenate([np.flatnonzero(wanted & ~own), np.flatnonzero(wanted & own)])


def _icv(judge: Judge) -> None:
    if bounds := judge.rules.bounds("icv.difference", "icv_max", "either_way"):
        spikes(judge, _context_first(judge, judge.grid.of_type("icv")), all_required=True).hold(
            "icv.difference",
            bounds,
            judge.analytes,
            cause=judge.by_run("icv"),
            reach=lambda row, _: judge.results(row),
            as_difference=True,
            high_spares_non_detects=False,
        )


def needs_closing(judge: Judge) -> Flags:
    """By row: whether a CCV must follow the compound's samples, and so governs them too."""
    rules = judge.rules
    external = rules.where(lambda limits: limits.closing_ccv == "external") & (judge.grid.is_row < 0)[:, None]
    return judge.analytes & (external | rules.where(lambda limits: limits.closing_ccv == "always"))


def _ccv(judge: Judge) -> None:
    grid, rules, timeline = judge.grid, judge.rules, judge.timeline

    def usual(limits: Limits) -> Bound | None:
        if recovery := rules.bound("ccv.difference", "ccv_recovery", "range", limits):
            low, high = (round((end or 0) - 100, 10) for end in recovery[:2])
            return recovery._replace(low=low, high=high, text=f"{low:+.10g} to {high:+.10g} %")
        return rules.bound("ccv.difference", "ccv_max", "either_way", limits)

    bounds = rules.derived(usual)
    if not bounds:
        return
    before, after = timeline.nearest_holding(timeline.ccv_before), timeline.nearest_holding(timeline.ccv_after)
    # A CCV of an earlier batch is judged where it governs a run of this one.
    governing = np.isin(np.arange(len(grid.runs)), before)
    columns = _context_first(judge, timeline.is_ccv & (grid.own | governing))
    found = spikes(judge, columns, all_required=True)
    at_lloq = found.nominal / grid.dilution[:, columns] <= judge.reportable.lloq * (1 + NOISE)
    bounds = bounds.but(at_lloq, rules.bounds("ccv.difference", "ccv_low_max", "either_way"))

    # With a closing limit of its own, a CCV between samples answers to two limits, one for each direction.
    closing, wider = needs_closing(judge), rules.bounds("ccv.closing", "closing_ccv_max", "either_way")
    opens, closes = ((nearest[:, None, :] == columns[:, None]).any(axis=2) for nearest in (before, after))
    two_ways = closing & wider.is_set & opens & closes
    bounds = bounds.but(closing & closes & ~opens, wider)

    def reach(row: int, column: int) -> Places:
        backwards = closing[row, 0] and not two_ways[row, np.flatnonzero(columns == column)[0]]
        return judge.results(row, np.flatnonzero((before[row] == column) | (backwards & (after[row] == column))))

    cause = judge.by_run("ccv")
    outcomes = found.hold("ccv.difference", bounds, judge.analytes, cause=cause, reach=reach, as_difference=True)
    found.hold(
        "ccv.closing",
        wider,
        two_ways,
        cause=cause,
        reach=lambda row, column: judge.results(row, np.flatnonzero(after[row] == column)),
        as_difference=True,
    )
    for at, column in enumerate(columns.tolist()):
        touches = judge.results_in((before == column) | (closing & ~two_ways[:, [at]] & (after == column)))
        of_run = Outcomes(*(flags[:, at] for flags in outcomes))
        judge.share("ccv.failed_share", "ccv_failed_share_max", of_run, cause(0, column), touches, column)

    binding = rules.where(lambda limits: limits.ccv_min_rf)
    if binding.any():
        relative = np.where(grid.is_row[:, None] >= 0, grid.is_amount / grid.is_response, 1.0)
        rf = (grid.response * relative * grid.dilution)[:, columns] / np.where(found.nominal > 0, found.nominal, np.nan)
        judge.hold(
            "ccv.min_rf",
            minimum_rf_bounds(judge, "ccv.min_rf"),
            rf,
            binding & judge.analytes & (found.nominal != 0),
            columns,
            cause=cause,
            reach=reach,
            why=found.why,
            fails=found.missing,
        )


def _clock(judge: Judge) -> None:
    grid, rules, timeline = judge.grid, judge.rules, judge.timeline
    limit = rules.bound("ccv.clock", "clock_hours", "max")
    if limit is None:
        return
    # A blank just before the standards is inside their window, but a sample from last month is not.
    window = Bounds.of([limit._replace(low=-(limit.high or 0))])
    standards = grid.standards[np.argsort(timeline.position[grid.standards])]
    calibration = int(standards[-1 if rules.batch.clock_from == "last_standard" else 0]) if len(standards) else -1
    start = np.where(timeline.ccv_before >= 0, timeline.ccv_before, calibration)
    hours = np.where(start >= 0, grid.time - grid.time[start], np.nan) / 3600
    inside = window.hold(hours[None, :])[0]

    for column in np.flatnonzero(timeline.governed & grid.injected).tolist():
        since, value = int(start[column]), float(hours[column])
        if np.isnan(value):
            note = "an acquisition time is not known" if since >= 0 else "no CCV or standard precedes the run"
            judge.add("ccv.clock", limit, "not_evaluated", column=column, note=note)
            continue
        judge.add(
            "ccv.clock",
            limit if inside[column] or value > 0 else window.table[0],
            "pass" if inside[column] else "fail",
            column=column,
            value=value,
            note=f"{'since' if value >= 0 else 'before'} {grid.runs[since].name}",
            cause=judge.cause_in("ccv.clock", since),
            touches=judge.results(None, column),
        )
