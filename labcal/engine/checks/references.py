"""What a run's IS response or retention time is held against: the middle standard, all standards, or the latest CCV."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from labcal.engine.arrays import Flags, Floats, Places, mean
from labcal.engine.checks import inputs
from labcal.engine.checks.inputs import Input, Mean, Term
from labcal.engine.phrases import listed

if TYPE_CHECKING:
    from labcal.engine.batch.arrays import BatchArrays
    from labcal.engine.checks.judge import Judge


class Reference:
    """The reference for each compound in each of some runs. `by_mean` and `by_ccv` choose it, by row.

    A CCV itself, and a run with no CCV before it, get the middle standard in place of a CCV.
    """

    def __init__(
        self, judge: Judge, cells: Floats, columns: Places, by_mean: Flags | bool, by_ccv: Flags | bool
    ) -> None:
        timeline, shape = judge.timeline, (len(cells), len(columns))
        self.judge, self.cells = judge, cells
        self._ccv = np.where(timeline.is_ccv, -1, timeline.ccv_before)[columns]
        self._by_mean, self._by_ccv = np.broadcast_to(by_mean, shape), np.broadcast_to(by_ccv & (self._ccv >= 0), shape)
        of_all, of_middle = (
            mean(cells[:, each], ~np.isnan(cells[:, each]))[:, None]
            for each in (timeline.reference_standards, timeline.middle_standards)
        )
        self.value: Floats = np.where(by_mean, of_all, np.where(self._by_ccv, cells[:, self._ccv], of_middle))

    def input(
        self, row: int, at: int, label: str, read: Callable[[BatchArrays, int, int], Input], unit: str = ""
    ) -> Mean:
        """The runs that one cell's reference is the mean of."""
        grid, timeline = self.judge.grid, self.judge.timeline
        if self._by_mean[row, at]:
            what, columns = "The mean of the standards", timeline.reference_standards
        elif self._by_ccv[row, at]:
            what, columns = "The latest CCV", self._ccv[[at]]
        else:
            what, columns = "The middle standard", timeline.middle_standards
        used = columns[~np.isnan(self.cells[row, columns])].tolist()
        note = f"{what}: {listed(grid.runs[column].name for column in used) or 'none has a value'}."
        return Mean(label, [read(grid, row, column) for column in used], unit, note)

    def times(self, row: int, column: int, at: int, symbol: str = "t") -> dict[str, Term]:
        """A peak's retention time and its reference."""
        label = f"Reference time of {self.judge.names[row]}"
        return {
            symbol: inputs.retention(self.judge.grid, row, column),
            f"{symbol}_ref": self.input(row, at, label, inputs.retention, "min"),
        }


def why_no_time(value: Floats, columns: Places) -> Callable[[int, int], str | None]:
    return lambda row, column: (
        "a retention time is not known" if np.isnan(value[row, np.searchsorted(columns, column)]) else None
    )
