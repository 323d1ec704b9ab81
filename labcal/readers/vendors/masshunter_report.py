"""Agilent MassHunter's quantitation report: a sequence table, then a block for each compound."""

from collections import Counter

from labcal.readers.collector import Collector
from labcal.readers.files.sheets import Sheet
from labcal.readers.implied_amounts import note_level
from labcal.readers.tables.synonyms import key
from labcal.readers.tables.table import Columns, Layout
from labcal.readers.tables.vendor_table import block_rows, with_dilution
from labcal.readers.vendors.masshunter import SAMPLE

BLOCK = Layout(
    ["run", "area|height"],
    run="data file",
    type="sample type",
    is_name="istd",
    area="resp|response|area",
    height="height",
    rt="rt",
    is_area="istd resp|istd response|istd area",
    reported="final conc",
    in_vial="calc conc",
    nominal="exp conc",
    accuracy="accuracy",
    manual="mi",
)


def recognises(sheet: Sheet) -> bool:
    return any(key(row[0]) == "sequencetable" or (_compound(row) and len(row) > 3) for _, row in sheet.head) and any(
        key(cell) == "datafile" for _, row in sheet.head for cell in row
    )


def read(sheets: list[Sheet], collector: Collector) -> None:
    _read_sequence(collector)
    listed = len(collector.runs)
    for line, cells in block_rows(collector, BLOCK, _compound):
        run = collector.add_run(cells, line)
        collector.add(with_dilution(collector, cells, line, collector.runs[run].get("dilution", 1.0)), line, run=run)
        note_level(collector, collector.order[-1], collector.loose(cells.get("accuracy"), line))
    if not collector.order:
        raise collector.sheet.cut_off("it has a sequence table but no results")
    last = collector.order[-1]
    if (size := Counter(peak.compound for peak in collector.order)[last.compound]) < listed:
        raise collector.sheet.cut_off(f"{last.compound} has {size} of the sequence's {listed} runs", last.line)


def _compound(row: list[str]) -> str | None:
    return row[1] if len(row) > 1 and key(row[0]) in ("targetcompound", "compound") and not any(row[2:4]) else None


def _read_sequence(collector: Collector) -> None:
    columns: Columns | None = None
    for line, row in collector.sheet.rows():
        if _compound(row) or key(row[0]) == "quantitationresults":
            return
        if columns and any(row[1:]) and "run" in columns.cells(row):
            collector.add_run(columns.cells(row), line)
        elif not columns and (found := SAMPLE.match(row)) and "run" in found.positions:
            columns = collector.columns = found
