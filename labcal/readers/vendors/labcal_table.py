"""labcal's own peak table: a row for each run and compound."""

from collections.abc import Mapping, Sequence

from labcal.readers.bulk import Bulk
from labcal.readers.collector import Collector
from labcal.readers.columns import HEADINGS
from labcal.readers.files.numbers import quoted
from labcal.readers.files.sheets import Sheet
from labcal.readers.tables.synonyms import heading_key, key, nearest
from labcal.readers.tables.table import Columns, Layout, check_row_count, is_remark, may_be_trimming, rows_below

LAYOUT = Layout(("run", "compound", "area|height"), **HEADINGS)


def recognises(sheet: Sheet) -> bool:
    return LAYOUT.find(sheet) is not None


def read(sheets: list[Sheet], collector: Collector) -> None:
    found = LAYOUT.find(sheets[0])
    assert found
    collector.take(found[1], only=("dilution",))
    _check_other_headings(collector, *found)
    read_long(collector, *found)


def read_long(collector: Collector, start: int, columns: Columns) -> None:
    collector.columns = columns
    remark = None
    start = _read_plain_rows(collector, start, columns)
    for line, row in rows_below(collector.sheet, start, columns.header):
        if is_remark(row):
            remark = line, row[0]
        else:
            collector.add(columns.cells(row), line)
    if remark and not remark[1].startswith("#"):
        collector.warn("remark", f"{quoted(remark[1])} stands alone on its row and was passed over.", remark[0])


def _read_plain_rows(collector: Collector, start: int, columns: Columns) -> int:
    """In bulk, down to the portion that has a total, a remark or a row of another width. Returns the last line read."""
    check_row_count(collector.sheet, start, 1)
    bulk = Bulk(collector)
    for lines, grid in collector.sheet.grids(start, len(columns.header)):
        cells = {field: grid[at] for field, at in columns.positions.items()}
        names = {text.strip() for text in set(cells["run"])}
        if (
            "" in names
            or columns.titles["run"] in names
            or may_be_trimming(grid)
            or not all(map(str.strip, set(cells["compound"])))
        ):
            break

        def slowly(at: int, lines: range = lines, cells: Mapping[str, Sequence[str]] = cells) -> None:
            collector.add({field: text for field, texts in cells.items() if (text := texts[at].strip())}, lines[at])

        bulk.add(lines, cells, slowly)
        start = lines[-1]
    return start


def _check_other_headings(collector: Collector, line: int, columns: Columns) -> None:
    """A misspelt `dilution` must not drop out in silence."""
    taken = {key(title) for title in columns.titles.values()}
    for position, title in enumerate(columns.header):
        if title and position not in columns.positions.values():
            if key(title) in taken:
                raise collector.sheet.error(f"two columns are headed {quoted(title)}.", line)
            unused = [field for field in HEADINGS if field not in columns.positions]
            if close := nearest(heading_key(title), unused, cutoff=0.75):
                collector.warn(title, f"the column {quoted(title)} is not read. Did you mean {close}?", line)


def what_is_missing(sheets: Sequence[Sheet]) -> str:
    """Why the file is not a peak table, from the row that comes closest to being its header."""
    loose = Layout(**HEADINGS)
    headers = [columns for sheet in sheets for _, row in sheet.head if (columns := loose.match(row))]
    best = max(headers, key=lambda columns: len(columns.positions), default=None)
    if best is None or len(best.positions) < 2:
        return "this is no export that labcal knows, and no peak table (columns run, compound and area or height)."
    missing = [" or ".join(need) for need in LAYOUT.needs if not any(field in best.positions for field in need)]
    return f"this is no export that labcal knows, and as a peak table it has no column {', and none '.join(missing)}."
