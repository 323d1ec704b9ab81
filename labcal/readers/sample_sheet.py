"""A sample sheet: how each sample was prepared."""

from labcal.engine.errors import InputError
from labcal.engine.peaks import PeakTable
from labcal.readers.collector import Collector
from labcal.readers.columns import SAMPLE_COLUMNS
from labcal.readers.files.sheets import Sheet
from labcal.readers.merging import merge
from labcal.readers.options import Ambiguous, File, ReadOptions
from labcal.readers.reading import collect, open_sheets
from labcal.readers.tables.table import Layout, rows_below
from labcal.readers.vendors import Format

_LAYOUT = Layout(
    ("run", "|".join(SAMPLE_COLUMNS)),
    run="sample|sample name|name|sample id|lab id|id",
    **{name: column.in_sheet for name, column in SAMPLE_COLUMNS.items()},
)


def read_sample_sheet(file: File, options: ReadOptions = ReadOptions()) -> PeakTable:  # noqa: B008 (it is frozen)
    """A run for each row of a CSV file or a workbook. A sample may be listed twice only with the same values."""
    layout = Format("Sample sheet", lambda sheet: _LAYOUT.find(sheet) is not None, _read, strict=True)
    sheets = [sheet for sheet in open_sheets(file, options)[0] if layout.recognises(sheet)]
    if not sheets:
        others = ", ".join(SAMPLE_COLUMNS)
        raise InputError(f"a sample sheet needs a column sample, and at least one of {others}.", file=file.name)
    collector = collect(layout, sheets if sheets[0].name else sheets[:1], options)
    if not collector.runs:
        raise InputError("there is a header, but there are no samples under it.", file=file.name)
    table, questions = merge([collector], options.date_order)
    if questions:
        raise Ambiguous(questions[0], file=file.name)
    return table


def _read(sheets: list[Sheet], collector: Collector) -> None:
    for sheet in sheets:
        found = _LAYOUT.find(sheet)
        assert found
        collector.sheet, (start, collector.columns) = sheet, found
        for line, row in rows_below(sheet, start, collector.columns.header):
            collector.add_run(collector.columns.cells(row), line)
