"""The first page of a batch's or a calibration's report: verdict, signatures, findings and deviations."""

from textwrap import shorten

from labcal.engine.checks.registry import title
from labcal.presentation.batch import Evaluated, tone
from labcal.presentation.tones import CONSEQUENCES, verdict_name
from labcal.presentation.verdict import summary
from labcal.reports.documents.batch_record import BatchRecord
from labcal.reports.documents.common import Issue, draw_signatures
from labcal.reports.pdf.blocks import Facts, draw_banner, draw_facts, draw_item
from labcal.reports.pdf.sheet import Sheet

MOST_ABOVE_SIGNATURES = 300  # characters of any text that people typed, so that page one always has room for them


def facts(record: BatchRecord, batch: Evaluated) -> Facts:
    origin, runs = record.snapshot.provenance, batch.runs.values()
    timed = sorted((run for run in runs if run.acquired), key=lambda run: str(batch.acquired(run)))
    span = dict.fromkeys(batch.when(run) for run in timed[:1] + timed[-1:])
    lots = ", ".join(lot.name for lot in batch.context.lots)
    return [
        ("Method", f"{origin.method}, version {origin.method_version}"),
        ("Criteria", summary(batch).criteria or "None"),
        ("Instrument", origin.instrument),
        ("Calibration", record.calibration),
        ("Standard lots", shorten(lots, MOST_ABOVE_SIGNATURES)),
        ("Acquired", " to\n".join(span) or "The export gives no times"),
        ("Unit", batch.reporting_unit or "None stated"),
        ("Analyst", record.analyst),
    ]


def draw_summary(sheet: Sheet, issue: Issue, record: BatchRecord, batch: Evaluated) -> None:
    evaluation, told = batch.evaluation, summary(batch)
    if record.replaces:
        reason = shorten(record.amendment, MOST_ABOVE_SIGNATURES, placeholder=" …")
        draw_banner(sheet, "info", f"Amended report: it replaces {record.replaces}", f"Reason: {reason}")
    if record.caution:
        draw_banner(sheet, "warn", "Not for release", record.caution)
    text = f"{told.meaning[0].upper()}{told.meaning[1:]}."
    if issue.number and evaluation.verdict in ("incomplete", "rejected"):
        text += " It was approved with the written deviations below."
    draw_banner(sheet, told.tone, f"Verdict: {verdict_name(evaluation.verdict)}{told.caution}", text)
    counts = [("Samples", told.samples), ("Checks", told.checks_in_words), ("To review", told.findings)]
    draw_facts(sheet, [*counts, ("Changes", record.changes_in_words)], across=1)
    draw_signatures(sheet, issue, record.signatures, "" if issue.number else "It has not been approved.")
    _draw_findings(sheet, issue, record, batch)
    if evaluation.questions:
        sheet.subheading("Questions put to the reviewer")
    for question in evaluation.questions:
        draw_item(sheet, "muted", "", question.sentence, _remarks(issue, record, question.key))
    skipped = ", ".join(map(title, evaluation.skipped))
    notes = [*evaluation.notes, *evaluation.warnings, *([f"Checked outside labcal: {skipped}."] if skipped else [])]
    if notes:
        sheet.subheading("Notes", keep=12)
    for note in notes:
        draw_item(sheet, "plain", "", note)


def _draw_findings(sheet: Sheet, issue: Issue, record: BatchRecord, batch: Evaluated) -> None:
    findings = batch.evaluation.findings
    sheet.subheading(f"Findings and deviations ({len(findings)})" if findings else "Findings and deviations", keep=24)
    if not findings:
        sheet.text("None.")
    # Deviations come first, so that no run of lesser findings pushes one off the first page.
    deviated = {key for key, remarks in record.remarks.items() if any(one.label == "Deviation" for one in remarks)}
    for finding in sorted(findings, key=lambda finding: finding.key not in deviated):
        weight = CONSEQUENCES[tone(finding)].lower()
        remarks = _remarks(issue, record, finding.key)
        if finding.needs_deviation and finding.key not in deviated:
            remarks.append("It needs a written deviation before approval.")
        headline = finding.title if finding.title.endswith(weight) else f"{finding.title} ({weight})"
        draw_item(sheet, tone(finding), headline, finding.sentence, remarks)


def _remarks(issue: Issue, record: BatchRecord, key: str) -> list[str]:
    return [
        f"{remark.label} by {remark.name}, {issue.when(remark.at)}" + _after_name(remark.text)
        for remark in record.remarks.get(key, ())
    ]


def _after_name(text: str) -> str:
    return f":\n{text}" if "\n" in text else f": {text}" if text else ""
