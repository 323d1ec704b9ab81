"""The first page of a batch's or a calibration's report: verdict, signatures, findings and deviations."""

from collections.abc import Sequence

from labcal.engine.checks.registry import title
from labcal.engine.findings import Finding, Verdict
from labcal.engine.presets.loading import differences, preset_of, rules
from labcal.presentation.batch import Evaluated, tone
from labcal.presentation.tones import tone_of
from labcal.reports.documents.batch_record import BatchRecord, Change
from labcal.reports.documents.common import Issue, draw_signatures
from labcal.reports.pdf.blocks import Facts, draw_banner, draw_item
from labcal.reports.pdf.sheet import Sheet

VERDICTS: dict[Verdict, str] = {
    "accepted": "No check rejects or qualifies a result.",
    "qualified": "The results that the failed ones touch carry qualifiers.",
    "incomplete": "Required QC is absent, or a check lacked the data that it needs.",
    "rejected": "At least one failure rejects the results that it governs.",
}
CONSEQUENCES = {"reject": "rejects", "qualify": "qualifies", "advise": "advice"}


def facts(record: BatchRecord, batch: Evaluated) -> Facts:
    origin, runs = record.snapshot.provenance, batch.runs.values()
    timed = sorted((run for run in runs if run.acquired), key=lambda run: str(batch.acquired(run)))
    span = dict.fromkeys(batch.when(run) for run in timed[:1] + timed[-1:])
    preset = preset_of(batch.method)
    return [
        ("Method", f"{origin.method}, version {origin.method_version}"),
        ("Criteria", preset.title or preset.name),
        ("Instrument", origin.instrument),
        ("Calibration", record.calibration),
        ("Standard lots", ", ".join(lot.name for lot in batch.context.lots)),
        ("Acquired", " to\n".join(span) or "The export gives no times"),
        ("Runs", f"{len(batch.peaks.runs):,}"),
        ("Unit", batch.reporting_unit or "None stated"),
        ("Analyst", record.analyst),
    ]


def draw_summary(sheet: Sheet, issue: Issue, record: BatchRecord, batch: Evaluated) -> None:
    evaluation = batch.evaluation
    if record.replaces:
        draw_banner(sheet, "info", f"Amended report: it replaces {record.replaces}", f"Reason: {record.amendment}")
    if record.caution:
        draw_banner(sheet, "warn", "Not for release", record.caution)
    passed = sum(check.outcome == "pass" for check in evaluation.checks)
    text = f"Checks passed: {passed:,} of {len(evaluation.checks):,}. {VERDICTS[evaluation.verdict]}"
    colour, headline = tone_of(evaluation.verdict), f"Verdict: {evaluation.verdict}"
    if evaluation.verdict == "accepted" and not (rules(batch.method) or differences(batch.method)):
        colour, headline = "warn", f"{headline}, but hardly checked"
        text += " The method sets no acceptance limits."
    if issue.number and evaluation.verdict in ("incomplete", "rejected"):
        text += " It was approved with the written deviations below."
    draw_banner(sheet, colour, headline, text)
    draw_signatures(sheet, issue, record.signatures, "" if issue.number else "It has not been approved.")
    _draw_findings(sheet, issue, record, evaluation.findings)
    if evaluation.questions:
        sheet.subheading("Questions put to the reviewer")
    for question in evaluation.questions:
        draw_item(sheet, "muted", "", question.sentence, _remarks(issue, record, question.key))
    skipped = ", ".join(map(title, evaluation.skipped))
    notes = [*evaluation.notes, *evaluation.warnings, *([f"Checked outside labcal: {skipped}."] if skipped else [])]
    notes += _changes(record.changes)
    if notes:
        sheet.subheading("Notes", keep=12)
    for note in notes:
        draw_item(sheet, "plain", "", note)


def _changes(changes: Sequence[Change]) -> list[str]:
    """What an auditor looks for first, and would otherwise find only near the end."""
    made = [change for change in changes if change.version != "1"]
    if not made:
        return []
    doubtful = sum(bool(change.cautions) for change in made)
    of_them = f" Those that cleared a failure or followed failed QC: {doubtful}." if doubtful else ""
    return [f"Changes since the import: {len(made)}.{of_them} “Exclusions and corrections” gives their reasons."]


def _draw_findings(sheet: Sheet, issue: Issue, record: BatchRecord, findings: Sequence[Finding]) -> None:
    sheet.subheading(f"Findings and deviations ({len(findings)})" if findings else "Findings and deviations", keep=24)
    if not findings:
        sheet.text("None.")
    # Deviations come first, so that no run of lesser findings pushes one off the first page.
    deviated = {key for key, remarks in record.remarks.items() if any(one.label == "Deviation" for one in remarks)}
    for finding in sorted(findings, key=lambda finding: finding.key not in deviated):
        weight = CONSEQUENCES[finding.consequence] if finding.outcome == "fail" else "not evaluated"
        remarks = _remarks(issue, record, finding.key)
        if finding.needs_deviation and finding.key not in deviated:
            remarks.append("It needs a written deviation before approval.")
        headline = finding.title if finding.title.endswith(weight) else f"{finding.title} ({weight})"
        draw_item(sheet, tone(finding), headline, finding.sentence, remarks)


def _remarks(issue: Issue, record: BatchRecord, key: str) -> list[str]:
    return [
        f"{remark.label} by {remark.name}, {issue.when(remark.at)}" + (f": {remark.text}" if remark.text else "")
        for remark in record.remarks.get(key, ())
    ]
