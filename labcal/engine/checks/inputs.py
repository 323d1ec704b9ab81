"""What a check's value was computed from. "Show the math" and the workbook are both written from this.

A check passes `Judge.hold` a function that builds a `Formula` for one cell from the arrays that it computed with.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Literal, NamedTuple

if TYPE_CHECKING:
    from labcal.engine.batch.arrays import BatchArrays

Source = Literal[
    "given", "said", "count", "concentration", "nominal", "area", "height", "rt", "dilution", "seconds", "curve"
]


class Input(NamedTuple):
    """One number, and where in the batch it is from."""

    source: Source
    value: float
    row: int = -1
    column: int = -1
    label: str = ""
    unit: str = ""
    note: str = ""
    key: str = ""  # of a curve: the statistic. Of a count: the id of the checks whose failures it counts
    since: int = -1  # of seconds: the column of the run that they are counted from


class Mean(NamedTuple):
    label: str
    inputs: list[Term]
    unit: str = ""
    note: str = ""

    @property
    def value(self) -> float:
        return math.fsum(each.value for each in self.inputs) / len(self.inputs) if self.inputs else math.nan


class Formula(NamedTuple):
    """`text` is written with + − · / |…| and the symbols of `inputs`. One inside another needs a label and a value."""

    text: str
    inputs: Mapping[str, Term | float]
    note: str = ""
    label: str = ""
    value: float = math.nan
    unit: str = ""
    in_workbook: bool = True  # False where a spreadsheet's own rounding would swamp the value


Term = Input | Mean | Formula
# Takes a cell's row, its column, and that column's place among those judged.
Working = Callable[[int, int, int], Term | None]


def given(label: str, value: float, unit: str = "", note: str = "") -> Input:
    return Input("given", value, label=label, unit=unit, note=note)


def response(grid: BatchArrays, row: int, column: int, kind: Literal["area", "height"] | None = None) -> Input:
    """A peak's area or height, by default as its compound is quantified."""
    kind = kind or grid.settings[row].response
    return Input(kind, (grid.height if kind == "height" else grid.area)[row, column], row, column)


def retention(grid: BatchArrays, row: int, column: int) -> Input:
    return Input("rt", grid.rt[row, column], row, column)


def hours(grid: BatchArrays, since: int, column: int) -> Formula:
    """The hours between two injections."""
    seconds = Input("seconds", grid.time[column] - grid.time[since], column=column, since=since)
    return Formula("seconds / 3600", {"seconds": seconds})


def share(failing: list[str], count: int, total: int, note: str = "", key: str = "", column: int = -1) -> Formula:
    counted = Input("count", count, column=column, label="Failing", note="; ".join(failing) or "none", key=key)
    return Formula("100 · k / n", {"k": counted, "n": total}, note)


def of_curve(statistic: str) -> Working:
    """A statistic of the row's curve: a field of `Curve`, or "error" for the standard in the column."""
    return lambda row, column, _: Input("curve", math.nan, row, column, key=statistic)
