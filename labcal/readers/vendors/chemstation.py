"""Agilent ChemStation: the external or internal standard report of one injection, in columns of fixed width."""

import re
from collections.abc import Iterator
from itertools import pairwise

from labcal.readers.collector import Collector
from labcal.readers.files.sheets import Sheet
from labcal.readers.tables.table import Cells, Columns, Layout, base_name

PEAKS = Layout(
    ["compound", "area|height"],
    compound="name|compound name",
    rt="rettime",
    separation="type",
    standard="istd",
    area="area",
    height="height",
    reported="amount",
)
STANDARDS = Layout(["standard", "nominal", "compound"], standard="istd", nominal="istd amount", compound="name")
_FACTS = {
    "run": re.compile(r"^data file\s*:?\s*(.+)", re.IGNORECASE),
    "sample": re.compile(r"^sample name\s*:\s*(.+)", re.IGNORECASE),
    "acquired": re.compile(
        r"^injection date\s*:\s*(.+?)(?:\s+(?:inj|seq\. line|location|vial)\s*:.*)?$", re.IGNORECASE
    ),
    "multiplier": re.compile(r"^multiplier[\s:]+([\d.,e+-]+)", re.IGNORECASE),
    "dilution": re.compile(r"^dilution[\s:]+([\d.,e+-]+)", re.IGNORECASE),
}
_RULER = re.compile(r"-+(\|-+)+\|?")
# A decimal number, perhaps after a row's own. The foot of a page may start with a number too, as in 6890 ECD.
_ROW = re.compile(r"\s*(\d+\s+)?\d+[.,]\d+(e-?\d+)?(\s|$)")
_SIGNAL = re.compile(r"signal\s+\d+:\d*\s+([^,]+)", re.IGNORECASE)
_DATE = re.compile(r"\b\d\d?[/.]\d\d?[/.]\d{4}\b")


def recognises(sheet: Sheet) -> bool:
    top = sheet.top_text()
    return "data file" in top and ("injection date" in top or "acq. method" in top) and "=====" in top


def read(sheets: list[Sheet], collector: Collector) -> None:
    """Several reports may follow each other in one file."""
    report: list[tuple[int, str]] = []
    for line, text in collector.sheet.lines():
        report.append((line, text := text[:400].rstrip()))
        if "end of report" in " ".join(text.lower().split()):
            _read_report(collector, report)
            report = []
    if any(_FACTS["acquired"].match(text.replace("\t", " ")) for _, text in report) or not collector.runs:
        raise collector.sheet.cut_off("it lacks the line *** End of Report ***", report[-1][0] if report else None)


def _read_report(collector: Collector, report: list[tuple[int, str]]) -> None:
    facts: Cells = {}
    for _, text in report:
        collector.other_dates += _DATE.findall(text)
        for name, form in _FACTS.items():
            if found := form.match(text.strip() if collector.options.as_first_release else _joined(text)):
                facts.setdefault(name, found[1].strip())
    first = report[0][0]
    run = collector.add_run(facts | {"run": base_name(facts.get("run", ""))}, first)
    if (multiplier := collector.aside(facts.get("multiplier"), first)) and multiplier > 0 and multiplier != 1:
        collector.runs[run]["dilution"] = multiplier * (collector.aside(facts.get("dilution"), first) or 1)
    amounts = {cells.get("standard"): cells for _, cells in _tables(collector, report, STANDARDS)}
    before = len(collector.order)
    signals: dict[str, str] = {}
    for line, cells in _tables(collector, report, PEAKS):
        if cells.get("compound", "?") == "?":
            continue
        if signals.setdefault(cells["compound"], cells["signal"]) != cells["signal"]:
            cells["compound"] += f" ({cells['signal']})"
        kind = cells.get("separation", "")
        standard = amounts.get(cells.get("standard"), {})
        cells["manual"] = str(kind[:2] in ("MM", "MF", "FM"))
        if "I" in kind.split() or standard.get("compound") == cells["compound"]:
            cells |= {"role": "internal_standard", "nominal": standard.get("nominal") or cells.get("reported", "")}
            cells.pop("reported", None)
        elif "compound" in standard:
            collector.state(cells["compound"], internal_standard=standard["compound"])
        collector.add(cells, line, run=run)
    if len(collector.order) == before:
        collector.warn("no names", f"the report of {run} has no named peaks. Export a calibrated report.", first)


def _tables(collector: Collector, report: list[tuple[int, str]], layout: Layout) -> Iterator[tuple[int, Cells]]:
    """A ruler such as `-----|----|` stands under two lines of headings and marks where the columns end."""
    columns: Columns | None = None
    edges: list[int] = []
    unit = signal = ""
    words: list[str] = []  # the headings, where a spreadsheet has cut the report at its spaces
    for at, (line, text) in enumerate(report):
        if _RULER.fullmatch(text.strip()) and at >= 2 and "\t" in report[at - 2][1]:
            words = (
                report[at - 2][1]
                .replace("ISTD\tAmount", "ISTD_Amount" if layout is STANDARDS else "ISTD Amount")
                .split()
            )
            if columns := layout.match(words):
                collector.columns = columns
                units = re.findall(r"\[(.*?)\]", report[at - 1][1])
                unit = units[-1] if len(units) > 2 else ""
        elif columns and words and re.match(r"\s*\d+(?:[.,]\d+)?\t", text) and not _DATE.search(text):
            yield line, columns.cells(_by_words(text.split(), words)) | {"unit": unit, "signal": signal}
        elif _RULER.fullmatch(text.strip()) and at >= 2:
            edges = [0, *(found.end() for found in re.finditer(r"\|(?=-)", text)), 400]
            if columns := layout.match(_cut(report[at - 2][1], edges)):
                collector.columns = columns
                unit = columns.cells(_cut(report[at - 1][1], edges)).get("reported", "").strip("[]")
        elif columns and _ROW.match(text):
            yield line, columns.cells(_cut(text, edges)) | {"unit": unit, "signal": signal}
        elif text.lower().startswith(("totals", "=====", "signal")):
            columns = None
            signal = _joined(found[1]) if (found := _SIGNAL.match(text)) else signal


def _cut(text: str, edges: list[int]) -> list[str]:
    return [text[start:end].strip() for start, end in pairwise(edges)]


def _joined(text: str) -> str:
    """A line as it was before a spreadsheet cut it at its spaces."""
    return " ".join(word.strip('"') for word in text.split()) if "\t" in text else text.strip()


def _by_words(words: list[str], headings: list[str]) -> list[str]:
    """A cell for each heading. Type and Grp may be empty, and Type and Name may be several words."""
    cells = []
    for heading in map(str.lower, headings):
        if heading == "type":
            count = next((at for at, word in enumerate(words) if not re.fullmatch(r"[A-Z+]{1,4}", word)), 0)
        elif heading == "grp":
            count = len(words) > 1 and words[0].isdigit() and len(words[0]) < 3
        else:
            count = len(words) if heading == "name" else 1
        cells.append(" ".join(word.strip('"') for word in words[:count]))
        words = words[count:]
    return cells
