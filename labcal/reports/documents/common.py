"""What every kind of report has: its identity, its signatures, and the facts by which it can be verified."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from typing import NamedTuple

from labcal import __version__
from labcal.audit.anchors import Checkpoint
from labcal.presentation.table import Cell, Table, words
from labcal.presentation.text import moment
from labcal.reports.pdf.blocks import Facts, draw_facts, draw_title
from labcal.reports.pdf.sheet import Letterhead, Section, Sheet
from labcal.reports.pdf.style import SMALL
from labcal.reports.pdf.tables import draw_table, is_too_wide


@dataclass(frozen=True)
class Issue:
    """One printing of a report. Without a number it is a draft."""

    lab: Letterhead
    at: datetime
    zone: tzinfo = UTC
    number: str | None = None
    signer: str = ""
    fingerprint: str = ""
    checkpoint: Checkpoint | None = None

    def when(self, at: datetime | None) -> str:
        return moment(at and at.astimezone(self.zone))

    def begin(self, title: str, subtitle: str, facts: Facts) -> Sheet:
        sheet = Sheet(self.lab, f"{title}: {subtitle}", self.number)
        draw_title(sheet, title, subtitle)
        draw_facts(sheet, [*facts, ("Issued" if self.number else "Printed", self.when(self.at))])
        return sheet


class Signed(NamedTuple):
    meaning: str
    name: str
    username: str
    at: datetime
    manifest_hash: str


class Filed(NamedTuple):
    """A source file or an attachment."""

    name: str
    sha256: str
    about: str


def text_table(title: str, columns: Sequence[str], rows: Iterable[Sequence[str | Cell]], note: str = "") -> Table:
    cells = tuple(tuple(cell if isinstance(cell, Cell) else Cell(cell) for cell in row) for row in rows)
    return Table(title, words(*columns), cells, note)


def tables_section(
    title: str, tables: Iterable[Table | None], notes: Sequence[str] = (), *, may_turn: bool = False
) -> list[Section]:
    """A section of these tables, or none if they are all empty. With `may_turn`, wide ones get landscape pages."""
    shown = [table for table in tables if table and table.rows]

    def draw(sheet: Sheet) -> None:
        for table in shown:
            draw_table(sheet, table, titled=table.title != title)
        for note in notes:
            sheet.text(note, SMALL)

    def landscape(width: float) -> bool:
        return may_turn and any(is_too_wide(table, width) for table in shown)

    return [Section(title, draw, 150, landscape)] if shown else []


def draw_signatures(sheet: Sheet, issue: Issue, signatures: Sequence[Signed], otherwise: str) -> None:
    sheet.subheading("Signatures", keep=24)
    rows = [
        (one.meaning, f"{one.name} ({one.username})", issue.when(one.at), one.manifest_hash[:16]) for one in signatures
    ]
    columns = ("Meaning", "Signed electronically by", "Time", "Hash of what was signed")
    draw_table(sheet, text_table("Signatures", columns, rows), titled=False)
    if otherwise:
        sheet.text(otherwise)


def draw_files(sheet: Sheet, title: str, files: Sequence[Filed]) -> None:
    if files:
        sheet.subheading(title)
    for file in files:
        sheet.need(30)
        sheet.text(file.name, after=0)
        draw_facts(sheet, [("SHA-256", file.sha256), ("About", file.about)], across=1, gap=0)


def draw_verification(sheet: Sheet, issue: Issue, facts: Facts = ()) -> None:
    head = issue.checkpoint
    trail = [
        ("Audit trail's head", f"Event {head.number}, sealed at {head.at}\n{head.link}"),
        ("Seal of the head", head.seal),
    ] if head else []  # fmt: skip
    certificate = f"{issue.signer}\n{issue.fingerprint}" if issue.number else ""
    facts = [*facts, ("Printed by", f"labcal {__version__}"), *trail, ("Signing certificate", certificate)]
    draw_facts(sheet, facts, across=1)
    if issue.number:
        sheet.text(
            "Hashes and fingerprints are SHA-256. Only the PDF carries the lab's digital signature; a printed copy "
            f"does not. To check the file, run: labcal verify {issue.number}.pdf --trust CERTIFICATE. "
            "The report may be reproduced only in full.",
            SMALL,
        )
