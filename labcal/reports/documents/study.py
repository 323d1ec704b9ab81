"""The report of an approved study."""

from collections.abc import Callable
from dataclasses import dataclass

from labcal.audit.progress import Progress
from labcal.engine.studies.record import Entry, Measurement, StudyRecord
from labcal.engine.working.studies import for_entry
from labcal.presentation import studies
from labcal.presentation.table import Table
from labcal.presentation.text import number, with_unit
from labcal.reports.documents.common import (
    Issue,
    Signed,
    draw_signatures,
    draw_verification,
    tables_section,
    text_table,
)
from labcal.reports.pdf.blocks import draw_banner
from labcal.reports.pdf.sheet import Section, draw_sections


@dataclass(frozen=True)
class KeptStudy:
    record: StudyRecord
    version: int
    sha256: str
    kept: str  # by whom and when
    reason: str
    signature: Signed
    batch_number: Callable[[int], str]


def study_report(issue: Issue, study: KeptStudy, progress: Progress) -> bytes:
    record = study.record
    kind = record.choices.kind
    facts = [*studies.facts(record), ("Kept by", study.kept), ("Reason", study.reason)]
    sheet = issue.begin(studies.TITLES[kind], f"{record.method}, study version {study.version}", facts)
    outcome = f"Figures that have all they need: {len(record.concluded)} of {len(record.entries)}."
    draw_banner(sheet, "pass", "Approved", f"{outcome} {studies.RULES[kind]}")
    draw_signatures(sheet, issue, [study.signature], "")
    summary = studies.summary(record)
    sections = [
        *tables_section(summary.title, [summary], may_turn=True),
        *tables_section("Working", [_working(record)], ["The means and sds are of the results in the next section."]),
        *tables_section("Results and runs", [_results(study), _runs(study)]),
        Section("Verification", lambda sheet: draw_verification(sheet, issue, [("Study", study.sha256)])),
    ]
    draw_sections(sheet, sections, progress)
    return sheet.finish()


def _working(record: StudyRecord) -> Table:
    def lines(entry: Entry) -> str:
        # A sum over every result would only repeat the next section.
        steps = [step._replace(numbers="") if "Σ" in step.formula else step for step in for_entry(record, entry)]
        return "\n".join(
            f"{step.label}: {' = '.join(filter(None, (step.formula, step.numbers, step.value)))}" for step in steps
        )

    rows = [(studies.name_of(entry), lines(entry)) for entry in record.concluded]
    return text_table("Working", ("Figure", "Steps"), rows)


def _results(study: KeptStudy) -> Table:
    def listed(results: tuple[Measurement, ...]) -> str:
        by_batch: dict[int, list[str]] = {}
        for each in results:
            by_batch.setdefault(each.batch, []).append("ND" if each.value is None else number(each.value, 6))
        return "; ".join(f"{study.batch_number(batch)}: {', '.join(found)}" for batch, found in by_batch.items())

    record = study.record
    if record.choices.kind == "mdl":
        rows = [(entry.compound, listed(entry.results), listed(entry.blanks)) for entry in record.entries]
        return text_table(with_unit("Results", record.unit), ("Compound", "Spikes", "Blanks"), rows)
    recoveries = [(studies.name_of(entry), listed(entry.results)) for entry in record.entries]
    return text_table("Recoveries (%)", ("Figure", "By batch, in order of injection"), recoveries)


def _runs(study: KeptStudy) -> Table:
    runs: dict[int, dict[str, None]] = {}
    for entry in study.record.entries:
        for each in (*entry.results, *entry.blanks):
            name = f"{each.run} ({each.at:%Y-%m-%d %H:%M})" if each.run else "clients' samples, not named here"
            runs.setdefault(each.batch, {})[name] = None
    rows = [(study.batch_number(batch), "; ".join(names)) for batch, names in sorted(runs.items())]
    return text_table("Batches and runs", ("Batch", "Runs"), rows)
