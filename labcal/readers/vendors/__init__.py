"""The formats that labcal reads. Each module has `recognises(sheet)` and `read(sheets, collector)`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from labcal.readers.collector import Collector
from labcal.readers.files.sheets import Sheet
from labcal.readers.options import ColumnMapping, Unrecognised
from labcal.readers.vendors import (
    chemstation,
    chromeleon,
    enviroquant,
    labcal_table,
    mapped,
    masshunter,
    masshunter_report,
    sciex,
    shimadzu,
    skyline,
    targetlynx,
    targetlynx_lims,
    targetlynx_xml,
    tracefinder,
    xcalibur,
)


@dataclass(frozen=True)
class Format:
    name: str
    recognises: Callable[[Sheet], bool]
    read: Callable[[list[Sheet], Collector], None]
    joins_sheets: bool = False  # one batch is spread over the sheets of a workbook
    strict: bool = False


FORMATS = (
    Format("Waters TargetLynx XML", targetlynx_xml.recognises, targetlynx_xml.read),
    Format("Peak table", labcal_table.recognises, labcal_table.read, strict=True),
    Format("Agilent MassHunter batch table", masshunter.recognises, masshunter.read),
    Format("Agilent MassHunter report", masshunter_report.recognises, masshunter_report.read),
    Format("Agilent EnviroQuant report", enviroquant.recognises, enviroquant.read),
    Format("Agilent ChemStation report", chemstation.recognises, chemstation.read),
    Format("Waters TargetLynx summary", targetlynx.recognises, targetlynx.read),
    Format("Waters TargetLynx LIMS export", targetlynx_lims.recognises, targetlynx_lims.read),
    Format("SCIEX OS or MultiQuant", sciex.is_os, sciex.read_os),
    Format("SCIEX Analyst", sciex.is_analyst, sciex.read_analyst),
    Format("Thermo Xcalibur", xcalibur.recognises, xcalibur.read, joins_sheets=True),
    Format("Thermo TraceFinder", tracefinder.is_long, tracefinder.read_long, joins_sheets=True),
    Format("Thermo TraceFinder summary", tracefinder.is_wide, tracefinder.read_wide, joins_sheets=True),
    Format("Shimadzu, by compound", shimadzu.is_by_compound, shimadzu.read_by_compound),
    Format("Shimadzu, by injection", shimadzu.is_by_injection, shimadzu.read_by_injection),
    Format("Skyline report", skyline.recognises, skyline.read),
    Format("Thermo Chromeleon", chromeleon.recognises, chromeleon.read, joins_sheets=True),
)


def _through(mapping: ColumnMapping) -> Format:
    mapped.check(mapping)
    return Format(
        "Mapped columns", lambda sheet: bool(mapped.find(mapping, sheet)), partial(mapped.read, mapping), strict=True
    )


def recognise(sheets: Sequence[Sheet], mapping: ColumnMapping | None) -> list[tuple[Format, list[Sheet]]]:
    """The batches in a file, each with its format and its sheets. The sheets of a text are rival readings of it."""
    found: list[tuple[Format, list[Sheet]]] = []
    free = list(sheets)
    layouts = list(FORMATS)
    if mapping:  # a wide one may name as little as one heading, which a vendor's table could have too
        layouts.insert(0 if mapping.shape == "long" else len(layouts), _through(mapping))
    for layout in layouts:
        matching = [sheet for sheet in free if layout.recognises(sheet)]
        if matching and matching[0].name is None:
            return [(layout, matching[:1])]
        if matching and not (found and layout not in FORMATS):
            found += [(layout, matching)] if layout.joins_sheets else [(layout, [sheet]) for sheet in matching]
            if layout not in FORMATS:
                break
            free = [sheet for sheet in free if sheet not in matching]
    if not found:
        raise Unrecognised(labcal_table.what_is_missing(sheets), file=sheets[0].file if sheets else None)
    return found
