"""A sample sheet: how each sample was prepared."""

from msgspec import Struct

from labcal.engine.errors import InputError
from labcal.readers.collector import Collector
from labcal.readers.files.sheets import Sheet
from labcal.readers.options import File, ReadOptions
from labcal.readers.reading import collect, open_sheets
from labcal.readers.tables.table import Layout, rows_below
from labcal.readers.vendors import Format

_LAYOUT = Layout(
    ("run", "matrix|sample_amount|extract_volume|moisture|prep_batch"),
    run="sample|sample name|name|sample id|lab id|id",
    matrix="matrix",
    sample_amount="sample amount|amount|sample weight|weight|sample mass|mass|sample volume|initial volume",
    extract_volume="extract volume|final volume|extract",
    moisture="moisture|moisture %|% moisture|percent moisture",
    prep_batch="prep batch|preparation batch|extraction batch|batch",
)


class SampleRow(Struct, frozen=True):
    name: str
    matrix: str | None = None
    sample_amount: float | None = None
    extract_volume: float | None = None
    moisture: float | None = None  # %
    prep_batch: str | None = None


def read_sample_sheet(file: File, options: ReadOptions = ReadOptions()) -> list[SampleRow]:  # noqa: B008 (it is frozen)
    """The rows of a CSV file or a workbook. A sample may be listed twice only with the same values."""
    layout = Format("Sample sheet", lambda sheet: _LAYOUT.find(sheet) is not None, _read, strict=True)
    sheets = [sheet for sheet in open_sheets(file, options)[0] if layout.recognises(sheet)]
    if not sheets:
        others = ", ".join(SampleRow.__struct_fields__[1:])
        raise InputError(f"a sample sheet needs a column sample, and at least one of {others}.", file=file.name)
    collector = collect(layout, sheets if sheets[0].name else sheets[:1], options)
    if not collector.runs:
        raise InputError("there is a header, but there are no samples under it.", file=file.name)
    return [SampleRow(name, **values) for name, values in collector.runs.items()]


def _read(sheets: list[Sheet], collector: Collector) -> None:
    for sheet in sheets:
        found = _LAYOUT.find(sheet)
        assert found
        collector.sheet, (start, collector.columns) = sheet, found
        for line, row in rows_below(sheet, start, collector.columns.header):
            collector.add_run(collector.columns.cells(row), line)
