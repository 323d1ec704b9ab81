"""Turns the rows of tables with the same headings into entries: what one row says of one compound in one run."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from labcal.readers import limits
from labcal.readers.columns import RUN_COLUMNS
from labcal.readers.files.archives import folder_of
from labcal.readers.files.decimal_mark import looks_numeric
from labcal.readers.files.sheets import Row, Sheet
from labcal.readers.finder.axes import LIKE_A_RUN, OF_A_RUN, Axes, Block, title_of
from labcal.readers.finder.rows import is_value
from labcal.readers.finder.shapes import Column, Group, Shape
from labcal.readers.tables import headings
from labcal.readers.tables.headings import RESPONSES, folded
from labcal.readers.tables.synonyms import is_absent, run_type
from labcal.readers.tables.table import Cells, Columns, base_name, check_width

ABOUT_THE_RUN = frozenset(("run", "sample_id", "total", *OF_A_RUN, *(column.name for column in RUN_COLUMNS)))
_FROM_FACTS = ABOUT_THE_RUN | {"compound", "channel", "unit", "is_name", "mass", "mode", "replicate"}
_OF_ONE_INJECTION = ("run", "acquired", "time", "vial", "injection")
_UNNAMED = re.compile(
    r"\W*|(?:unknown|unk|unidentified|unbekannt|inconnu|desconocido|未知|未同定)\W*\d*|n\.a\.|n/a", re.I
)
_MARK_OF_AN_IS = re.compile(r" ?[(\[] ?(?:ISTD|IS) ?[)\]]")


@dataclass(eq=False, slots=True)
class Entry:
    sheet: Sheet
    line: int
    cells: Cells
    columns: Columns  # for messages
    block: int = 0
    readings: list[Cells] = field(default_factory=list)  # replicates, whose mean is the response

    @property
    def compound(self) -> str:
        return self.cells.get("compound", "")


@dataclass(eq=False)
class Entries:
    """Of the tables that have one shape."""

    shape: Shape
    axes: Axes
    blocks: list[Block]
    found: list[Entry] = field(default_factory=list)
    strays: list[tuple[Sheet, int]] = field(default_factory=list)  # rows of numbers that do not fit the headings

    @property
    def sheet(self) -> Sheet:
        return self.blocks[0].table.sheet


def entries_of(shape: Shape, axes: Axes, blocks: list[Block]) -> Entries:
    entries = Entries(shape, axes, blocks)
    limits.check_peaks(entries.sheet.file, len(shape.groups) * sum(len(block.table.rows) for block in blocks))
    margin = {name: column for name, column in shape.margin.items() if column.cells}
    if named := margin.pop("name", None):
        if axes.name == "sample" and "sample" in margin and margin["sample"].rank > 1:
            margin["sample_id"] = margin.pop("sample")
        margin.setdefault(
            "run" if axes.name == "sample" and "sample" in margin and not shape.is_wide else axes.name, named
        )
    own = _columns(shape, margin)
    if axes.across == "run" and not shape.across and len({block.facts.get("sample") for block in blocks}) > 1:
        axes.across = "channel"  # each table is one run's
    groups = [(_said_by(group, axes), group, _columns(shape, margin | group.columns)) for group in shape.groups]
    for block in blocks:
        about = _said_above(block, axes, {*margin, *(["sample"] if axes.across == "run" else [])})
        rows = list(_fitting_rows(entries, block))
        if axes.across == "run" and "compound" in margin:
            rows = _without_facts(rows, margin["compound"].at, [(said, group) for said, group, _ in groups])
        for (line, row), cells in zip(rows, _filled_down([own.cells(row) for _, row in rows], shape), strict=True):
            for said, group, columns in groups or [({}, Group(), own)]:
                entry = Entry(block.table.sheet, line, about | said | cells | columns.cells(row), columns, block.number)
                for name, replicates in group.replicates.items():
                    entry.readings += [{name: row[each.at]} for each in replicates if each.at < len(row)]
                if _is_named(entry, axes) and (shape.groups or entry.cells.keys() & {"run", "sample"}):
                    entries.found.append(entry)
                elif not entry.cells.keys() & {"run", "sample"} and any(
                    map(looks_numeric, (entry.cells.get(name, "") for name in RESPONSES))
                ):
                    if not margin.keys() & {"run", "sample"} and entry.compound:
                        raise block.table.sheet.error("nothing names the run that this row belongs to.", line)
                    entries.strays.append((block.table.sheet, line))
    _settle_amounts(entries.found)
    return entries


def _columns(shape: Shape, chosen: dict[str, Column]) -> Columns:
    positions = {name: column.at for name, column in chosen.items()}
    if "dilution" in chosen and chosen["dilution"].rank == 0:
        positions["total"] = positions["dilution"]
    columns = Columns(shape.titles, positions)
    columns.titles = {name: column.title for name, column in chosen.items()}
    columns.in_seconds = "rt" in chosen and bool(headings.SECONDS.fullmatch(chosen["rt"].unit.rpartition(" ")[2]))
    return columns


def _said_by(group: Group, axes: Axes) -> Cells:
    cells = {name: text for name, text in group.facts.items() if text}
    if group.name:
        cells["sample" if axes.across == "run" else axes.across] = group.name
    if group.channel:
        cells["mode" if headings.ELEMENT.match(group.name) else "channel"] = group.channel
    units = (column.unit for name in ("reported", "amount", "nominal") if (column := group.columns.get(name)))
    unit = next(filter(headings.AMOUNT_UNIT.fullmatch, units), "")
    return cells | {"unit": unit} if unit else cells


def _said_above(block: Block, axes: Axes, columns: set[str]) -> Cells:
    cells = {name: text for name, text in block.facts.items() if name in _FROM_FACTS}
    if columns & {"run", "sample"}:  # a file or a date above several runs is the report's, or one run's
        of_one_run = "sample" in columns and "sample" in cells
        cells = {f: text for f, text in cells.items() if f not in (ABOUT_THE_RUN if of_one_run else _OF_ONE_INJECTION)}
    elif "injection" in columns:
        cells = {name: text for name, text in cells.items() if name not in ("acquired", "time")}
    if "type" in cells and not run_type(cells["type"]) and not any(f.field == "type" for f in block.table.facts):
        del cells["type"]  # a bare Type may be the report's
    if axes.title:
        name = title_of(block) if not axes.by_file else _stem(block.table.sheet.file)
        cells |= {"sample" if axes.title == "run" else "compound": name} if name else {}
    elif not cells.keys() & {"run", "sample", "compound"} and "name" in block.facts and axes.across == "compound":
        cells["sample"] = block.facts["name"]
    return cells


def _without_facts(rows: list[Row], margin: int, groups: list[tuple[Cells, Group]]) -> list[Row]:
    """Among the compounds' rows, one such as Dilution speaks of the run in each column."""
    kept = []
    for line, row in rows:
        name = headings.meaning("".join(row[margin : margin + 1])).field
        if name not in ("dilution", "multiplier", "type", "level", "acquired"):
            kept.append((line, row))
            continue
        for said, group in groups:
            texts = (row[column.at] for column in group.columns.values() if column.at < len(row))
            said |= {name: text} if (text := next(filter(None, texts), "")) else {}
    return kept


def _stem(file: str) -> str:
    """A file of one injection gives it its name, or that of its folder."""
    folder = folder_of(file)
    return base_name(folder) if folder else base_name(file).rsplit(".", 1)[0]


def _fitting_rows(entries: Entries, block: Block) -> Iterator[Row]:
    """A footer has no numbers, or stands apart and has them in other places than the rows above it."""
    shape, table = entries.shape, block.table
    measured = [c.at for g in shape.groups for n, c in g.columns.items() if n in (*RESPONSES, "rt")]
    measured += [column.at for group in shape.groups for each in group.replicates.values() for column in each]
    last = max((line for line, row in table.rows if any(map(is_value, filter(None, row)))), default=0)
    for line, row in table.rows:
        cells = [row[at] for at in measured if at < len(row) and row[at]]
        if line in table.apart and headings.meaning(next(filter(None, row))).field == "other":
            continue
        if measured and (line > last or line in table.apart) and not (cells and all(map(is_value, cells))):
            if any(map(looks_numeric, cells)) or (
                line not in table.apart and _is_like_the_first(row, table.rows[0][1])
            ):
                yield line, row  # and a word in place of its response is refused
            elif any(map(looks_numeric, row)):
                entries.strays.append((table.sheet, line))
            elif not cells and line < last:
                yield line, row
        else:
            if measured and table.sheet.delimiter:
                check_width(table.sheet, line, row, max(len(heading) for _, heading in table.heading))
            yield line, row


def _is_like_the_first(row: list[str], first: list[str]) -> bool:
    filled = [bool(cell) for cell, above in zip(row, first, strict=False) if above and not is_value(above)]
    return len(row) >= len(first) and all(filled)


def _filled_down(rows: list[Cells], shape: Shape) -> list[Cells]:
    """A name may stand only on the first of its rows. Peaks without a name look alike, but share their run."""
    if not rows or shape.is_wide:
        return rows
    names = [cells["compound"] for cells in rows if "compound" in cells]
    runs = [(cells.get("run"), cells.get("sample")) for cells in rows]
    by_compound = "compound" in rows[0] and len(names) == len(set(names)) and all(any(run) for run in runs)
    by_compound = by_compound and all(a != b for a, b in pairwise(runs)) and len(names) <= len(rows) / 2
    first = names[0] if names else None  # with which a second injection of the same name would start
    for above, cells in pairwise(rows):
        if by_compound:
            cells.setdefault("compound", above["compound"])
        elif not cells.keys() & {"run", "sample", "type"} or (
            all(cells.get(name) == above.get(name) for name in ("run", "sample")) and cells.get("compound") != first
        ):
            cells |= {name: text for name, text in above.items() if name in ABOUT_THE_RUN} | cells
    return rows


def _is_named(entry: Entry, axes: Axes) -> bool:
    """Tidies the names. An unidentified peak and a total have none."""
    cells = entry.cells
    if "run" in cells and re.search(r"\\|^/|/.*\.\w+$", cells["run"]):
        cells["run"] = base_name(cells["run"])
    if "sample_id" in cells and "sample" not in cells:
        cells["sample"] = cells.pop("sample_id")
    if not cells.keys() & {"run", "sample"}:
        name = next((cells[field] for field in ("vial", "injection", "type") if field in cells), "")
        if entry.columns.positions.keys() & {"run", "sample"}:
            name = cells.get("type", name)
        if not name:
            return False
        cells["run"] = name
    if "compound" not in cells and "mass" in cells and not axes.title and "compound" not in entry.columns.positions:
        cells["compound"] = cells["mass"]
    if any(headings.is_summary(cells.get(name, "")) for name in ("replicate", "injection")):
        return False
    if "compound" not in cells:
        return "compound" not in entry.columns.positions and not cells.keys() & {*RESPONSES} and not axes.title
    if "is_name" in cells:
        cells["is_name"] = _MARK_OF_AN_IS.sub("", cells["is_name"]).strip()
    if _MARK_OF_AN_IS.search(cells["compound"]):
        cells |= {"compound": _MARK_OF_AN_IS.sub("", cells["compound"]).strip(), "role": "internal_standard"}
    return not _UNNAMED.fullmatch(cells["compound"]) and not headings.is_sum(cells["compound"])


def _settle_amounts(entries: list[Entry]) -> None:
    """A bare Conc. is the true one where only standards and checks have it, and else the software's result."""
    filled = [entry.cells for entry in entries if _has_amount(entry.cells)]
    empty = [entry.cells for entry in entries if "amount" in entry.columns.positions and not _has_amount(entry.cells)]
    targets = [cells for cells in filled if cells.get("role") != "internal_standard"]
    detected = any(
        looks_numeric(cells.get(name, "")) and cells[name].strip("0.,") for cells in empty for name in RESPONSES
    )
    short = all(len(re.sub(r"\D", "", cells["amount"]).strip("0")) <= 3 for cells in targets)
    is_true = all(map(_is_known, targets)) and (short or (detected and all("reported" in cells for cells in targets)))
    if not is_true and (entered := _entered(targets)):
        zeros = [cells for cells in empty if "amount" in cells and run_type(cells.get("type", "")) == "calibration"]
        for standard in entered + zeros:
            standard.setdefault("nominal", standard.pop("amount"))
    for entry in entries:
        if "amount" in entry.cells and (is_true or "reported" not in entry.columns.positions):
            name = "nominal" if is_true else "reported"
            if name not in entry.columns.positions:
                entry.cells[name] = entry.cells["amount"]
                entry.columns.titles.setdefault(name, entry.columns.titles.get("amount", name))
        if not is_true and "reported" in entry.columns.positions:
            entry.columns.positions.pop("amount", None)


def _entered(filled: list[Cells]) -> list[Cells]:
    """The standards, if theirs are not calculated amounts: equal for unequal responses, or round as in 2.500."""
    standards = [cells for cells in filled if run_type(cells.get("type", "")) == "calibration"]
    responses: dict[tuple[str, str], set[str | None]] = defaultdict(set)
    for cells in standards:
        responses[cells.get("compound", ""), cells["amount"]].add(cells.get("area") or cells.get("height"))
    are_equal = all(len(each) > 1 for each in responses.values())
    are_equal = are_equal and any(len(amount.strip("0.,")) > 3 for _, amount in responses)  # and not by rounding
    are_round = all(
        re.fullmatch(r"(?:[1-9]\d*[.,]\d|[1-9]\d+[.,]|0[.,]0*[1-9]\d)\d*00", amount) for _, amount in responses
    )
    return standards if len(responses) > 1 and (are_equal or are_round) else []


def _has_amount(cells: Cells) -> bool:
    return not is_absent(cells.get("amount", "")) and bool(cells["amount"].strip("0.,"))


def _is_known(cells: Cells) -> bool:
    if "type" in cells:
        return run_type(cells["type"]) not in (None, "sample", "blank", "duplicate")
    found = LIKE_A_RUN.search(cells.get("sample") or cells.get("run", ""))
    return bool(found) and folded(found[0] if found else "") in _STANDARDS


_STANDARDS = ("std", "standard", "cal", "kal", "qc", "ccv", "icv", "lcs", "level", "etalon", "patron", "標準")
