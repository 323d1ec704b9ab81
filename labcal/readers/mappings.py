"""A lab's column mappings: which of them reads a file, and what a table leaves for one to say."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice

from labcal.engine.errors import InputError
from labcal.readers.files.sheets import Sheet
from labcal.readers.options import ColumnMapping, File, ReadOptions
from labcal.readers.reading import open_sheets, unpacked
from labcal.readers.tables.synonyms import RUN_TYPES, is_absent, key
from labcal.readers.tables.table import is_remark, rows_below
from labcal.readers.vendors import mapped

MOST_FILES = 20  # that are looked into for a table
MOST_WORDS = 40


def layout_of(headings: Sequence[str]) -> str:
    """A short name for a set of headings, in whatever order and case."""
    named = sorted({" ".join(heading.casefold().split()) for heading in headings} - {""})
    return hashlib.sha256("\n".join(named).encode(errors="replace")).hexdigest()[:16]


def fitting(files: Sequence[File], options: ReadOptions, saved: Sequence[ColumnMapping]) -> ColumnMapping | None:
    """The one that was made for a table's very headings, else the first whose own columns are all there."""
    near: list[ColumnMapping] = []
    with suppress(InputError):  # reading will say what is wrong
        for file, zipped in islice(unpacked(files), MOST_FILES if saved else 0):
            try:
                sheets = open_sheets(file, options)[0]
            except InputError:
                if zipped:
                    continue
                raise
            for mapping in saved:
                for _, columns in filter(None, (mapped.find(mapping, sheet) for sheet in sheets)):
                    if mapping.layout == layout_of(columns.header):
                        return mapping
                    if _is_like(mapping, mapped.headings(columns.header)):
                        near.append(mapping)
    return near[0] if near else None


def _is_like(mapping: ColumnMapping, headings: list[str]) -> bool:
    """A wide mapping takes every other column for a compound, so one heading such as Sample is too little to go by."""
    if mapping.shape == "long" or not mapping.layout:
        return True
    named = {name.casefold() for name in (*mapping.columns.values(), *mapping.ignore, *mapping.internal_standards)}
    return len(named & {heading.casefold() for heading in headings}) > 1


def own_words(mapping: ColumnMapping, sheet: Sheet) -> list[str]:
    """The words in the table's column of run types that labcal does not know by itself."""
    found = mapped.find(mapping, sheet) if "type" in mapping.columns else None
    if found is None:
        return []
    start, columns = found
    words: dict[str, str] = {}
    with suppress(InputError):  # reading will say what is wrong
        for _, row in rows_below(sheet, start, columns.header):
            word = columns.cells(row).get("type", "")
            if len(words) < MOST_WORDS and not (is_remark(row) or is_absent(word) or key(word) in RUN_TYPES):
                words.setdefault(key(word), " ".join(word.split()))
    return list(words.values())
