"""Agilent EnviroQuant and MSD ChemStation: the quantitation report of one injection, laid out with spaces."""

import re

from labcal.readers.collector import Collector
from labcal.readers.files.sheets import Sheet
from labcal.readers.tables.table import Cells, Columns, base_name

_SECTIONS = {
    "internal standards": "internal_standard",
    "system monitoring compounds": "surrogate",
    "target compounds": "target",
}
_FACTS = {
    "run": re.compile(r"^\s*data file\s*:\s*(.+?)(?:\s+vial\s*:.*)?$", re.IGNORECASE),
    "acquired": re.compile(r"^\s*acq on\s*:\s*(.+?)(?:\s+operator\s*:.*)?$", re.IGNORECASE),
    "sample": re.compile(r"^\s*sample\s*:\s*(.*?)(?:\s*\binst\s*:.*)?$", re.IGNORECASE),
    "dilution": re.compile(r"\bmultipl(?:ie)?r\s*:\s*(\S+)", re.IGNORECASE),
}
_NUMBERED = re.compile(r"\s*\d{1,6}[)\]]\s")
_PEAK = re.compile(
    r"\s*(?P<number>\d+)[)\]]\s+(?P<compound>\S.*?)\s+(?P<rt>\d+[.,]\d+)[a-z]?\s+(?:(?P<ion>\d{1,4}(?:\.\d+)?|TIC)\s+)?"
    r"(?P<area>\d+(?:[.,]\d+E\d+)?)(?P<manual>m)?\+?\s+"
    r"(?:(?P<reported>-?\d+[.,]\d+)\s*(?P<unit>(?!m\d?(?:\s|$))[^\s#\d.,+-]\S*)?|[^\d\s].*)(?:\s.*)?",
    re.IGNORECASE,
)
_SIDE = (
    r"(?:(?P<reported{0}>-?\d+[.,]\d+)(?P<manual{0}>m)?|N\.D\.|(?:Below|No) Cal\w*|<MDL)\s*(?:d\b)?\s*(?P<late{0}>m\b)?"
)
_TWO_PEAKS = re.compile(
    r"\s*(?P<number>\d+)[)\]]\s+(?P<compound>\S.*?)\s+(?P<rt1>\d+[.,]\d+)[a-z]?\s+(?P<rt2>\d+[.,]\d+)[a-z]?\s+"
    r"(?P<area1>\d+(?:[.,]\d+E\d+)?)(?P<early1>m)?\s+(?P<area2>\d+(?:[.,]\d+E\d+)?)(?P<early2>m)?\s+"
    + _SIDE.format(1) + r"[\s#]*" + _SIDE.format(2) + r"[\s#]*"
)  # fmt: skip
_CLOSING_M = re.compile(r"\sm\d?$")  # where a detector other than an MS has its mark of a manual integration
_SPIKED = re.compile(r"\s*spiked amount\s+([\d.,]+)", re.IGNORECASE)


def recognises(sheet: Sheet) -> bool:
    top = sheet.top_text()
    return "quantitation report" in top and "data file" in top and ("acq on" in top or "quant time" in top)


def read(sheets: list[Sheet], collector: Collector) -> None:
    """Several reports may follow each other in one file. Each page of one has the heading and the legend again."""
    sheet = collector.sheet
    heading: Cells = {}  # of this page
    facts: Cells = {}  # of the report that the rows belong to
    rows: list[tuple[int, Cells]] = []
    role, line, page_is_open = "target", 0, False
    units: list[str] = []  # of the two signals, in a report that has two
    for line, text in sheet.lines():
        text = text[:400].rstrip()
        words = " ".join(text.lower().split())
        if section := next((name for title, name in _SECTIONS.items() if words.startswith(title)), None):
            role = section
        elif (heading or rows) and _NUMBERED.match(text):
            peaks = _two_peaks(sheet, text, line, units) if units else [_peak(sheet, text, line)]
            if not page_is_open and not _goes_on(heading, peaks[0]["number"], facts, rows):
                _add_report(collector, facts, rows)
                facts, rows = heading, []
            rows += [(line, cells | {"role": role}) for cells in peaks]
            page_is_open = True
        elif rows and (spiked := _SPIKED.match(text)):
            for _, cells in rows[-(len(units) or 1) :]:
                cells["nominal"] = spiked[1]
        elif words.startswith(("(#)", "(f)")):  # the legend that closes a page
            heading, page_is_open = {}, False
        elif re.match(r"compound\s+rt#1", words):
            units = [*text.split()[5:7], "", ""][:2]
        elif not page_is_open:
            if words.startswith("quantitation report"):
                heading = {}  # what came before was the page with the chromatogram
            heading |= {name: found[1] for name, form in _FACTS.items() if (found := form.search(text)) and found[1]}
        elif (found := _FACTS["run"].search(text)) and found[1] != facts.get("run"):
            raise sheet.cut_off(f"the report of {facts.get('run')} has no end", line)
    if page_is_open or not rows or heading.get("run", facts.get("run")) != facts.get("run"):
        raise sheet.cut_off("the report does not end with its legend, (#) = qualifier out of range", line)
    _add_report(collector, facts, rows)


def _goes_on(heading: Cells, number: str, facts: Cells, rows: list[tuple[int, Cells]]) -> bool:
    """Whether a page that opens with this compound belongs to the report before it."""
    same_run = bool(rows) and heading.get("run", facts.get("run")) == facts.get("run")
    return same_run and all(number != cells["number"] for _, cells in rows)


def _peak(sheet: Sheet, text: str, line: int) -> Cells:
    found = _PEAK.fullmatch(text)
    if found is None:
        raise sheet.error("this compound's line is incomplete or not laid out as expected.", line)
    cells = {name: cell for name, cell in found.groupdict().items() if cell}
    return cells | {"manual": "m"} if _CLOSING_M.search(text) else cells


def _two_peaks(sheet: Sheet, text: str, line: int, units: list[str]) -> list[Cells]:
    """The second signal's compound is named as the software names it: `Aldrin #2`."""
    found = _TWO_PEAKS.fullmatch(text)
    if found is None:
        raise sheet.error("this compound's line is incomplete or not laid out as expected.", line)
    return [
        {field: found[f"{field}{signal}"] or "" for field in ("rt", "area", "reported")}
        | {"number": found["number"], "compound": found["compound"] + suffix, "suffix": suffix, "unit": unit}
        | {"manual": str(any(found[f"{mark}{signal}"] for mark in ("early", "manual", "late")))}
        for signal, suffix, unit in zip((1, 2), ("", " #2"), units, strict=True)
    ]


def _add_report(collector: Collector, facts: Cells, rows: list[tuple[int, Cells]]) -> None:
    if not rows:
        return
    collector.columns = Columns([], {})
    run = collector.add_run(facts | {"run": base_name(facts.get("run", ""))}, rows[0][0])
    standards = sorted(
        (int(cells["number"]), cells["compound"], cells.get("suffix"))
        for _, cells in rows
        if cells["role"] == "internal_standard"
    )
    named: set[str] = set()
    for line, cells in rows:
        if cells["role"] == "internal_standard":
            cells["nominal"] = cells.pop("reported", "")
        if cells["compound"] in named:
            cells["compound"] += f" ({cells['number']})"  # long names are cut short, and may then be equal
        named.add(cells["compound"])
        collector.add(cells, line, run=run)
        before = [
            name for number, name, its in standards if number < int(cells["number"]) and its == cells.get("suffix")
        ]
        if before and cells["role"] != "internal_standard":  # a compound's IS is the one numbered before it
            collector.state(cells["compound"], internal_standard=before[-1])
