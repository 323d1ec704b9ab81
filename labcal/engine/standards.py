"""The standards of some compounds on their axes: which of them count, and why the others do not."""

from dataclasses import dataclass
from itertools import compress, repeat

import numpy as np

from labcal.engine.arrays import Flags, Floats, Places, numbers
from labcal.engine.batch.arrays import BatchArrays
from labcal.engine.method import Settings
from labcal.engine.quantitation.base import NO_IS, Axes
from labcal.engine.results import Point

NO_PEAK = "No peak was found."
SATURATED = "The peak is saturated."
UNKNOWN = "Its concentration is unknown."
AT_ZERO = "A standard at zero has no RF, weight or logarithm, so only an unweighted regression uses it."
NEGATIVE = "A negative response has no weight or logarithm."


@dataclass(frozen=True, eq=False)
class Standards:
    """Arrays of `rows` × `columns` of the grid."""

    rows: Places
    columns: Places
    level: Floats  # the nominal concentration
    x: Floats
    y: Floats
    used: Flags
    left_out: list[list[str | None]]

    @property
    def cells(self) -> tuple[Places, Places]:
        return self.rows[:, None], self.columns

    @property
    def rf(self) -> Floats:
        return np.where(self.x > 0, self.y / self.x, np.nan)


def choose(grid: BatchArrays, axes: Axes, settings: Settings, rows: Places, columns: Places) -> Standards:
    """The standards in `columns` for the compounds in `rows`, which share `settings`."""
    cells = rows[:, None], columns
    level, response = grid.nominal[cells], grid.response[cells]
    absent = np.isnan(response)
    x = level * axes.x_factor[cells]
    y = np.where(absent & (level == 0), 0.0, response) * axes.y_factor[cells]
    paired = grid.is_row[rows, None] >= 0
    no_is = paired & np.isnan(grid.is_response[cells])

    reasons = np.full(level.shape, None)
    used = np.ones(level.shape, dtype=bool)
    for where, reason in (  # a later reason replaces an earlier one
        ((y <= 0) & settings.needs_positive, NEGATIVE),
        (~np.isfinite(x) | ~np.isfinite(y), settings.mode.unusable),
        (no_is & np.isnan(x * y), NO_IS),
        (~(level >= 0), UNKNOWN),
        (absent & (level != 0), NO_PEAK),
        (grid.saturated[cells], SATURATED),
        ((level == 0) & (not settings.takes_zero), AT_ZERO),
    ):
        reasons[where], used[where] = reason, False
    names = [grid.runs[column].name for column in columns.tolist()]
    for at, row in enumerate(rows.tolist()):
        for place, reason in grid.compounds[row].exclusions(names).items():
            reasons[at, place], used[at, place] = reason, False
    return Standards(rows, columns, level, x, y, used, reasons.tolist())


def points(
    grid: BatchArrays, axes: Axes, standards: Standards, error: Floats, weights: Floats
) -> list[tuple[Point, ...]]:
    """For each row, its standards. A run with neither a peak nor a concentration for the compound is none of them."""
    cells, used = standards.cells, standards.used
    runs = [grid.runs[column] for column in standards.columns.tolist()]
    names, levels = [run.name for run in runs], [run.level for run in runs]
    moved = np.array([grid.settings[row].mode.calibrates_is for row in standards.rows.tolist()])
    fields = (
        *map(numbers, (standards.x, standards.y, standards.rf, error)),
        used.tolist(),
        repeat(levels),
        *map(numbers, (standards.level, grid.response[cells], grid.is_response[cells], grid.is_amount[cells])),
        numbers(np.where(used & (weights > 0), weights, np.nan)),
        standards.left_out,
        numbers(np.where(moved[:, None], axes.x_factor[cells], np.nan)),
    )
    shown = (grid.detected[cells] | ~np.isnan(standards.level)).tolist()
    return [tuple(compress(map(Point, names, *row), own)) for own, *row in zip(shown, *fields, strict=False)]
