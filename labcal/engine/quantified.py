"""What `quantify` returns: the curves, and every result as arrays in the shape of the grid."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, cycle, repeat
from typing import Any, TypeVar, get_args

import numpy as np
from numpy.typing import NDArray

from labcal.engine.arrays import Flags, Floats, Places, numbers
from labcal.engine.batch.arrays import BatchArrays
from labcal.engine.results import Curve, Result, Status, TrackCorrection
from labcal.engine.run_types import WITHOUT_RESULTS

T = TypeVar("T", bound=np.generic)

# Where several hold, the highest code wins.
STATUSES: tuple[Status, ...] = get_args(Status)
OK, BELOW_RANGE, ABOVE_RANGE, NOT_DETECTED, NO_SOLUTION, NO_INTERNAL_STANDARD, NO_CURVE, WITHHELD = range(8)
UNMATCHED, NO_BRACKET = 8, 9


@dataclass(frozen=True, eq=False)
class Quantified:
    """Cells are filled for the context's columns too, so that an earlier ICV or CCV can be judged."""

    grid: BatchArrays
    curves: tuple[Curve, ...]  # in the method's order: calibrations, then series of additions
    # By row. None for an IS without a curve of its own, and where a batch of additions has no standards.
    calibrations: tuple[Curve | None, ...]
    lowest: Floats  # by row: the calibrated range as concentrations, before dilution
    highest: Floats

    status: NDArray[np.int8]  # a place in STATUSES
    concentration: Floats  # dilution applied; NaN unless the status is OK, BELOW_RANGE or ABOVE_RANGE
    standard_error: Floats
    half_width: Floats  # of the 95 % interval
    x: Floats  # where the result lies on the curve's axes
    y: Floats
    used: Flags  # the standards that the curve rests on
    error: Floats  # % by which the curve reads a standard back, used or not

    result_notes: dict[tuple[int, int], str]  # by row and column

    track_correction: TrackCorrection | None
    track_deviation: Floats  # by column: d as a fraction, for the response in use; NaN off a plate
    notes: tuple[str, ...]  # lines that go with the results
    warnings: tuple[str, ...]  # the grid's, then those of quantifying
    uncombined: "Quantified | None" = None  # as each peak alone gives it, where the method combines results
    blanked: Flags | None = None  # detects that were put down to the blank, and that sums therefore leave out

    @cached_property
    def result_rows(self) -> Places:
        """The rows that get a `Result`: targets and surrogates."""
        return np.flatnonzero(self.grid.of_role("target", "surrogate"))

    @cached_property
    def result_columns(self) -> Places:
        """The columns that get a `Result`: the batch's own runs, but for tunes and rinses."""
        return np.flatnonzero(self.grid.own & ~self.grid.of_type(*WITHOUT_RESULTS))

    @cached_property
    def result_place(self) -> Places:
        """Each cell's place in `results()`, which goes run by run; -1 where it has none."""
        rows, columns = self.result_rows, self.result_columns
        place = np.full(self.status.shape, -1, dtype=np.intp)
        place[np.ix_(rows, columns)] = np.arange(len(rows) * len(columns)).reshape(len(columns), len(rows)).T
        return place

    def in_result_order(self, cells: NDArray[T]) -> NDArray[T]:
        """An array of the grid's shape, flattened to one value for each `Result`."""
        return cells.take(self._result_cells)

    @cached_property
    def _result_cells(self) -> Places:
        cells: Places = self.result_rows * self.status.shape[1] + self.result_columns[:, None]
        return cells.ravel()

    def results(self, qualifiers: Sequence[tuple[str, ...]], final: Floats, final_limit: Floats) -> tuple[Result, ...]:
        """The rows. `qualifiers` is in result order; `final` and `final_limit` have the grid's shape."""
        grid, flat, columns = self.grid, self.in_result_order, self.result_columns.tolist()
        found, half = flat(self.concentration), flat(self.half_width)
        intervals: list[tuple[float, float] | None] = list(zip((found - half).data, (found + half).data, strict=True))
        for place in np.flatnonzero(~np.isfinite(abs(found) + half)).tolist():
            intervals[place] = None
        notes: list[str | None] = [None] * len(found)
        for cell, note in self.result_notes.items():
            if self.result_place[cell] >= 0:
                notes[self.result_place[cell]] = note

        names = [grid.compounds[row].name for row in self.result_rows.tolist()]
        concentrations = numbers(found)
        # Making the float objects is most of the time, so values that repeat share theirs.
        unprepared = np.array_equal(flat(final), found, equal_nan=True)
        limits = flat(final_limit)
        same_limits = np.array_equal(limits[len(names) :], limits[: len(limits) - len(names)], equal_nan=True)
        fields: tuple[Iterable[Any], ...] = (
            chain.from_iterable(repeat(grid.runs[column].name, len(names)) for column in columns),
            cycle(names),
            _plain(flat(grid.response)),
            np.array(STATUSES, dtype=object)[flat(self.status)].tolist(),
            concentrations,
            _plain(flat(grid.reported)),
            _plain(flat(self.standard_error)),
            intervals,
            qualifiers,
            *(_plain(flat(cells)) for cells in (self.x, self.y, grid.nominal, grid.rrt)),
            concentrations if unprepared else _plain(flat(final)),
            cycle(numbers(limits[: len(names)])) if same_limits else _plain(limits),
            notes,
        )
        return tuple(map(Result, *fields))


def _plain(values: Floats) -> Iterable[Any]:
    """As `numbers`, but with no list in between where that can be helped."""
    finite = np.isfinite(values)
    return values.data if finite.all() else numbers(values) if finite.any() else repeat(None)
