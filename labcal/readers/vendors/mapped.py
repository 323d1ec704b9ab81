"""Any other table, long or wide, read through a column mapping."""

from labcal.engine.errors import InputError
from labcal.readers.collector import RUN_FIELDS, Collector
from labcal.readers.columns import COLUMNS
from labcal.readers.files.numbers import quoted
from labcal.readers.files.sheets import Sheet
from labcal.readers.options import ColumnMapping
from labcal.readers.tables.synonyms import nearest
from labcal.readers.tables.table import Columns, is_remark, rows_below
from labcal.readers.tables.vendor_table import Injections
from labcal.readers.vendors.labcal_table import read_long

WIDE_FIELDS = ("run", *RUN_FIELDS, "nominal")


def check(mapping: ColumnMapping) -> None:
    fields = WIDE_FIELDS if mapping.shape == "wide" else COLUMNS
    for field in mapping.columns:
        if field not in fields:
            close = nearest(field, fields, cutoff=0)
            raise InputError(f"{quoted(field)} is not a field of a {mapping.shape} table. The nearest is {close}.")
    needs = [("run",)] if mapping.shape == "wide" else [("run",), ("compound",), ("area", "height")]
    for need in needs:
        if not any(field in mapping.columns for field in need):
            raise InputError(f"The mapping needs a column for the {' or the '.join(need)}.")


def headings(row: list[str]) -> list[str]:
    """A name for each column that a mapping can hold on to: `Area`, `Area (2)`, and `Column 1` for one with none."""
    uses: dict[str, int] = {}
    names = []
    for number, cell in enumerate(row, 1):
        name = " ".join(cell.split()) or f"Column {number}"
        count = uses[name.casefold()] = uses.get(name.casefold(), 0) + 1
        names.append(name if count == 1 else f"{name} ({count})")
    return names


def find(mapping: ColumnMapping, sheet: Sheet) -> tuple[int, Columns] | None:
    """The first row that has every mapped heading."""
    for line, row in sheet.head:
        places = {name.casefold(): at for at, name in enumerate(headings(row))}
        wanted = {field: places.get(" ".join(name.split()).casefold()) for field, name in mapping.columns.items()}
        found = {field: at for field, at in wanted.items() if at is not None}
        if len(found) == len(wanted) and not is_remark(row):
            return line, Columns(row, found)
    return None


def read(mapping: ColumnMapping, sheets: list[Sheet], collector: Collector) -> None:
    found = find(mapping, sheets[0])
    assert found
    start, columns = found
    if mapping.shape == "long":
        read_long(collector, start, columns)
        return
    ignored = {name.casefold() for name in mapping.ignore}
    compounds = [
        (name, at)
        for at, name in enumerate(headings(columns.header))
        if columns.header[at] and at not in columns.positions.values() and name.casefold() not in ignored
    ]
    collector.headers[Columns(columns.header, dict(compounds))] = collector.sheet
    collector.columns = columns
    injections = Injections(collector)
    for line, row in rows_below(collector.sheet, start, columns.header, len(compounds)):
        if is_remark(row) and row[0].startswith("#"):
            continue
        about = columns.cells(row)
        run = collector.add_run(about | {"run": injections.next_name(about.get("run", ""), line)}, line)
        for name, at in compounds:
            columns.titles[mapping.response] = name
            cells = {"compound": name, mapping.response: row[at] if at < len(row) else ""}
            if "nominal" in about and name not in mapping.internal_standards:
                cells["nominal"] = about["nominal"]
            if name in mapping.internal_standards:
                cells["role"] = "internal_standard"
            collector.add(cells, line, run=run)
