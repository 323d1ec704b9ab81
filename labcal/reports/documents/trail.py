"""The report of a stretch of the audit trail."""

from collections import Counter
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from labcal.audit.progress import Progress
from labcal.presentation.table import Cell, Table, numbers, words
from labcal.reports.documents.common import Issue, draw_verification, tables_section, text_table
from labcal.reports.pdf.blocks import draw_banner, draw_item
from labcal.reports.pdf.sheet import Section, draw_sections
from labcal.reports.pdf.tables import draw_table


class Logged(NamedTuple):
    number: int
    at: datetime
    who: str
    kind: str
    subject: str
    lines: list[str]
    reason: str


@dataclass(frozen=True)
class TrailRecord:
    period: str
    asked_by: str
    events: list[Logged]
    sound: bool
    verification: str
    problems: list[str]


def trail_report(issue: Issue, record: TrailRecord, progress: Progress) -> bytes:
    events = record.events
    span = f"{len(events):,}, numbers {events[0].number} to {events[-1].number}"
    sheet = issue.begin("Audit trail report", record.period, [("Events", span), ("Asked for by", record.asked_by)])
    headline = "The audit trail verifies" if record.sound else "The audit trail does not verify"
    draw_banner(sheet, "pass" if record.sound else "fail", headline, record.verification)
    for problem in record.problems:
        draw_item(sheet, "fail", "", problem)
    draw_table(sheet, _tally("Events by kind", "Kind", Counter(event.kind for event in events)))
    draw_table(sheet, _tally("Events by person", "Person", Counter(event.who for event in events)))
    rows = (
        (
            str(event.number),
            f"{event.at.astimezone(issue.zone):%Y-%m-%d %H:%M:%S %Z}\n{event.who}\n{event.subject}",
            Cell(_what(event), "warn" if event.kind == "Refused" else "plain"),
        )
        for event in events
    )
    sections = [
        *tables_section("Events", [text_table("Events", ("No.", "When, who and which record", "What and why"), rows)]),
        Section("Verification", lambda sheet: draw_verification(sheet, issue)),
    ]
    draw_sections(sheet, sections, progress)
    return sheet.finish()


def _what(event: Logged) -> str:
    return "\n".join([*event.lines, *([f"Reason: {event.reason}"] if event.reason else [])])


def _tally(title: str, column: str, counts: Counter[str]) -> Table:
    rows = tuple((Cell(name), Cell(f"{count:,}")) for name, count in counts.most_common())
    return Table(title, words(column) + numbers("Events"), rows)
