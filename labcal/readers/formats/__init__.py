"""The formats that labcal reads. Each module has `recognises(sheet)` and `read(sheets, collector)`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from labcal.readers.collector import Collector
from labcal.readers.formats import labcal_table
from labcal.readers.options import ColumnMapping, Unrecognised
from labcal.readers.sheets import Sheet


@dataclass(frozen=True)
class Format:
    name: str
    recognises: Callable[[Sheet], bool]
    read: Callable[[list[Sheet], Collector], None]
    joins_sheets: bool = False  # one batch is spread over the sheets of a workbook
    strict: bool = False


FORMATS = (Format("Peak table", labcal_table.recognises, labcal_table.read, strict=True),)


def recognise(sheets: Sequence[Sheet], mapping: ColumnMapping | None) -> list[tuple[Format, list[Sheet]]]:
    """The batches in a file, each with its format and its sheets. The sheets of a text are rival readings of it."""
    found: list[tuple[Format, list[Sheet]]] = []
    free = list(sheets)
    for layout in FORMATS:
        matching = [sheet for sheet in free if layout.recognises(sheet)]
        if matching and matching[0].name is None:
            return [(layout, matching[:1])]
        if matching:
            found += [(layout, matching)] if layout.joins_sheets else [(layout, [sheet]) for sheet in matching]
            free = [sheet for sheet in free if sheet not in matching]
    if not found:
        raise Unrecognised(labcal_table.what_is_missing(sheets), file=sheets[0].file if sheets else None)
    return found
