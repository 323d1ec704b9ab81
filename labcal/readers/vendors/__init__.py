"""The formats that labcal reads. Each module has `recognises(sheet)` and `read(sheets, collector)`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from labcal.readers.collector import Collector
from labcal.readers.files.sheets import Sheet
from labcal.readers.finder import results
from labcal.readers.options import REVISION, ColumnMapping, ReadOptions
from labcal.readers.vendors import (
    allotrope,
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
    one_table: bool = False  # known by a header alone, so the finder takes a sheet that has more to it
    is_sure: Callable[[Sheet], bool] | None = None  # where other software prints reports that look alike
    has_rows: bool = True  # False for XML and JSON
    since: int = 1  # the revision of the readers that first had it


Part = tuple[Format, list[Sheet]]
FOUND = "Results table"  # what the table finder reads

FORMATS = (
    Format("Waters TargetLynx XML", targetlynx_xml.recognises, targetlynx_xml.read, has_rows=False),
    Format("Allotrope ASM", allotrope.recognises, allotrope.read, has_rows=False, since=2),
    Format("Peak table", labcal_table.recognises, labcal_table.read, strict=True, one_table=True),
    Format("Agilent MassHunter batch table", masshunter.recognises, masshunter.read),
    Format("Agilent MassHunter report", masshunter_report.recognises, masshunter_report.read),
    Format("Agilent EnviroQuant report", enviroquant.recognises, enviroquant.read),
    Format("Agilent ChemStation report", chemstation.recognises, chemstation.read),
    Format("Waters TargetLynx summary", targetlynx.recognises, targetlynx.read),
    Format("Waters TargetLynx LIMS export", targetlynx_lims.recognises, targetlynx_lims.read),
    Format("SCIEX OS or MultiQuant", sciex.is_os, sciex.read_os, one_table=True),
    Format("SCIEX Analyst", sciex.is_analyst, sciex.read_analyst),
    Format("Thermo Xcalibur", xcalibur.recognises, xcalibur.read, joins_sheets=True),
    Format("Thermo TraceFinder", tracefinder.is_long, tracefinder.read_long, joins_sheets=True, one_table=True),
    Format("Thermo TraceFinder summary", tracefinder.is_wide, tracefinder.read_wide, joins_sheets=True),
    Format("Shimadzu, by compound", shimadzu.is_by_compound, shimadzu.read_by_compound),
    Format("Shimadzu, by injection", shimadzu.is_by_injection, shimadzu.read_by_injection),
    Format("Skyline report", skyline.recognises, skyline.read, one_table=True),
    Format("Thermo Chromeleon", chromeleon.recognises, chromeleon.read, joins_sheets=True, is_sure=chromeleon.is_sure),
)


def _through(mapping: ColumnMapping) -> Format:
    mapped.check(mapping)
    return Format(
        "Mapped columns", lambda sheet: bool(mapped.find(mapping, sheet)), partial(mapped.read, mapping), strict=True
    )


def recognise(sheets: Sequence[Sheet], options: ReadOptions) -> list[Part]:
    """The batches in a file that are in a known format. The sheets of a text are rival readings of it."""
    found: list[Part] = []
    free = list(sheets)
    layouts = [layout for layout in FORMATS if layout.since <= (options.revision or REVISION)]
    if (
        mapping := options.mapping
    ):  # a wide one may name as little as one heading, which a vendor's table could have too
        layouts.insert(0 if mapping.shape == "long" else len(layouts), _through(mapping))
    for layout in layouts:
        matching = [sheet for sheet in free if layout.recognises(sheet)]
        if layout.is_sure and not options.as_first_release and not any(map(layout.is_sure, matching)):
            continue
        if matching and matching[0].name is None:
            return [(layout, matching[:1])]
        if matching and not (found and layout not in FORMATS):
            found += [(layout, matching)] if layout.joins_sheets else [(layout, [sheet]) for sheet in matching]
            if layout not in FORMATS:
                break
            free = [sheet for sheet in free if sheet not in matching]
    return found


def has_more(part: Part) -> bool:
    """Whether the sheet says things around its table that only the finder reads."""
    return part[0].one_table and not results.is_one_table(part[1][0], whole=False)


def by_finder(sheets: Sequence[Sheet], options: ReadOptions) -> Part | None:
    found = None if options.as_first_release else results.find_in(sheets, options)
    return found and (Format(FOUND, bool, partial(results.read, found[0])), found[1])
