"""What a run's IS response or retention time is held against: the middle standard, all standards, or one other run."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from labcal.engine.arrays import Floats, Places, mean
from labcal.engine.checks import inputs
from labcal.engine.checks.inputs import Input, Mean, Term
from labcal.engine.phrases import listed

if TYPE_CHECKING:
    from labcal.engine.batch.arrays import BatchArrays
    from labcal.engine.checks.judge import Judge

_OTHER_RUNS = {
    "ccv": "The latest CCV",
    "previous_ccv": "The CCV before",
    "lcs": "The batch's LCS",
    "calibration_blank": "The calibration blank",
}


def _other_run(judge: Judge, chosen: str | None) -> Places:
    """For each run, the column of the one that it is held against, or -1."""
    grid, timeline = judge.grid, judge.timeline
    found = np.full(len(grid.runs), -1, dtype=np.intp)
    if chosen in ("ccv", "previous_ccv"):
        return np.where(timeline.is_ccv & (chosen == "ccv"), -1, timeline.ccv_before)
    if chosen == "lcs":
        spikes = grid.own & grid.of_type("lcs")
        for lcs in np.flatnonzero(spikes).tolist():  # in time order, so the latest before a run wins
            alike = np.array([run.prep_batch == grid.runs[lcs].prep_batch for run in grid.runs])
            found[alike & ((found < 0) | (timeline.position > timeline.position[lcs]))] = lcs
        found[timeline.is_ccv | spikes] = -1
    if chosen == "calibration_blank":
        blanks = np.concatenate(
            [grid.standards[timeline.level == 0], timeline.context_first(grid.of_type("calibration_blank"))]
        )
        found[:] = blanks[0] if len(blanks) else -1
    return found


class Reference:
    """The reference for each compound in each of some runs. `chosen` gives each row's value of `is_reference`.

    A run that lacks the one other run gets the middle standard in its place.
    """

    def __init__(self, judge: Judge, cells: Floats, columns: Places, chosen: Sequence[str | None]) -> None:
        timeline, shape = judge.timeline, (len(cells), len(columns))
        self.judge, self.cells, self._chosen = judge, cells, chosen
        others = {each: _other_run(judge, each)[columns] for each in set(chosen)}
        self.other: Places = np.array([others[each] for each in chosen], dtype=np.intp).reshape(shape)
        by_mean = np.array([each == "ical_mean" for each in chosen], dtype=bool)[:, None]
        of_all, of_middle = (
            mean(cells[:, each], ~np.isnan(cells[:, each]))[:, None]
            for each in (timeline.reference_standards, timeline.middle_standards)
        )
        of_other = np.take_along_axis(cells, self.other, axis=1)
        self.value: Floats = np.where(by_mean, of_all, np.where(self.other >= 0, of_other, of_middle))

    def input(
        self, row: int, at: int, label: str, read: Callable[[BatchArrays, int, int], Input], unit: str = ""
    ) -> Mean:
        """The runs that one cell's reference is the mean of."""
        grid, timeline = self.judge.grid, self.judge.timeline
        if self._chosen[row] == "ical_mean":
            what, columns = "The mean of the standards", timeline.reference_standards
        elif self.other[row, at] >= 0:
            what, columns = _OTHER_RUNS[self._chosen[row] or ""], self.other[row, [at]]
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
