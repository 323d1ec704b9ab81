"""Writes a batch as labcal's own peak table, which reads back as the same runs and peaks."""

import csv
import io
import math
from collections.abc import Callable
from datetime import datetime
from operator import itemgetter
from typing import Any

from labcal.engine.peaks import Peak, PeakTable, StatedCompound
from labcal.readers.columns import COLUMNS, Column, heading

FORMULA_SIGNS = ("=", "+", "-", "@")


def write(table: PeakTable) -> str:
    columns = [column for column in COLUMNS.values() if column.always_written or _is_used(column, table)]
    of_peak = [column for column in columns if column.of == "peak"]
    of_run = [column for column in columns if column.of == "run"]
    of_compound = [column for column in columns if column not in of_peak + of_run]
    stated = {compound.name: compound for compound in table.compounds}
    compounds = {
        name: _cells(stated.get(name) or StatedCompound(name), of_compound)
        for name in {p.compound for p in table.peaks}
    }
    peaks: dict[str, list[Peak]] = {run.name: [] for run in table.runs}
    for peak in table.peaks:
        peaks[peak.run].append(peak)
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(map(heading, columns))
    in_order = itemgetter(*(column.name for column in columns))
    for run in table.runs:
        cells = _cells(run, of_run)
        for peak in peaks[run.name]:
            row = cells | compounds[peak.compound] | _cells(peak, of_peak) | {"reported": _reported(peak)}
            writer.writerow(in_order(row | {"unit": _text(peak.unit)} if peak.unit else row))
    return out.getvalue()


def _is_used(column: Column, table: PeakTable) -> bool:
    rows = table.runs if column.of == "run" else table.peaks
    return any(getattr(row, column.name, None) for row in rows)


def _cells(row: object, columns: list[Column]) -> dict[str, str | None]:
    values = ((column, getattr(row, "name" if column.name == "run" else heading(column))) for column in columns)
    return {column.name: None if value is None else _SPELLINGS[column.kind](value) for column, value in values}


def _text(text: str) -> str:
    """A leading space keeps a spreadsheet from taking a name for a formula, and reading drops it again."""
    return f" {text}" if text.startswith(FORMULA_SIGNS) else text


def _number(value: float | None) -> str:
    return "" if value is None else repr(value).removesuffix(".0")


def _reported(peak: Peak) -> str:
    """With the digits that the instrument's software printed, since the cross-check allows for their rounding."""
    if peak.reported is None or not peak.reported_step:
        return _number(peak.reported)
    decimals = -round(math.log10(peak.reported_step))
    if 0 <= decimals <= 12 and float(fixed := f"{peak.reported:.{decimals}f}") == peak.reported:
        return fixed
    return _number(peak.reported)


_SPELLINGS: dict[str, Callable[[Any], str]] = {
    "text": _text, "word": str, "number": _number, "time": datetime.isoformat, "flag": lambda on: str(on).lower(),
}  # fmt: skip
