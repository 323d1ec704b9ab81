"""The sections that say how a batch was judged, what was changed in it, and where its numbers come from."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from labcal.calibrations.snapshot import Recipe
from labcal.engine.checks.registry import CHECKS, title
from labcal.engine.findings import Check
from labcal.engine.phrases import counted
from labcal.presentation import vendor
from labcal.presentation.batch import Evaluated, tone, worst
from labcal.presentation.quality import limits_in_brief
from labcal.presentation.table import Cell, Table, numbers, words
from labcal.presentation.text import NOTHING
from labcal.reports.documents.batch_record import BatchRecord
from labcal.reports.documents.common import Filed, Issue, draw_files, draw_verification, text_table
from labcal.reports.pdf.sheet import Section, Sheet
from labcal.reports.pdf.style import CELL
from labcal.reports.pdf.tables import draw_table


def checks_applied(batch: Evaluated) -> Table:
    """A row for each kind of check, so that what passed is on record too."""
    groups: dict[str, list[Check]] = defaultdict(list)
    for check in batch.evaluation.checks:
        groups[check.id].append(check)
    order = {check_id: place for place, check_id in enumerate(CHECKS)}
    rows = []
    for check_id in sorted(groups, key=lambda check_id: order.get(check_id, len(order))):
        checks = groups[check_id]
        sources = dict.fromkeys(check.source for check in checks if check.source)
        counts = Counter(check.outcome for check in checks)
        failure = worst(tone(check) for check in checks if check.outcome == "fail")
        rows.append(
            (
                Cell(title(check_id)),
                Cell(limits_in_brief(checks)),
                Cell("; ".join(sources)),
                Cell(f"{counts['pass']:,}"),
                Cell(f"{counts['fail']:,}", failure) if counts["fail"] else Cell(NOTHING),
                Cell(f"{counts['not_evaluated']:,}" if counts["not_evaluated"] else NOTHING),
            )
        )
    columns = words("Check", "Limit", "Clause") + numbers("Passed", "Failed", "Not evaluated")
    return Table("Checks applied", columns, tuple(rows))


def history(issue: Issue, record: BatchRecord) -> Table:
    rows = (
        (
            change.version,
            f"{change.name}\n{issue.when(change.at)}",
            Cell("\n".join([*change.cautions, *change.lines]), "warn" if change.cautions else "plain"),
            change.reason,
        )
        for change in record.changes
    )
    note = "Raw data is never changed. Each correction is a new version on top of it."
    return text_table("Corrections and change history", ("Version", "Who and when", "What", "Reason"), rows, note)


def cross_check(record: BatchRecord) -> list[Section]:
    found = record.snapshot.cross_check

    def draw(sheet: Sheet) -> None:
        sheet.text(found.statement)
        # A cause is a long sentence that hundreds of rows may share, so it is printed once, above them.
        table = vendor.differences(found)
        by_cause: dict[str, list[tuple[Cell, ...]]] = defaultdict(list)
        for *row, cause in table.rows:
            by_cause[cause.text].append(tuple(row))
        for text, rows in by_cause.items():
            sheet.need(90)
            sheet.text(f"Likely cause of {counted(len(rows), 'difference')}: {text}", CELL, after=3)
            draw_table(sheet, Table(text, table.columns[:-1], tuple(rows)), titled=False)

    return [Section("Agreement with the instrument's software", draw, keep=40)] if found.compared else []


def draw_provenance(sheet: Sheet, issue: Issue, record: BatchRecord) -> None:
    snapshot, origin = record.snapshot, record.snapshot.provenance
    facts = [
        ("Calculation", f"{record.evaluation}\n{record.sha256}"),
        ("Method version", f"{origin.method}, version {origin.method_version}\n{origin.method_hash}"),
        ("Calculated by", f"labcal {snapshot.software}"),
    ]
    draw_verification(sheet, issue, facts)
    uses = (("Runs", origin.peaks), ("Standards", origin.calibration), ("Preceding CCV", origin.last_ccv))
    draw_files(sheet, "Source files", [file for use, recipe in uses if recipe for file in _files(use, recipe)])
    draw_files(sheet, "Attachments", record.attachments)


def _files(use: str, recipe: Recipe) -> Iterator[Filed]:
    for source in recipe.sources:
        about = f"{use} of {recipe.batch}, version {recipe.version}. Read as {source.formats}, in {source.time_zone}."
        yield from (Filed(file.name, file.sha256, about) for file in source.files)
