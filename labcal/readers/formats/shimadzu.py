"""Shimadzu LabSolutions and GCMSsolution: ASCII output, in sections for one injection or in blocks by compound."""

import re

from labcal.engine.peaks import QualifierIon
from labcal.readers.collector import Collector
from labcal.readers.sheets import Sheet
from labcal.readers.table import Cells, Columns, Layout, base_name, check_width
from labcal.readers.vendor_table import Injections, block_rows
from labcal.readers.words import is_absent, key

_IONS = range(1, 6)
BY_COMPOUND = Layout(
    ["run", "area|height"],
    run="data filename|data file name",
    sample="sample name",
    type="sample type",
    level="level#",
    acquired="date acquired",
    dilution="dilution factor",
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
    **{f"ion_{n}": f"ref.ion{n} m/z" for n in _IONS},
    **{f"ion_ratio_{n}": f"ref.ion{n} ratio" for n in _IONS},
    **{f"ion_expected_{n}": f"ref.ion{n} set ratio" for n in _IONS},
)
_FACTS = {
    "datafilename": "run", "samplename": "sample", "sampletype": "type", "type": "type", "level": "level",
    "acquired": "acquired", "acquisitiondate": "acquired", "analyzed": "acquired", "dilutionfactor": "dilution",
}  # fmt: skip
_RESULTS = re.compile(r"\[(ms quantitative results|compound results.*)\]", re.IGNORECASE)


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


def read_by_injection(sheets: list[Sheet], collector: Collector) -> None:
    """The output of several injections may follow each other in one file."""
    sheet = collector.sheet
    facts: Cells = {}
    section = ""
    promised, line = 0, 0
    columns: Columns | None = None
    rows: list[tuple[int, Cells]] = []
    for line, row in sheet.rows():
        if row[0].startswith("[") and row[0].endswith("]"):
            _add_section(collector, facts, rows, promised, line)
            section, promised, columns, rows = row[0].lower(), 0, None, []
            facts = {} if section == "[header]" else facts
        elif section in ("[header]", "[sample information]") and len(row) > 1 and row[1]:
            collector.other_dates += [row[1]] if key(row[0]) == "outputdate" else []
            facts |= {_FACTS[key(row[0])]: row[1]} if key(row[0]) in _FACTS else {}
        elif _RESULTS.fullmatch(section):
            if key(row[0]) == "#ofids" and len(row) > 1:
                promised = int(collector.aside(row[1], line) or 0)
            elif columns:
                check_width(sheet, line, row, len(columns.header))
                if len(row) < len(columns.header) - 1 and not sheet.ends_cleanly and len(rows) + 1 == promised:
                    raise sheet.cut_off(f"its last row has {len(row)} of {len(columns.header)} cells", line)
                rows.append((line, columns.cells(row)))
            elif columns := BY_INJECTION.match(row):
                collector.columns = columns
    _add_section(collector, facts, rows, promised, line)
    if not collector.order:
        raise sheet.error("there are no compound results. Tick Compound Results or Quantitative Results in the output.")


def _add_section(collector: Collector, facts: Cells, rows: list[tuple[int, Cells]], promised: int, end: int) -> None:
    if len(rows) < promised:
        raise collector.sheet.cut_off(f"{promised} compounds are announced and {len(rows)} follow", end)
    if not rows:
        return
    name = base_name(facts.get("run", "")) or facts.get("sample") or base_name(collector.sheet.file)
    run = collector.add_run(_tidied(facts | {"run": name}), rows[0][0])
    standards = {
        cells.get("group"): cells.get("compound") for _, cells in rows if "istd" in cells.get("role", "").lower()
    }
    for line, cells in rows:
        if "compound" in cells:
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
    collector.add(cells, line, tuple(ions), run)
