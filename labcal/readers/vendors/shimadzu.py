"""Shimadzu LabSolutions and GCMSsolution: ASCII output, in sections for one injection or in blocks by compound."""

import re
from dataclasses import dataclass, field

from labcal.engine.peaks import QualifierIon
from labcal.readers.collector import Collector
from labcal.readers.files.sheets import Sheet
from labcal.readers.tables.headings import OF_THE_SHAPE
from labcal.readers.tables.synonyms import DILUTION, is_absent, key
from labcal.readers.tables.table import Cells, Columns, Layout, base_name, check_width
from labcal.readers.tables.vendor_table import Injections, block_rows, with_unit

_IONS = range(1, 6)
BY_COMPOUND = Layout(
    ["run", "area|height"],
    run="data filename|data file name",
    sample="sample name",
    type="sample type",
    level="level#",
    acquired="date acquired",
    dilution=DILUTION,
    rt="ret. time",
    area="area",
    height="height",
    reported="conc.",
    nominal="std. conc.",
    mark="mark",
    is_area="istd area",
    is_height="istd height",
    is_rt="istd ret.time",
    **{f"ion_{n}": f"ref.{n} m/z" for n in _IONS},
    **{f"ion_ratio_{n}": f"ref.{n} act%" for n in _IONS},
)
BY_INJECTION = Layout(
    ["compound", "area|height"],
    compound="name",
    role="type",
    group="istd group#",
    rt="ret.time|r.time",
    area="area",
    height="height",
    reported="conc.",
    unit="unit",
    mark="mode|mark",
    model="calibration curve|curve",
    ion="mass|m/z",
    start="start time|i.time|proc.from",
    end="end time|f.time|proc.to",
    **{f"ion_{n}": f"ref.ion{n} m/z" for n in _IONS},
    **{f"ion_ratio_{n}": f"ref.ion{n} ratio" for n in _IONS},
    **{f"ion_expected_{n}": f"ref.ion{n} set ratio" for n in _IONS},
)
_FACTS = {
    "datafilename": "run", "samplename": "sample", "sampletype": "type", "type": "type", "level": "level",
    "acquired": "acquired", "acquisitiondate": "acquired", "analyzed": "acquired", "dilutionfactor": "dilution",
}  # fmt: skip
_TABLE = re.compile(
    r"\[(?P<kind>ms quantitative results|compound results|(?:mc )?peak table)\s*(?:\((?P<detector>.*)\)|.*)\]",
    re.IGNORECASE,
)


def is_by_compound(sheet: Sheet) -> bool:
    return any(key(row[0]) == "id#" for _, row in sheet.head) and BY_COMPOUND.find(sheet) is not None


def read_by_compound(sheets: list[Sheet], collector: Collector) -> None:
    injections = Injections(collector)
    for line, cells in block_rows(collector, BY_COMPOUND, _compound):
        # Between the blocks stand statistics, and the next compound's number.
        if len(cells) > 2 and key(cells.get("run", "")) not in ("", "average", "%rsd", "maximum", "minimum", "stddev"):
            _add(collector, injections.named(_tidied(cells), line), line)


def _compound(row: list[str]) -> str | None:
    return row[1] if len(row) > 1 and key(row[0]) == "name" and not any(row[2:]) else None


def is_by_injection(sheet: Sheet) -> bool:
    firsts = [row[0].lower() for _, row in sheet.head[:10] if len(row) > 1 or row[0].startswith("[")]
    return "[header]" in firsts and any(
        first in ("data file name", "output date", "application name") for first in firsts
    )


@dataclass
class Section:
    """One table of an injection's output, such as `[Compound Results(Detector A)]`."""

    detector: str
    is_peak_table: bool
    promised: int = 0
    columns: Columns | None = None
    rows: list[tuple[int, Cells]] = field(default_factory=list)


def read_by_injection(sheets: list[Sheet], collector: Collector) -> None:
    """The output of several injections may follow each other in one file."""
    facts: Cells = {}
    sections: list[Section] = []
    title, section, line = "", None, 0
    for line, row in collector.sheet.rows():
        if row[0].startswith("[") and row[0].endswith("]"):
            _check_whole(collector.sheet, section, line)
            title, section = row[0].lower(), None
            if title == "[header]":
                _add_injection(collector, facts, sections)
                facts, sections = {}, []
            elif found := _TABLE.fullmatch(row[0][:200]):
                sections.append(section := Section(found["detector"] or found["kind"], "peak table" in title))
        elif title in ("[header]", "[sample information]") and len(row) > 1 and row[1]:
            collector.other_dates += [row[1]] if key(row[0]) == "outputdate" else []
            facts |= {_FACTS[key(row[0])]: row[1]} if key(row[0]) in _FACTS else {}
        elif section:
            _extend(collector, section, row, line)
    _check_whole(collector.sheet, section, line)
    if collector.order and not sections:
        raise collector.sheet.cut_off("its last injection has no results", line)
    _add_injection(collector, facts, sections)
    if not collector.order:
        cause = "there are no named peaks. Tick Compound Results or Quantitative Results in the output."
        raise collector.sheet.error(cause)


def _extend(collector: Collector, section: Section, row: list[str], line: int) -> None:
    sheet, columns = collector.sheet, section.columns
    if key(row[0]) in ("#ofids", "#ofpeaks") and len(row) > 1:
        section.promised = int(collector.aside(row[1], line) or 0)
    elif columns is None:
        if found := BY_INJECTION.match(row):
            collector.take(found, only=OF_THE_SHAPE)
            section.columns = found
    else:
        check_width(sheet, line, row, len(columns.header))
        section.rows.append((line, columns.cells(row)))
        if len(row) < len(columns.header) - 1 and not sheet.ends_cleanly and line >= sheet.most_rows():
            raise sheet.cut_off(f"its last row has {len(row)} of {len(columns.header)} cells", line)


def _check_whole(sheet: Sheet, section: Section | None, end: int) -> None:
    if section and len(section.rows) < section.promised and (section.columns or not section.is_peak_table):
        raise sheet.cut_off(f"{section.promised} compounds are announced and {len(section.rows)} follow", end)


def _add_injection(collector: Collector, facts: Cells, sections: list[Section]) -> None:
    """A peak table counts only where there are no compound results, but it alone has their marks."""
    filled = [section for section in sections if any("compound" in cells for _, cells in section.rows)]
    if not filled:
        return
    name = base_name(facts.get("run", "")) or facts.get("sample") or base_name(collector.sheet.file)
    run = collector.add_run(_tidied(facts | {"run": name}), filled[0].rows[0][0])
    marks = {
        (cells.get("compound"), cells.get("area")): {"mark": cells["mark"]}
        for section in filled
        for _, cells in section.rows
        if section.is_peak_table and "mark" in cells
    }
    earlier: set[str] = set()
    for section in [section for section in filled if not section.is_peak_table] or filled:
        collector.columns = section.columns or collector.columns
        rows = [
            (line, marks.get((cells["compound"], cells.get("area")), {}) | cells)
            for line, cells in section.rows
            if "compound" in cells
        ]
        ions: dict[str, str | None] = {}
        for _, cells in rows:
            if ions.setdefault(cells["compound"], cells.get("ion")) != cells.get("ion"):
                cells["compound"] += f" ({cells.get('ion')})"
            cells["compound"] += f" ({section.detector})" if cells["compound"] in earlier else ""
        earlier |= {cells["compound"] for _, cells in rows}
        _add_compounds(collector, run, rows)


def _add_compounds(collector: Collector, run: str, rows: list[tuple[int, Cells]]) -> None:
    standards = {cells.get("group"): cells["compound"] for _, cells in rows if "istd" in cells.get("role", "").lower()}
    for line, cells in rows:
        standard = standards.get(cells.get("group"))
        if standard == cells["compound"]:
            cells["role"] = "internal_standard"
        else:
            collector.state(cells["compound"], internal_standard=standard)
        _add(collector, cells, line, run)


def _tidied(cells: Cells) -> Cells:
    """A type may come as `1:Standard:(I)`, and every run that is no standard has the level 0."""
    if found := re.search(r"[A-Za-z]+", cells.get("type", "")):
        cells["type"] = cells["type"] if "qc" in cells["type"].lower() else found[0]
    if cells.get("level") == "0" or key(cells.get("type", "")) == "unknown":
        cells.pop("level", None)
    return cells


def _add(collector: Collector, cells: Cells, line: int, run: str | None = None) -> None:
    mark = cells.get("mark", "")
    cells["manual"] = str(mark.lower() == "manual" or (mark.isupper() and "M" in mark))
    if re.match(r"[A-Za-z]", cells.get("rt", "")):  # the reason why the peak was not identified
        del cells["rt"]
    ions: list[QualifierIon] = [
        collector.ion(cells[f"ion_{n}"], line, None, cells.get(f"ion_ratio_{n}"), cells.get(f"ion_expected_{n}"))
        for n in _IONS
        if f"ion_{n}" in cells and not is_absent(cells[f"ion_{n}"]) and cells[f"ion_{n}"].strip("0.,")
    ]
    collector.add(with_unit(collector, cells), line, tuple(ions), run)
