"""A look at a table in no known format, and a first guess at its columns for a person to confirm."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import permutations

from labcal.readers.columns import COLUMNS, GUESSES
from labcal.readers.drafts.compounds import looks_labelled
from labcal.readers.files.dates import date_readings
from labcal.readers.files.decimal_mark import looks_numeric
from labcal.readers.files.sheets import Row, Sheet
from labcal.readers.options import ColumnMapping, File, ReadOptions, Unrecognised
from labcal.readers.reading import open_sheets, unpacked
from labcal.readers.tables.headings import meaning
from labcal.readers.tables.synonyms import RUN_TYPES, heading_key, is_absent, key
from labcal.readers.tables.table import Layout
from labcal.readers.vendors import mapped

_CONCENTRATION = re.compile(r"conc|konz|concentra[tcz]\w+|konzentration|amount")  # no compound, in a wide table
_GUESS = Layout(**GUESSES)


@dataclass(frozen=True)
class Inspection:
    sheet_names: list[str]  # empty for text
    sheet: Sheet
    line: int  # of the headings
    headings: list[str]
    examples: list[list[str]]  # by column

    @property
    def possible_headers(self) -> list[Row]:
        return [(line, row) for line, row in self.sheet.head[:-1] if any(row[1:])][:20]

    def guess(self, shape: str | None = None) -> ColumnMapping:
        found = _GUESS.match(self.headings)
        columns = {field: self.headings[at] for field, at in found.positions.items()} if found else {}
        for heading in sorted(self.headings, key=lambda heading: meaning(heading).rank):
            if meaning(heading).field in COLUMNS and heading not in columns.values():
                columns.setdefault(meaning(heading).field, heading)
        if "compound" not in columns and shape in (None, "long"):
            columns = self._by_content(columns) | columns
        for field, holds in (("type", _are_types), ("acquired", _are_dates)):
            free = zip(self.headings[1:], self.examples[1:], strict=True)
            if field not in columns and (
                name := next((n for n, cells in free if n not in columns.values() and holds(cells)), None)
            ):
                columns[field] = name
        if "run" not in columns and ("sample" in columns or self.headings[0] not in columns.values()):
            columns["run"] = columns.pop("sample", self.headings[0])
        if shape == "long" or (shape is None and ("compound" in columns or "area" in columns or "height" in columns)):
            return ColumnMapping(columns)
        if amount := next((name for name in self.headings if _CONCENTRATION.fullmatch(heading_key(name))), None):
            columns.setdefault("nominal", amount)
        others = [
            (name, cells)
            for name, cells in zip(self.headings, self.examples, strict=True)
            if name not in columns.values()
        ]
        compounds = [
            name
            for name, cells in others
            if any(map(looks_numeric, cells)) and all(looks_numeric(c) or is_absent(c) for c in cells)
        ]
        columns = {field: name for field, name in columns.items() if field in mapped.WIDE_FIELDS}
        ignore = tuple(name for name in self.headings if name not in compounds and name not in columns.values())
        return ColumnMapping(columns, "wide", "area", ignore, tuple(filter(looks_labelled, compounds)))

    def _by_content(self, known: dict[str, str]) -> dict[str, str]:
        """In a long table, runs and compounds are two columns of names that both repeat, but never as a pair."""
        cells = {name: cells for name, cells in zip(self.headings, self.examples, strict=True) if len(cells) > 3}
        texts = [n for n, each in cells.items() if 1 < len(set(each)) < len(each) and not any(map(looks_numeric, each))]
        run = known.get("run") or known.get("sample")
        for first, second in permutations([n for n in texts if n == run or n not in known.values()][:20], 2):
            pairs = list(zip(cells[first], cells[second], strict=False))
            if run in (None, first) and len(set(pairs)) == len(pairs) and not _are_types(cells[second]):
                numbers = [n for n, each in cells.items() if n not in known.values() and any(map(looks_numeric, each))]
                longest = sorted(numbers, key=lambda name: -sum(map(len, cells[name])))[: "height" not in known]
                return (
                    {"compound": second} | ({} if run else {"run": first}) | dict(zip(["area"], longest, strict=False))
                )
        return {}


def _are_types(cells: list[str]) -> bool:
    return bool(cells) and all(key(cell) in RUN_TYPES for cell in cells)


def _are_dates(cells: list[str]) -> bool:
    return bool(cells) and all(":" in cell and date_readings(cell) for cell in cells)


def inspect(files: list[File], options: ReadOptions, line: int | None = None) -> Inspection:
    """The first file's table. Its headings are on `line`, else where the mapping finds them, else guessed."""
    file = next((file for file, _ in unpacked(files)), files[0])
    sheets = [
        sheet
        for sheet in open_sheets(file, options)[0]
        if sum(row.count("") < len(row) - 1 for _, row in sheet.head) > 1
    ]
    if not sheets:
        raise Unrecognised(
            "this is no export that labcal knows, and it holds no table with a header and rows.", file=file.name
        )
    sheet = next((sheet for sheet in sheets if sheet.name == options.sheet), sheets[0])
    if line is None and options.mapping and (found := mapped.find(options.mapping, sheet)):
        line = found[0]
    rows = dict(sheet.head)
    if line is None or line not in rows:
        line = _header_line(sheet)
    headings = mapped.headings(rows[line])
    below = [row for number, row in sheet.head if number > line][:12]
    examples = [[row[at] for row in below if at < len(row) and row[at]] for at in range(len(headings))]
    return Inspection([sheet.name for sheet in sheets if sheet.name], sheet, line, headings, examples)


def _header_line(sheet: Sheet) -> int:
    """The first row that is nearly as full as the usual one, which title rows are not."""
    filled = {line: sum(map(bool, row)) for line, row in sheet.head}
    usual = Counter(count for count in filled.values() if count > 1).most_common(1)[0][0]
    return next(line for line, count in filled.items() if count >= max(2, usual - (usual > 3)))
