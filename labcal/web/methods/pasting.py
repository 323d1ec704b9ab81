"""Lays a table with headings, copied from a spreadsheet, over the grid of compounds."""

import csv
import io
import re
from collections.abc import Callable, Sequence

from labcal.web.methods.grid import Column, Grid, plain

HEADINGS = {
    "name": ("compound", "compoundname", "analyte", "analytename", "component", "componentname"),
    "role": ("type",),
    "internal_standard": ("is", "istd", "isname", "istdname"),
    "concentration": ("amount", "conc"),
    "model": ("curve", "fit", "curvefit"),
    "weighting": ("weight",),
    "cas": ("casno", "casrn"),
    "aliases": ("alias", "synonyms"),
    "lloq": ("loq",),
}
# Any other unknown heading is left out: a column of retention times must not become a level.
LEVEL = re.compile(r"(l|lv|lvl|level|cal|ical|std|standard|cs)\d+")


def paste_table(
    text: str, compounds: Grid, levels: Grid, columns: Callable[[], Sequence[Column]]
) -> tuple[list[str], bool]:
    """Returns notes for the user, and whether the table was taken. `columns` gives the grid's, for the levels now."""
    if not text.strip():
        return [], True
    try:
        headings, *lines = _cells(text)
    except (csv.Error, ValueError):
        return ["The pasted text cannot be read as a table."], False
    known = _keys(compounds.columns)
    if "name" not in (known.get(plain(heading)) for heading in headings):
        return ["The pasted table needs a row of headings, one of which is “Name” or “Compound”."], False
    if long := next((line for line in lines if any(line[len(headings) :])), None):
        return [f"The pasted line “{long[0]}” has more cells than there are headings."], False

    for heading in headings:
        if plain(heading) not in known and LEVEL.fullmatch(plain(heading)):
            levels.rows.append({"was": "", "name": heading, "concentration": ""})
            known[plain(heading)] = f"level{len(levels.rows) - 1}"
    compounds.columns = columns()
    keys: dict[str, int] = {}
    for at, heading in enumerate(headings):
        if plain(heading) in known:
            keys.setdefault(known[plain(heading)], at)
    added = _lay_over(compounds, [{key: line[at] for key, at in keys.items() if at < len(line)} for line in lines])

    notes = [f"Compounds added: {added}. Updated: {len(lines) - added}. Check them, then save."]
    if unused := [heading for at, heading in enumerate(headings) if heading and at not in keys.values()]:
        notes.append(
            f"These columns were left out: {', '.join(unused)}. If one is a level, name it under Levels first."
        )
    return notes, True


def _cells(text: str) -> list[list[str]]:
    first = text.lstrip("\r\n").partition("\n")[0]
    # A lone column of names is not split at all: names such as 1,2-Dichloroethane hold commas.
    delimiter = next((each for each in "\t;," if each in first), "\t")
    lines = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)
    return [[" ".join(cell.split()) for cell in line] for line in lines if "".join(line).strip()]


def _keys(columns: Sequence[Column]) -> dict[str, str]:
    keys = {spelling: key for key, spellings in HEADINGS.items() for spelling in spellings}
    keys |= {plain(column.key): column.key for column in columns if not column.key.startswith("level")}
    return keys | {plain(column.title): column.key for column in columns}


def _lay_over(compounds: Grid, pasted: list[dict[str, str]]) -> int:
    by_name = {row["name"].casefold(): row for row in compounds.rows if row["name"]}
    added = 0
    for cells in pasted:
        # Each row is matched once, so that a compound pasted twice shows up twice and is refused on saving.
        if row := by_name.pop(cells.get("name", "").casefold(), None):
            row.update(cells | {"name": row["name"]})
        else:
            compounds.rows.append({"was": "", "name": ""} | cells)
            added += 1
    return added
