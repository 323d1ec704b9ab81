"""The installation report: what is installed, and how it answered problems whose answers are known."""

from collections import defaultdict
from collections.abc import Sequence

from labcal import __version__
from labcal.audit.progress import Progress
from labcal.presentation.table import Cell, Table, numbers, words
from labcal.reports.documents.common import Issue, draw_verification, tables_section, text_table
from labcal.reports.known_answers import Outcome
from labcal.reports.pdf.blocks import Facts, draw_banner, draw_item
from labcal.reports.pdf.sheet import Section, draw_sections
from labcal.reports.pdf.tables import draw_table

LIMIT = (
    "This report shows that the software calculates and signs on this machine as it was built to. "
    "It is evidence for the lab's own validation, and does not replace it."
)


def installation_report(
    issue: Issue, outcomes: Sequence[Outcome], system: Facts, libraries: Facts, code: str, progress: Progress
) -> bytes:
    sheet = issue.begin("Installation report", f"labcal {__version__}", system)
    problems: dict[str, list[Outcome]] = defaultdict(list)
    for outcome in outcomes:
        problems[outcome.problem].append(outcome)
    if failed := [outcome for outcome in outcomes if not outcome.passed]:
        text = f"{len(failed)} of {len(outcomes)} values are wrong. Release no results from this installation."
        draw_banner(sheet, "fail", "Self-test failed", text)
    else:
        text = f"All {len(outcomes)} values of {len(problems)} problems are as expected. {LIMIT}"
        draw_banner(sheet, "pass", "Self-test passed", text)
    for one in failed:
        draw_item(sheet, "fail", one.problem, f"{one.what}: expected {one.expected}, found {one.found}.")
    rows = [(title, each[0].source, _mark(all(one.passed for one in each))) for title, each in problems.items()]
    draw_table(sheet, text_table("Problems", ("Problem", "Where its answers come from", "Outcome"), rows))
    sections = [
        *tables_section("Expected and found", [_values(outcomes)]),
        *tables_section("Libraries", [text_table("Libraries", ("Library", "Version"), libraries)]),
        Section("Verification", lambda sheet: draw_verification(sheet, issue, [("labcal's own files", code)])),
    ]
    draw_sections(sheet, sections, progress)
    return sheet.finish()


def _values(outcomes: Sequence[Outcome]) -> Table:
    rows = tuple((*map(Cell, (one.problem, one.what, one.expected, one.found)), _mark(one.passed)) for one in outcomes)
    columns = words("Problem", "Value") + numbers("Expected", "Found") + words("Outcome")
    return Table("Expected and found", columns, rows)


def _mark(passed: bool) -> Cell:
    return Cell("Passed", "pass") if passed else Cell("Failed", "fail")
