"""A bracketed assay: each sample is read against the mean RF of the standard before it and the one after it."""

import numpy as np

from labcal.engine.arrays import Flags, Places
from labcal.engine.batch.arrays import BatchArrays
from labcal.engine.calibrate import Readings
from labcal.engine.checks.timeline import Timeline
from labcal.engine.quantified import ABOVE_RANGE, NO_BRACKET, NOT_DETECTED
from labcal.engine.quantitation.base import Axes
from labcal.engine.run_types import ANALYSED

RANGE = (0.8, 1.2)  # of the level


def brackets(grid: BatchArrays, used: Flags) -> tuple[Places, Places]:
    """For each run, the columns of the standards before and after it, or -1. `used` flags one compound's standards."""
    timeline = Timeline(grid)
    return timeline.latest(used), timeline.next(used)


def is_bracketed(grid: BatchArrays, used: Flags, column: int) -> bool:
    """Whether a run is read this way. The others are read against the mean of all standards."""
    return grid.method.curve.bracketing and bool(_read_between(grid, used)[column])


def _read_between(grid: BatchArrays, used: Flags) -> Flags:
    """A sequence usually opens and closes with a blank, so that needs no bracket. Nor does a suitability run."""
    before, after = brackets(grid, used)
    outside = grid.of_type("blank", "calibration_blank") & ((before < 0) | (after < 0))
    flags: Flags = grid.of_type(*ANALYSED) & ~outside
    return flags


def read(grid: BatchArrays, axes: Axes, into: Readings) -> None:
    """Replaces what the mean of all standards gave."""
    for row, curve in list(into.curves.items()):
        if curve.coefficients is None or not curve.lowest or not curve.highest or grid.extracted[row]:
            continue
        (before, after), between = brackets(grid, into.used[row]), _read_between(grid, into.used[row])
        rf = into.y[row] / (grid.nominal[row] * axes.x_factor[row])
        x = into.y[row] / ((rf[before] + rf[after]) / 2)
        into.x[row, between], into.concentration[row, between] = x[between], (x / axes.x_factor[row])[between]
        into.standard_error[row, between] = np.nan
        had_result = (into.status[row] <= ABOVE_RANGE) | (into.status[row] == NOT_DETECTED)
        into.status[row, between & had_result & ((before < 0) | (after < 0))] = NO_BRACKET
        if curve.role == "target":
            into.set_range(row, RANGE[0] * curve.lowest, RANGE[1] * curve.highest)
