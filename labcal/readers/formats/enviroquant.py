"""Agilent EnviroQuant and MSD ChemStation: the quantitation report of one injection, laid out with spaces."""

import re

from labcal.readers.collector import Collector
from labcal.readers.sheets import Sheet
from labcal.readers.table import Cells, Columns, base_name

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
_NUMBERED = re.compile(r"\s*(\d{1,6})[)\]]\s")
_PEAK = re.compile(
    r"\s*(?P<number>\d+)[)\]]\s+(?P<compound>\S.*?)\s+(?P<rt>\d+[.,]\d+)[a-z]?\s+(?:(?P<ion>\d{1,4}(?:\.\d+)?|TIC)\s+)?"
    r"(?P<area>\d+)(?P<manual>m)?[+]?\s+(?:(?P<reported>-?\d+[.,]\d+)\s*(?P<unit>[^\s#\d.,+-]\S*)?|[^\d\s].*)(?:\s.*)?",
    re.IGNORECASE,
)
_SPIKED = re.compile(r"\s*spiked amount\s+([\d.,]+)", re.IGNORECASE)


def recognises(sheet: Sheet) -> bool:
    top = sheet.top_text()
    return "quantitation report" in top and "data file" in top and ("acq on" in top or "quant time" in top)


def read(sheets: list[Sheet], collector: Collector) -> None:
    """Several reports may follow each other in one file."""
    sheet = collector.sheet
    facts: Cells = {}
    rows: list[tuple[int, Cells]] = []
    role = ""
    line = 0
    for line, text in sheet.lines():
        text = text[:400].rstrip()
        words = " ".join(text.lower().split())
        if section := next((name for title, name in _SECTIONS.items() if words.startswith(title)), None):
            role = section
        elif role and (numbered := _NUMBERED.match(text)):
            peak = _PEAK.fullmatch(text)
            if peak is None:
                raise sheet.error(
                    f"the line of compound {numbered[1]} is incomplete or not laid out as expected.", line
                )
            rows.append((line, {name: cell for name, cell in peak.groupdict().items() if cell} | {"role": role}))
        elif rows and (spiked := _SPIKED.match(text)):
            rows[-1][1]["nominal"] = spiked[1]
        elif rows and (words.startswith("(#)") or words.startswith("(f)")):  # the legend that closes a report
            _add_report(collector, facts, rows)
            facts, rows, role = {}, [], ""
        elif not rows:
            if words.startswith("quantitation report"):
                facts = {}  # what came before was the page with the chromatogram
            if re.match(r"compound\s+rt#1", words):
                raise sheet.error("reports with two signals cannot be read. Report each signal on its own.", line)
            facts |= {name: found[1] for name, form in _FACTS.items() if (found := form.search(text)) and found[1]}
        elif (found := _FACTS["run"].search(text)) and found[1] != facts.get("run"):
            raise sheet.cut_off(f"the report of {facts.get('run')} has no end", line)
    if rows or not collector.order:
        raise sheet.cut_off("the report does not end with its legend, (#) = qualifier out of range", line)


def _add_report(collector: Collector, facts: Cells, rows: list[tuple[int, Cells]]) -> None:
    collector.columns = Columns([], {})
    run = collector.add_run(facts | {"run": base_name(facts.get("run", ""))}, rows[0][0])
    standards = sorted(
        (int(cells["number"]), cells["compound"]) for _, cells in rows if cells["role"] == "internal_standard"
    )
    for line, cells in rows:
        if cells["role"] == "internal_standard":
            cells["nominal"] = cells.pop("reported", "")
        if cells["compound"] in collector.peaks and run in collector.peaks[cells["compound"]]:
            cells["compound"] += f" ({cells['number']})"  # long names are cut short, and may then be equal
        collector.add(cells, line, run=run)
        before = [name for number, name in standards if number < int(cells["number"])]
        if before and cells["role"] != "internal_standard":  # a compound's IS is the one numbered before it
            collector.state(cells["compound"], internal_standard=before[-1])
