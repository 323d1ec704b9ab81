"""Thermo Chromeleon: a printed report in a workbook, with blocks stacked on its sheets.

A summary has a row for each injection, and under its headings come rows for the unit, the channel and the compound.
An integration report has a row for each peak of one injection.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from labcal.engine.phrases import listed
from labcal.readers.collector import Collector
from labcal.readers.files.decimal_mark import looks_numeric
from labcal.readers.files.sheets import Row, Sheet
from labcal.readers.finder.shapes import CHANNEL
from labcal.readers.tables import synonyms
from labcal.readers.tables.headings import OF_THE_SHAPE, unit_in
from labcal.readers.tables.table import Cells, Columns, Layout, beside

_QUANTITIES = {
    "area": "area",
    "height": "height",
    "rettime": "rt",
    "retentiontime": "rt",
    "time": "rt",
    "amount": "reported",
}
SUMMARY = Layout(
    ["run", "quantity"],
    run="injection name|sample name|name",
    index="no.|inj. no.|sample no.",
    type="type|injection type|sample type",
    level="level|calibration level",
    acquired="inject time|injection time|inj. date / time",
    dilution=synonyms.DILUTION,
    quantity="area|height|amount",
)
PEAKS = Layout(
    ["compound", "area"],
    compound="peak name|peakname",
    rt="ret.time|retention time|time",
    area="area",
    height="height",
    reported="amount",
    separation="peak type|type",
)
CURVES = Layout(["compound", "curve"], compound="peak name", curve="cal.type")
_LABELS = {
    "run": ("injection name", "sample name"),
    "type": ("injection type", "sample type"),
    "dilution": ("dilution factor",),
    "acquired": ("inj. date / time", "injection date/time", "recording time"),
}
_TOTALS = ("total", "sum", "average", "relstddev", "maximum", "minimum", "stddev", "standarddeviation")


@dataclass
class Found:
    """What the blocks say, which may be spread over several of them, by run and compound."""

    runs: dict[str, Cells] = field(default_factory=dict)
    peaks: dict[tuple[str, str], tuple[Sheet, int, Cells]] = field(default_factory=dict)
    times: dict[str, list[str]] = field(default_factory=dict)  # of the integration reports with each name
    doubled: dict[str, None] = field(default_factory=dict)  # compounds with two areas in one run
    channels: dict[str, str] | None = None  # the first of each compound; None where they are not told apart
    lines: list[tuple[Sheet, int]] = field(default_factory=list)

    def name_of(self, report: Cells) -> str:
        """Injections that share a name are told apart by their times, and numbered as in a summary."""
        name, time = report["run"], report.get("acquired")
        times = self.times.setdefault(name, [])
        times += [time] if time and time not in times else []
        return f"{name} ({times.index(time) + 1})" if time and time != times[0] else name

    def note(self, sheet: Sheet, line: int, run: str, compound: str, cells: Cells) -> None:
        where, at, known = self.peaks.get((run, compound), (sheet, line, {}))
        if "area" in cells and "area" not in known:
            where, at = sheet, line
        elif "area" in cells and not (
            cells["area"].startswith(known["area"][:-1]) or known["area"].startswith(cells["area"][:-1])
        ):
            self.doubled[compound] = None
        self.peaks[run, compound] = where, at, cells | known
        self.lines.append((sheet, line))

    def signal_of(self, compound: str, channel: str) -> str:
        """A compound that a second channel has too gets that channel's name."""
        if not channel or self.channels is None or self.channels.setdefault(compound, channel) == channel:
            return compound
        return f"{compound} ({channel})"


def recognises(sheet: Sheet) -> bool:
    labelled = any(beside(row, *_LABELS["run"], "sequence") for _, row in sheet.head if _has_label(row))
    if labelled and any(PEAKS.match(row) or CURVES.match(row) for _, row in sheet.head):
        return True
    return any(_summary_head(sheet.head, at) for at in range(len(sheet.head)))


def is_sure(sheet: Sheet) -> bool:
    """Other software also prints a sample's name above its peaks."""
    top = sheet.top_text()
    own = ("inj. date / time", "recording time", "quantif. method", "cal.type", "chromeleon", "sequence details")
    heads = [(at, head) for at in range(len(sheet.head)) if (head := _summary_head(sheet.head, at))]
    names = [name for _, head in heads for _, name in head[1].values()]
    if sheet.name is None or any(unit_in(name) is not None or CHANNEL.fullmatch(name) for name in names):
        return False
    return any(words in top for words in own) or any(
        CHANNEL.fullmatch("".join(sheet.head[end - 2][1][place : place + 1]))
        for _, (_, values, end) in heads
        for place in values
    )


def read(sheets: list[Sheet], collector: Collector) -> None:
    found = Found(channels=None if collector.options.as_first_release else {})
    for sheet in sheets:
        rows = list(sheet.rows())
        _read_summaries(sheet, rows, found)
        _read_reports(collector, sheet, rows, found)
    measured = {run for (run, _), (_, _, cells) in found.peaks.items() if "area" in cells or "height" in cells}
    if not measured:
        raise sheets[0].error("the report has amounts but no areas or heights. Add an Area column for each peak.")
    order = {run: place for place, run in enumerate(found.runs)}
    for (run, compound), (collector.sheet, line, cells) in sorted(
        found.peaks.items(), key=lambda item: order[item[0][0]]
    ):
        if run in measured:
            collector.add(found.runs[run] | cells | {"run": run, "compound": compound}, line)
    for sheet, line in found.lines:
        collector.used[sheet].add(line)
    if found.doubled:
        text = f"{listed(found.doubled)} has two areas in one injection, as from two channels. The first is used."
        collector.warnings["two areas"] = f"{sheets[0].file}: {text}"
    if bare := [run for run in found.runs if run not in measured]:
        text = f"{len(bare)} injections, such as {bare[0]}, have amounts but no areas and were left out."
        collector.warnings["no areas"] = f"{sheets[0].file}: {text} Add Area columns to the report's summary."


def _has_label(row: list[str]) -> bool:
    return any(cell.endswith(":") for cell in row)


def _summary_head(rows: list[Row], at: int) -> tuple[Columns, dict[int, tuple[str, str]], int] | None:
    """The header's columns, the field and compound of each column of values, and the place of the first data row."""
    header = rows[at][1]
    columns = SUMMARY.match(header)
    if columns is None or _has_label(header):
        return None
    values = {
        place: _QUANTITIES[name]
        for place, title in enumerate(header)
        if (name := synonyms.heading_key(title)) in _QUANTITIES
    }
    end = at + 1
    while end < min(len(rows), at + 5) and not any(
        looks_numeric(rows[end][1][place]) or rows[end][1][place] == "n.a."
        for place in values
        if place < len(rows[end][1])
    ):
        end += 1
    names = rows[end - 1][1]
    if not at + 2 < end < min(len(rows), at + 5):
        return None
    return (
        columns,
        {place: (name, names[place]) for place, name in values.items() if place < len(names) and names[place]},
        end,
    )


def _read_summaries(sheet: Sheet, rows: list[Row], found: Found) -> None:
    standards = any("calibration" in cell.lower() for _, row in rows[:2] for cell in row)
    for at in range(len(rows)):
        if head := _summary_head(rows, at):
            columns, values, first = head
            uses: Counter[str] = Counter()
            for line, row in _until_totals(rows, first):
                about = columns.cells(row)
                if name := about.get("run"):
                    uses[name] += 1
                    run = name if uses[name] == 1 else f"{name} ({uses[name]})"
                    about |= {"sample": name} | ({"type": "calibration"} if standards else {})
                    found.runs[run] = about | found.runs.get(run, {})
                    for place, (quantity, compound) in values.items():
                        channels = rows[first - 2][1] if first - at > 3 else []
                        compound = found.signal_of(compound, "".join(channels[place : place + 1]))
                        found.note(sheet, line, run, compound, {quantity: row[place] if place < len(row) else ""})


def _until_totals(rows: list[Row], first: int) -> Iterator[Row]:
    for line, row in rows[first:]:
        filled = [cell for cell in row if cell]
        if synonyms.key(filled[0]) in _TOTALS or _has_label(row) or SUMMARY.match(row) or PEAKS.match(row):
            return
        yield line, row


def _read_reports(collector: Collector, sheet: Sheet, rows: list[Row], found: Found) -> None:
    about: Cells = {}
    channel = ""
    for at, (_, row) in enumerate(rows):
        if _has_label(row):
            about |= {name: value for name, labels in _LABELS.items() if (value := beside(row, *labels))}
            channel = beside(row, "channel") or channel
        elif columns := CURVES.match(row):
            for _, curve in _until_totals(rows, at + 1):
                _state_curve(collector, columns.cells(curve))
        elif "run" in about and (columns := PEAKS.match(row)):
            run = found.name_of(about)
            collector.take(columns, only=OF_THE_SHAPE)
            for line, peak in _until_totals(rows, at + 1):
                cells = columns.cells(peak)
                named = not synonyms.is_absent(cells.get("compound", ""))
                if named and (looks_numeric(cells.get("area", "")) or cells.get("area") == "n.a."):
                    found.runs[run] = about | {"sample": about["run"]} | found.runs.get(run, {})
                    cells["manual"] = str("*" in cells.get("separation", ""))
                    found.note(sheet, line, run, found.signal_of(cells["compound"], channel), cells)


def _state_curve(collector: Collector, cells: Cells) -> None:
    """Such as `Lin, WithOffset, 1/A`. Without an offset the curve is forced through zero."""
    model, *options = (synonyms.key(part) for part in re.split(",", cells.get("curve", "")))
    if "compound" in cells and model in synonyms.MODELS:
        origin = "force" if "withoffset" not in options else "include" if "addzero" in options else "ignore"
        collector.state_curve(
            cells["compound"], model, origin, next((o for o in options if o in synonyms.WEIGHTINGS), "none")
        )
