"""Tells a second calibration in one export from standards that bracket one sequence."""

from collections.abc import Sequence

import numpy as np

from labcal.engine.batch.arrays import BatchArrays
from labcal.engine.errors import InputError
from labcal.engine.peaks import Run
from labcal.engine.phrases import listed

APART = 48 * 3600  # seconds between two injections of a level, from which the later may be another calibration
PAUSE = 8 * 3600  # without any injection: the sequence had ended


class TwoCalibrations(InputError):
    """`parts` names the runs up to the second calibration, and those from it on."""

    def __init__(self, cause: str, parts: tuple[tuple[str, ...], ...], file: str | None) -> None:
        super().__init__(cause, file=file)
        self.parts = parts


def refuse(grid: BatchArrays) -> None:
    """Raises `TwoCalibrations` where one curve would be fitted through both."""
    times = grid.time[grid.standards]
    if grid.method.curve.bracketing or np.isnan(times).all() or np.nanmax(times) - np.nanmin(times) <= APART:
        return
    columns = np.flatnonzero(grid.calibrating & ~np.isnan(grid.time))
    columns = columns[np.argsort(grid.time[columns], kind="stable")]
    sequence = dict(zip(columns.tolist(), np.cumsum(np.diff(grid.time[columns], prepend=0) > PAUSE), strict=True))

    targets = np.flatnonzero(grid.of_role("target") & grid.measured).tolist()
    first: dict[bytes, int] = {}
    again: dict[bytes, int] = {}
    for column in sequence:
        run = grid.runs[column]
        if run.type != "calibration" or all(grid.compounds[row].exclusions([run.name]) for row in targets):
            continue
        level = np.nan_to_num(grid.nominal[targets, column]).tobytes()
        earlier = first.setdefault(level, column)
        if grid.time[column] - grid.time[earlier] > APART and sequence[column] != sequence[earlier]:
            again.setdefault(level, column)
    if not again or len(again) < min(2, len(first)):  # one level alone is a standard that was rerun
        return
    second = sequence[next(iter(again.values()))]
    start = min(column for column in sequence if sequence[column] == second)
    runs = [(grid.runs[column], column >= start) for column in np.flatnonzero(grid.calibrating & grid.injected)]
    parts = [[run for run, later in runs if later == wanted] for wanted in (False, True)]
    raise TwoCalibrations(
        f"there are two calibrations: {_told(parts[0])}, and {_told(parts[1])}. One curve through both would misread "
        "the samples of each. Make a batch of each, or leave out the standards of one",
        tuple(tuple(run.name for run in part) for part in parts),
        next((peak.file for row in targets if (peak := grid.peak(row, start))), None),
    )


def _told(runs: Sequence[Run]) -> str:
    standards = [run for run in runs if run.type == "calibration"]
    day = next(f"{run.acquired:%Y-%m-%d}" for run in standards if run.acquired)
    return f"{listed(run.name for run in standards)} from {day}"
