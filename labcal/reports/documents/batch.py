"""The short and the full report of a batch, and the report of the calibration whose standards it holds."""

from msgspec.structs import replace

from labcal.audit.progress import Progress
from labcal.engine.explain import verdict
from labcal.engine.findings import Verdict
from labcal.presentation import calibration, integrations, plate, quality, sequence, techniques
from labcal.presentation.batch import Evaluated
from labcal.presentation.results import detections
from labcal.reports.documents import amendment, curves, records, results
from labcal.reports.documents.batch_record import BatchRecord
from labcal.reports.documents.common import Issue, tables_section
from labcal.reports.documents.formulas import formulas, worked_example
from labcal.reports.documents.summary import draw_summary, facts
from labcal.reports.pdf import EVALUATION
from labcal.reports.pdf.plots import draw_figures
from labcal.reports.pdf.sheet import Section, Sheet, draw_sections
from labcal.reports.pdf.tables import draw_table

CALIBRATION_RUNS = ("calibration", "is_calibration", "icv", "tune")
CALIBRATION_CHECKS = ("ical.", "icv.", "tune.", "required.icv", "required.tune")
IN_FULL = (
    "The full report of this batch adds the sequence, every curve, the internal standards, each QC result, the "
    "agreement with the instrument's software, and the formulas. The lab issues it on request."
)


def batch_report(issue: Issue, record: BatchRecord, progress: Progress) -> bytes:
    """The results, what went wrong and what was changed. What passed is only counted."""
    batch = record.batch
    sections = [
        *tables_section("Samples", [detections(batch)]),
        *results.in_brief(batch),
        *_uncertainty(record),
        *tables_section("Checks", [records.checks_applied(batch)], [IN_FULL]),
        *_corrections(issue, record, batch),
        Section("Sources and verification", lambda sheet: records.draw_provenance(sheet, issue, record)),
    ]
    if record.replaced:
        sections.insert(0, amendment.section(record, record.replaced, batch))
    return _print(issue, "Batch report", f"{record.number} {record.name}", record, batch, sections, progress)


def full_batch_report(issue: Issue, record: BatchRecord, progress: Progress) -> bytes:
    batch = record.batch
    sections = [
        *results.sections(batch),
        *_uncertainty(record),
        *_sequence(batch),
        *_calibration(batch, in_full=False),
        *tables_section("Calibration verification", [quality.tunes(batch), *quality.verifications(batch)]),
        *_internal_standards(batch),
        *tables_section(
            "QC recoveries", [quality.surrogates(batch), quality.recoveries(batch), *quality.further(batch)]
        ),
        *results.qc_sections(batch),
        *records.cross_check(record),
        *_closing(issue, record, batch),
    ]
    if record.replaced:
        sections.insert(0, amendment.section(record, record.replaced, batch))
    return _print(issue, "Full batch report", f"{record.number} {record.name}", record, batch, sections, progress)


def calibration_report(issue: Issue, record: BatchRecord, progress: Progress) -> bytes:
    batch = _standards_only(record.batch)
    sections = [
        *_calibration(batch, in_full=True),
        *tables_section("Calibration verification", [quality.tunes(batch), *quality.verifications(batch)]),
        *_internal_standards(batch),
        *_sequence(batch),
        *_closing(issue, record, batch),
    ]
    if record.replaced:
        sections.insert(0, amendment.section(record, _standards_only(record.replaced), batch))
    subtitle = f"Standards of {record.number} {record.name}"
    return _print(issue, "Calibration report", subtitle, record, batch, sections, progress)


def calibration_verdict(record: BatchRecord) -> Verdict:
    return _standards_only(record.batch).evaluation.verdict


def _print(
    issue: Issue,
    title: str,
    about: str,
    record: BatchRecord,
    batch: Evaluated,
    sections: list[Section],
    progress: Progress,
) -> bytes:
    sheet = issue.begin(title, about, facts(record, batch))
    sheet.canvas.setKeywords(EVALUATION + record.sha256)
    draw_summary(sheet, issue, record, batch)
    draw_sections(sheet, sections, progress)
    return sheet.finish()


def _uncertainty(record: BatchRecord) -> list[Section]:
    return tables_section("Measurement uncertainty", [record.uncertainty])


def _closing(issue: Issue, record: BatchRecord, batch: Evaluated) -> list[Section]:
    unmet = quality.checks(batch, batch.troubles, "Checks that did not pass")
    return [
        *tables_section("Checks", [records.checks_applied(batch), unmet]),
        *_corrections(issue, record, batch),
        *tables_section("Formulas", [formulas(batch), worked_example(batch)]),
        Section("Sources and verification", lambda sheet: records.draw_provenance(sheet, issue, record)),
    ]


def _corrections(issue: Issue, record: BatchRecord, batch: Evaluated) -> list[Section]:
    manual = integrations.table(batch, integrations.manual_integrations(batch, record.integrations))
    return [
        *tables_section(manual.title, [manual]),
        *_peaks(record, batch),
        *tables_section("Exclusions and corrections", [calibration.left_out(batch), records.history(issue, record)]),
    ]


def _standards_only(batch: Evaluated) -> Evaluated:
    """The evaluation without the samples and their QC, whose failures say nothing about the calibration."""
    whole = batch.evaluation
    runs = tuple(run for run in whole.runs if run.type in CALIBRATION_RUNS)
    names = {run.name for run in runs}
    findings = tuple(
        finding
        for finding in whole.findings
        if finding.check.startswith(CALIBRATION_CHECKS) or (finding.runs and names.issuperset(finding.runs))
    )
    part = replace(
        whole,
        verdict=verdict(findings),
        runs=runs,
        findings=findings,
        curves=tuple(replace(curve, ratio_comparison=()) for curve in whole.curves if not curve.series),
        results=tuple(result for result in whole.results if result.run in names),
        checks=tuple(
            check
            for check in whole.checks
            if check.id.startswith(CALIBRATION_CHECKS) or (check.run in names and not check.batch)
        ),
        questions=tuple(question for question in whole.questions if names.issuperset(question.runs)),
        reruns=(),
    )
    if part.track_correction:
        tracks = tuple(track for track in part.track_correction.tracks if track.run in names)
        part = replace(part, track_correction=replace(part.track_correction, tracks=tracks))
    return Evaluated(batch.method, batch.peaks.only(names), batch.context, part, batch.changes)


def _calibration(batch: Evaluated, *, in_full: bool) -> list[Section]:
    factors = calibration.response_factors(batch)
    benefit = techniques.is_benefit(batch) if in_full else None
    return [
        *tables_section("Track correction", [plate.deviations(batch), plate.corrected_peaks(batch)]),
        *tables_section(factors.title, [factors], may_turn=True),
        *tables_section("Fits", [calibration.fits(batch), calibration.detection_limits(batch), benefit]),
        *curves.sections(batch, with_standards=in_full),
    ]


def _sequence(batch: Evaluated) -> list[Section]:
    def draw(sheet: Sheet) -> None:
        if figure := sequence.timeline(batch):
            draw_figures(sheet, [replace(figure, title="")], 60, across=1)
        draw_table(sheet, sequence.runs(batch), titled=False)

    return [Section("Sequence", draw, keep=130)]


def _internal_standards(batch: Evaluated) -> list[Section]:
    tables = {name: table for name in batch.standards if (table := sequence.internal_standard(batch, name)).rows}

    def draw(sheet: Sheet) -> None:
        for name, table in tables.items():
            sheet.subheading(name, keep=170)
            if figure := sequence.internal_standard_figure(batch, name):
                draw_figures(sheet, [replace(figure, title="")], 65, across=1)
            draw_table(sheet, table, titled=False)

    return [Section("Internal standard areas and retention times", draw, keep=190)] if tables else []


def _peaks(record: BatchRecord, batch: Evaluated) -> list[Section]:
    """A calibration's report shows no sample's peak."""
    figures = record.peaks if len(batch.runs) == len(record.batch.runs) else []
    title = "Peaks with a manual integration or a question"
    return [Section(title, lambda sheet: draw_figures(sheet, figures, 95), keep=170)] if figures else []
