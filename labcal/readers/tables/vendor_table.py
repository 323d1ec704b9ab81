"""The two shapes that most exports have: one long table, or a block of rows for each compound."""

import re
from collections import Counter
from collections.abc import Callable, Iterator

from labcal.readers.collector import Collector
from labcal.readers.files.numbers import quoted
from labcal.readers.tables import synonyms
from labcal.readers.tables.table import Cells, Columns, Layout, check_row_count, check_width, is_remark, rows_below


class Injections:
    """Gives each injection its own name where the export repeats one, as for ten blanks that are all `Blank`."""

    def __init__(self, collector: Collector) -> None:
        self.collector = collector
        self.names: dict[tuple[object, ...], str] = {}
        self.uses: Counter[str] = Counter()
        self.repeats: Counter[tuple[object, ...]] = Counter()

    def named(self, cells: Cells, line: int) -> Cells:
        """The cells with a unique `run`: the data file's name, else the sample's."""
        base = cells.get("run") or cells.get("sample", "")
        told_apart_by = (cells.get("acquired"), cells.get("time"), cells.get("index"))
        identity: tuple[object, ...] = (base, cells.get("sample"), *told_apart_by)
        if not any(told_apart_by) and self.names.get(identity) in self.collector.peaks.get(
            cells.get("compound", ""), ()
        ):
            self.repeats[identity, cells["compound"]] += 1
            identity = (*identity, self.repeats[identity, cells["compound"]])
        if identity not in self.names:
            self.names[identity] = self.next_name(base, line)
        cells["run"] = self.names[identity]
        return cells

    def next_name(self, base: str, line: int | None) -> str:
        self.uses[base] += 1
        if self.uses[base] == 1 or not base:
            return base
        text = f"several injections are named {quoted(base)}. Repeated names are numbered: (2), (3) and so on."
        self.collector.warn("repeated run", text, line)
        return f"{base} ({self.uses[base]})"


def long_rows(collector: Collector, layout: Layout) -> Iterator[tuple[int, Cells]]:
    """The rows of the collector's sheet, which the layout has recognised."""
    found = layout.find(collector.sheet)
    assert found
    start, columns = found
    collector.take(columns)
    for line, row in rows_below(collector.sheet, start, columns.header):
        if not is_remark(row) and (cells := columns.cells(row)):
            yield line, cells


def one_sample_a_file(collector: Collector, layout: Layout) -> bool:
    """A wiff file may hold a whole sequence, and then its name does not name an injection."""
    samples: dict[str, tuple[str | None, ...]] = {}
    for _, cells in long_rows(collector, layout):
        identity = (cells.get("sample"), cells.get("index"), cells.get("acquired"))
        if "run" not in cells or (samples.setdefault(cells["run"], identity) != identity and "sample" in cells):
            return False
    return True


def block_rows(
    collector: Collector, layout: Layout, title: Callable[[list[str]], str | None]
) -> Iterator[tuple[int, Cells]]:
    """The rows of every block, each with its title as `compound`. `title` gives the one that a row announces."""
    sheet = collector.sheet
    check_row_count(sheet, 0, 1)
    seen: Counter[str] = Counter()
    compound, opened = "", 0
    columns: Columns | None = None
    line, row, has_rows = 0, [""], True
    for line, row in sheet.rows():
        if name := title(row):
            if compound and columns is None:
                raise sheet.error(f"the table of {compound} lacks a column for the run or the response.", opened)
            seen[name] += 1
            compound, opened, columns, has_rows = name, line, None, False
            if seen[name] > 1:
                compound = f"{name} ({seen[name]})"
                collector.warn("repeated compound", f"{name} has a second table, which is read as {compound}.", line)
        elif compound and columns is None:
            if columns := layout.match(row):
                collector.take(columns)
        elif columns and row != columns.header and not is_remark(row):
            check_width(sheet, line, row, len(columns.header))
            if cells := columns.cells(row):
                has_rows = True
                yield line, cells | {"compound": compound}
    if compound and columns is None and len(seen) == 1:
        raise sheet.error(f"the table of {compound} lacks a column for the run or the response.", opened)
    if not has_rows:
        raise sheet.cut_off(f"the table of {compound} has no rows", opened)
    if columns and not sheet.ends_cleanly and len(row) <= max(columns.positions.values()):
        raise sheet.cut_off(f"its last row has {len(row)} of {len(columns.header)} cells", line)


def not_used(cells: Cells) -> Cells:
    """Software that ticks the standards it uses: the others are the excluded ones."""
    if synonyms.RUN_TYPES.get(synonyms.key(cells.get("type", ""))) == "calibration" and cells.get("used"):
        cells["excluded"] = str(synonyms.flag(cells["used"]) is False and not synonyms.is_absent(cells["used"]))
    return cells


def with_unit(collector: Collector, cells: Cells) -> Cells:
    """Where no column gives the unit, the results' heading may, as in `Conc. (ppb)`."""
    if "unit" not in cells and (unit := re.search(r"\((.+)\)$", collector.columns.titles.get("reported", ""))):
        cells["unit"] = unit[1]
    return cells


def with_dilution(collector: Collector, cells: Cells, line: int, dilution: float) -> Cells:
    """Where only the concentration in the vial is exported, the vendor's result is that times the dilution."""
    if "reported" not in collector.columns.positions and "in_vial" in cells:
        cells["reported"] = cells["in_vial"]
        if dilution != 1:
            cells["reported_times"] = repr(dilution)
    return cells
