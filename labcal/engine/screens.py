"""Integrity screens: things that have innocent explanations, and that a reviewer should have asked about."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from labcal.engine.advice import needed_exclusions
from labcal.engine.arrays import Flags, Floats
from labcal.engine.batch import nominals
from labcal.engine.checks.judge import Judge
from labcal.engine.findings import Question
from labcal.engine.peaks import PeakTable, Run
from labcal.engine.phrases import listed
from labcal.engine.run_types import TYPES

_ROUNDED_NOMINAL = 1e-3  # exports print 0.3333 for a third
_FAR = 180 * 86400  # seconds


def questions(judge: Judge, peaks: PeakTable) -> tuple[Question, ...]:
    screens = (_identical, _overlapping, _out_of_order, _stray_dates, _by_hand, _other_nominals, _expired_lots)
    return (*(question for screen in screens for question in screen(judge)), *_saved_by_exclusion(judge, peaks))


def _names(judge: Judge, columns: list[int]) -> tuple[str, ...]:
    return tuple(judge.grid.runs[column].name for column in columns)


def _cells(judge: Judge, cells: Flags) -> tuple[tuple[str, ...], tuple[str, ...]]:
    compounds = tuple(judge.names[row] for row in np.flatnonzero(cells.any(axis=1)).tolist())
    return compounds, _names(judge, np.flatnonzero(cells.any(axis=0)).tolist())


def _identical(judge: Judge) -> Iterator[Question]:
    grid = judge.grid
    responses = np.ascontiguousarray(np.where(grid.detected, grid.response, 0.0).T)
    alike: dict[bytes, list[int]] = {}
    for column, found in enumerate(responses):
        alike.setdefault(found.tobytes(), []).append(column)
    for columns in alike.values():
        # A standard that is both in this batch and in its context is one injection.
        injections = {(grid.runs[c].name, grid.runs[c].acquired): c for c in reversed(columns)}
        if len(injections) < 2 or not grid.own[columns].any():
            continue
        # One short number, such as an absorbance of 0.12, can come twice by chance.
        digits = sum(len(f"{value:.12g}".replace(".", "").strip("-0")) for value in responses[columns[0]].tolist())
        if digits >= 5:
            names = _names(judge, sorted(injections.values()))
            sentence = f"{listed(names)} have identical responses. Was one run copied or exported twice?"
            yield Question(f"identical:{names[0]}", "identical_runs", sentence, runs=names)


def _overlapping(judge: Judge) -> Iterator[Question]:
    grid = judge.grid
    if judge.quantified.track_correction:  # the tracks of a plate are developed together
        return
    timed = [
        c for c in judge.timeline.order.tolist() if grid.own[c] and grid.injected[c] and not np.isnan(grid.time[c])
    ]
    last_peak = 60 * np.max(grid.rt, axis=0, where=grid.rt > 0, initial=0)
    # A tune is often taken from the spectrum of another run.
    pairs = [
        (earlier, later)
        for earlier, later in pairwise(column for column in timed if column not in grid.tunes)
        if grid.time[later] - grid.time[earlier] < max(last_peak[earlier], 1)
    ]
    if pairs:
        told = listed((f"{grid.runs[b].name} during {grid.runs[a].name}" for a, b in pairs), most=4)
        sentence = f"By their times, runs began before the one ahead had ended: {told}. Was the clock changed?"
        yield Question("overlap", "times", sentence, runs=_names(judge, sorted({c for pair in pairs for c in pair})))


def _out_of_order(judge: Judge) -> Iterator[Question]:
    grid, timeline = judge.grid, judge.timeline
    times = grid.time[grid.standards]
    # A plate's standards lie among its samples, and so do those that bracket them.
    if np.isnan(times).all() or judge.quantified.track_correction or grid.method.curve.bracketing:
        return
    early = timeline.analysed & ~grid.of_type("blank", "calibration_blank") & (grid.time < np.nanmin(times))
    if names := _names(judge, np.flatnonzero(early).tolist()):
        sentence = (
            f"Acquired before the calibration that quantifies them: {listed(names)}. Is it the right calibration?"
        )
        yield Question("before_calibration", "times", sentence, runs=names)
    samples = grid.time[grid.of_type("sample") & (grid.time > np.nanmin(times))]
    if len(samples) and (names := _names(judge, grid.standards[times > samples.min()].tolist())):
        sentence = f"Standards were injected after samples had been run: {listed(names)}. Was that planned?"
        yield Question("late_standard", "late_standard", sentence, runs=names)


def _stray_dates(judge: Judge) -> Iterator[Question]:
    grid, received = judge.grid, judge.grid.context.received
    timed = grid.own & grid.injected & ~np.isnan(grid.time)
    if not judge.corrected or not timed.any():
        return
    # Where the zone is not known, a time can seem up to 14 hours ahead.
    slack = 3600 * (1 if grid.method.time_zone or grid.context.time_zone else 15)
    future = timed & (grid.time > (received.timestamp() + slack if received else np.inf))
    middle = np.sort(grid.time[timed])[(timed.sum() - 1) // 2]
    far = timed & ~future & (abs(grid.time - middle) > _FAR)
    for key, stray, what in (
        ("future", future, "in the future"),
        ("far", far, "months or years from the rest of the batch"),
    ):
        if columns := np.flatnonzero(stray).tolist():
            told = listed((f"{grid.runs[c].name} ({grid.runs[c].acquired:%Y-%m-%d})" for c in columns), most=4)
            sentence = f"Dated {what}: {told}. Was the instrument's clock right, and were day and month read rightly?"
            yield Question(key, "times", sentence, runs=_names(judge, columns))


def _by_hand(judge: Judge) -> Iterator[Question]:
    grid = judge.grid
    cells = grid.manual & grid.own & ~grid.of_type("sample")
    if cells.any():
        told = listed(
            (f"{judge.names[row]} in {grid.runs[c].name}" for c, row in np.argwhere(cells.T).tolist()), most=6
        )
        sentence = (
            f"Manual integration in a standard or QC run: {told}. Do the chromatograms before and after support it?"
        )
        yield Question("manual", "manual_integration", sentence, *_cells(judge, cells))


def _saved_by_exclusion(judge: Judge, peaks: PeakTable) -> Iterator[Question]:
    if judge.grid.context.calibration:  # it was asked when the calibration was reviewed
        return
    for name, (runs, failing) in needed_exclusions(judge, peaks).items():
        sentence = (
            f"With {listed(runs)} put back, {name} would fail: {listed(failing, most=4)}. "
            "Does the reason for the exclusion stand by itself?"
        )
        yield Question(f"exclusion:{name}", "exclusion", sentence, (name,), runs)


def _other_nominals(judge: Judge) -> Iterator[Question]:
    grid = judge.grid
    columns = np.flatnonzero(grid.own & grid.injected & ~grid.of_type("sample"))
    unstated = np.full((len(judge.names), len(columns)), np.nan)
    ours = nominals.resolve(grid.method, [grid.runs[column] for column in columns], unstated, [])[0]
    theirs = grid.nominal[:, columns]
    if grid.context.revision >= 2:
        _fill_nearest_levels(judge, ours, theirs, [grid.runs[column] for column in columns])
    # An IS whose own curve is being calibrated is meant to vary.
    constant = np.array([compound.concentration is not None for compound in grid.compounds])
    constant &= np.array([curve is None for curve in judge.quantified.calibrations])
    stated = judge.analytes | (constant[:, None] & ~grid.of_type("is_calibration")[columns])
    differ = stated & (abs(theirs - ours) > _ROUNDED_NOMINAL * abs(ours))
    if differ.any():
        cells = np.zeros(grid.nominal.shape, dtype=bool)
        cells[:, columns] = differ
        told = [
            f"{judge.names[row]} in {grid.runs[columns[at]].name} is {theirs[row, at]:g} and not {ours[row, at]:g}"
            for at, row in np.argwhere(differ.T).tolist()
        ]
        sentence = (
            f"The export's true concentrations, which were used, differ from the method's: {listed(told, most=4)}. "
            "Which are right?"
        )
        yield Question("nominal", "nominal", sentence, *_cells(judge, cells))


def _fill_nearest_levels(judge: Judge, ours: Floats, theirs: Floats, runs: list[Run]) -> None:
    """A standard with no level of the method's by name is held against the level nearest to what it states."""
    method = judge.grid.method
    unnamed = np.isnan(ours) & (theirs > 0) & np.array([run.type == "calibration" for run in runs], dtype=bool)
    of_qc = {run.level for run in runs if run.type != "calibration"}
    for row in np.flatnonzero(unnamed.any(axis=1)).tolist():
        named = {name: level for name, level in (method.levels | method.compound[row].levels).items() if level > 0}
        if named.keys() - of_qc:  # else the method leaves the standards' concentrations to the export
            levels = np.array(list(named.values()))
            nearest = abs(np.log(theirs[row, unnamed[row], None] / levels)).argmin(axis=1)
            ours[row, unnamed[row]] = levels[nearest]


def _expired_lots(judge: Judge) -> Iterator[Question]:
    grid = judge.grid
    if not grid.context.lots:
        return
    zone = grid.zone
    days = {
        run.name: (run.acquired.astimezone(zone) if run.acquired.tzinfo else run.acquired).date()
        for column, run in enumerate(grid.runs)
        if run.acquired
        and (
            (grid.calibrating[column] and run.type in ("calibration", "is_calibration", "icv"))
            or (judge.corrected and grid.own[column] and not TYPES[run.type].unspiked)
        )
    }
    for lot in grid.context.lots:
        if late := tuple(name for name, day in days.items() if lot.expires and day > lot.expires):
            sentence = (
                f"Lot {lot.name} expired on {lot.expires}, before {listed(late)} was run. Had it been recertified?"
            )
            yield Question(f"lot:{lot.name}", "expired_lot", sentence, runs=late)
