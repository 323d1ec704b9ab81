"""What names the runs and what names the compounds: a column, the headings, or the lines above each table."""

import itertools
import re
from collections.abc import Iterable
from dataclasses import dataclass

from labcal.readers.files.numbers import quoted
from labcal.readers.finder.shapes import CHANNEL, Shape
from labcal.readers.finder.tables import Table
from labcal.readers.options import Ambiguous, Question, ReadOptions
from labcal.readers.tables.headings import ELEMENT, RESPONSES, folded, meaning, quantity_in
from labcal.readers.tables.table import Cells

OF_A_RUN = ("type", "level", "acquired", "time", "dilution", "multiplier", "vial", "injection", "aliquot", "diluted_to")
_OF_A_COMPOUND = ("compound", "unit", "is_name", "mass", "mode")
LIKE_A_RUN = re.compile(
    r"(?<![a-z])(?:std|stds|standard|cal|calib\w*|blank|blk|blanc|blanco|qc|ccv|icv|ccb|lcs|sample|smp|unknown|unk|probe"
    r"|muestra|échantillon|étalon|patrón|level|inj|rinse|wash|spike|kal)(?![a-z])|標準|試料|ブランク"
    r"|\.(?:d|raw|mzx?ml|wiff|lcd|cdf|dx)$",
    re.IGNORECASE,
)
_OF_A_REPORT = re.compile(
    r"report|result|export|table|summary|information|bericht|ergebnis|tabelle|rapport|résultat|informe|結果|レポート"
    r"|^\[.*\]$|^(?:sheet|feuil|hoja)|continued|printed|created|^values$|^calibration$|curve|\d:\d\d(?::\d| ?[ap]m)",
    re.IGNORECASE,
)
_NO_NAME = re.compile(
    r"batch|sequence|data\b|analy[sz]|quanti|method|\d{4}-\d\d|\d/\d+/\d|\bpeaks?\b|\blab", re.IGNORECASE
)


@dataclass
class Block:
    """A table with what the lines above it, or above an earlier one, say of it."""

    table: Table
    facts: Cells
    title: str
    number: int  # goes up with each name that is announced


def blocks_of(tables: list[Table]) -> list[Block]:
    """What is said of one run never passes to the next."""
    blocks: list[Block] = []
    facts: Cells = {}
    title, number = "", 0
    seen: set[str] = set()
    for table in tables:
        own: Cells = {}
        for fact in sorted(table.facts, key=lambda fact: (-fact.rank, fact.line)):
            own["type" if fact.field == "kind" else fact.field] = fact.text
            if fact.field == "dilution" and fact.rank == 0:
                own["total"] = fact.text
        titles = [text for _, text in table.titles]
        own = dict(zip(["channel"], filter(_is_a_signal, titles), strict=False)) | own
        names = [text for text in titles if _may_be_a_name(text) and not _is_a_signal(text)]
        if title and not (names or own or table.after_a_page):  # where titles name the blocks, any new one does
            names = [text for text in titles if text not in seen]
        seen.update(titles)
        announced = own.keys() & {"run", "sample", "name"}
        same = all(own[field] == facts.get(field) for field in own.keys() & {*announced, "acquired", "injection"})
        retitled = bool(names) and names[-1] != title and not facts.keys() & {"run", "sample"}
        if (announced and not same) or (retitled and number):
            facts = {field: text for field, text in facts.items() if field in _OF_A_COMPOUND}
        if own.get("compound") not in (None, facts.get("compound")) and "compound" in facts:
            facts = {field: text for field, text in facts.items() if field not in _OF_A_COMPOUND}
        goes_on = same and not retitled and (table.after_a_page or not own.keys().isdisjoint(("channel", "compound")))
        number += bool(announced or names) and not goes_on
        facts, title = facts | own, names[-1] if names else title
        blocks.append(Block(table, facts, title, number))
    return blocks


def _is_a_signal(title: str) -> bool:
    return bool(CHANNEL.fullmatch(title)) and len(title) < 30


def _may_be_a_name(title: str) -> bool:
    if len(title) > 80 or meaning(title).field not in ("", "sample", "is_name") or _OF_A_REPORT.search(title):
        return False
    return bool(LIKE_A_RUN.search(title) and len(title) < 25) or not (_NO_NAME.search(title) or quantity_in(title))


@dataclass
class Axes:
    across: str = ""  # "run" or "compound": what the groups of a wide table are
    name: str = ""  # the field that a column or a fact labelled Name stands for
    title: str = ""  # the field that the title above each table, else its sheet's name, stands for
    by_file: bool = False  # the file is one injection, which nothing in it names
    lacks: str = ""  # what nothing names


def axes_of(shape: Shape, blocks: list[Block], options: ReadOptions) -> Axes:
    columns = {field for field, column in shape.margin.items() if column.cells}
    facts = {field for block in blocks for field in block.facts}
    if shape.is_wide:
        across = _across(shape, columns, blocks[0].table, options)
        rows = "sample" if across == "compound" else "compound"
        named = columns & ({"name", "compound"} if across == "run" else {"name", "run", "sample", "vial", "injection"})
        named |= facts & {"run", "sample", "name"} if across == "compound" else set()
        return Axes(across, rows, lacks="" if named else "run" if across == "compound" else "compound")
    known = {"run" if field == "sample" else field for field in columns | facts} & {"run", "compound"}
    titles = {title_of(block) for block in blocks} - {""}
    axes = Axes()
    if "name" in columns:
        if "compound" in columns or (known == {"compound"}):
            axes.name = "sample"
        elif "run" in known and not ("compound" in facts or (len(titles) > 1 and _has_a_row_a_run(shape, blocks))):
            axes.name = "compound"
        elif known:
            axes.name = "compound" if not columns & {"run", "sample"} and _like_runs(titles) else "sample"
        else:
            rows = _rows_are(shape, columns, titles | {block.facts.get("name", "") for block in blocks} - {""})
            axes.name = rows or _asked(shape, blocks[0].table, options, "table", min(titles, default=""))
        known.add("run" if axes.name == "sample" else "compound")
    if "run" not in known and columns & {"vial", "injection"} and not (len(titles) > 1 or "name" in facts):
        known.add("run")
    if "compound" not in known and "mass" in columns and "name" not in facts and len(titles) < 2:
        known.add("compound")
    missing = [field for field in ("run", "compound") if field not in known]
    if len(missing) == 1 and (titles or "name" in facts or missing == ["run"]):
        axes.title = missing.pop()
        axes.by_file = axes.title == "run" and len(titles) < 2 and "name" not in facts and not _like_runs(titles)
    axes.lacks = " and the ".join(missing)
    return axes


def title_of(block: Block) -> str:
    sheet = block.table.sheet.name or ""
    return block.facts.get("name") or block.title or (sheet if sheet and _may_be_a_name(sheet) else "")


def _has_a_row_a_run(shape: Shape, blocks: list[Block]) -> bool:
    column = shape.margin.get("run") or shape.margin.get("sample")
    names = [row[column.at] for _, row in blocks[0].table.rows if column.at < len(row)] if column else []
    return len(names) > 1 and 2 * len(set(names)) > len(names) + 1


def _across(shape: Shape, columns: set[str], table: Table, options: ReadOptions) -> str:
    if shape.across:
        return shape.across
    if "compound" in columns:
        return "run"
    if columns & {"run", "sample"} or "name" not in columns:
        return "compound"
    rows = _rows_are(shape, columns, {group.name for group in shape.groups})
    rows = rows or _asked(shape, table, options, "column", shape.groups[0].name)
    return "compound" if rows == "sample" else "run"


def _rows_are(shape: Shape, columns: set[str], others: set[str]) -> str:
    """The field of a column headed Name, if the other columns or the names on either side show it."""
    names = set(shape.margin["name"].cells)
    if columns & {*OF_A_RUN}:
        return "sample"
    if columns & {"role", "mass"} or (shape.is_wide and "rt" in columns):
        return "compound"
    if _like_runs(names) != _like_runs(others):
        return "sample" if _like_runs(names) else "compound"
    if _like_elements(names) != _like_elements(others):
        return "compound" if _like_elements(names) else "sample"
    rt = shape.groups[0].columns.get("rt") if shape.groups else None
    times = (
        [float(cell.replace(",", ".")) for cell in rt.cells[:200] if re.fullmatch(r"\d+[.,]\d+", cell)] if rt else []
    )
    if len(names) > 1 and len(times) > 1:  # a compound keeps its retention time from run to run
        steady = sum(abs(a - b) < 0.03 * a for a, b in itertools.pairwise(times))
        return "sample" if 2 * steady >= len(times) - 1 else "compound"
    return "" if others else "compound" if rt else ""


def _like_runs(names: Iterable[str]) -> bool:
    return any(LIKE_A_RUN.search(name) and not folded(name).startswith("internal") for name in names)


def _like_elements(names: set[str]) -> bool:
    return bool(names) and all(ELEMENT.match(name) and not re.fullmatch(r"[A-Z]\d", name) for name in names)


def _asked(shape: Shape, table: Table, options: ReadOptions, part: str, other: str) -> str:
    if options.rows:
        return "sample" if options.rows == "runs" else "compound"
    first = shape.margin["name"].cells[0]
    if not shape.has(*RESPONSES):
        return "sample"
    choices = tuple(
        (value, f"{first} is a {row}" + (f", and the {part} {other} a {rest}" if other else ""))
        for value, row, rest in (("runs", "run", "compound"), ("compounds", "compound", "run"))
    )
    question = Question("rows", f"Nothing shows whether {quoted(first)} is a run or a compound.", choices)
    raise Ambiguous(question, file=table.sheet.file, place=table.sheet.place(table.rows[0][0]))
