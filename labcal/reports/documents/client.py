"""The client's report, with what ISO/IEC 17025 §7.8.2 asks for. All that it says is in the order's signed content."""

from msgspec.structs import astuple, replace

from labcal.audit.progress import Progress
from labcal.engine.phrases import counted
from labcal.orders import tables
from labcal.orders.content import Content, Received
from labcal.presentation.studies import UNCERTAINTY_NOTE
from labcal.presentation.table import Table
from labcal.reports.documents.common import Issue, Signed, tables_section, text_table
from labcal.reports.pdf import EVALUATION
from labcal.reports.pdf.blocks import draw_banner, draw_facts, draw_title
from labcal.reports.pdf.sheet import Section, Sheet, draw_sections
from labcal.reports.pdf.style import BOLD, CELL, SMALL, Style
from labcal.reports.pdf.tables import PAD_Y, draw_table

SCOPE = (
    "The results relate only to the samples tested, as the laboratory received them. The samples' names, locations "
    "and times of collection are the client's. The report may be reproduced only in full."
)
TEXT = Style(size=9)


def client_report(issue: Issue, content: Content, sha256: str, signed: Signed | None, progress: Progress) -> bytes:
    title = "Corrected analytical report" if content.replaces else "Analytical report"
    about = ", ".join(filter(None, (content.client, content.project)))
    sheet = Sheet(issue.lab, f"{title}: {about}", issue.number)
    sheet.canvas.setKeywords(EVALUATION + sha256)
    _draw_cover(sheet, issue, content, title, signed)
    qc = list(tables.quality_control(content))
    sections = [
        Section("Case narrative", lambda sheet: _draw_narrative(sheet, content)),
        *tables_section("Samples received", [tables.samples(content)]),
        *tables_section("Detections", [tables.detections(content)]),
        Section("Results by sample", lambda sheet: _draw_results(sheet, content), keep=_first_results(sheet, content)),
        *([Section("Quality control", lambda sheet: _draw_qc(sheet, qc), keep=150)] if qc else []),
        Section("Qualifiers and terms", lambda sheet: _draw_closing(sheet, issue, content), keep=150),
    ]
    if content.replaces:
        sections.insert(0, Section(f"Changes from {content.replaces}", lambda sheet: _draw_changes(sheet, content)))
    draw_sections(sheet, sections, progress)
    return sheet.finish()


def _draw_cover(sheet: Sheet, issue: Issue, content: Content, title: str, signed: Signed | None) -> None:
    sheet.y -= 30
    draw_title(sheet, title, content.project or content.client)
    sheet.y -= 10
    if content.replaces:
        draw_banner(sheet, "warn", f"This report replaces {content.replaces}", content.correction)
    sheet.text("Prepared for", SMALL, after=1)
    sheet.text(content.client, Style(BOLD, 11), after=1)
    sheet.text(content.address, TEXT, after=14)
    days = sorted({sample.received[:10] for sample in content.samples} - {""})
    methods = {
        f"{each.method}, version {each.version}" + f" ({each.criteria})" * bool(each.criteria): 0
        for each in sorted(content.sources, key=lambda each: each.method)
    }
    facts = [
        ("Report", issue.number or "Draft"),
        ("Order", content.order),
        ("Project", content.project),
        ("Chain of custody", content.reference),
        ("Samples", counted(len(content.samples), "sample")),
        ("Received", " to ".join(dict.fromkeys(days[:1] + days[-1:]))),
        ("Methods", "\n".join(methods)),
        ("Issued" if issue.number else "Printed", issue.when(issue.at)),
    ]
    draw_facts(sheet, facts, across=1, gap=4)
    if rejected := [run.sample for run, line in content.finals() if line.rejected or line.unanswered]:
        samples = ", ".join(dict.fromkeys(rejected))
        headline = f"{counted(len(rejected), 'result')} cannot be used"
        draw_banner(sheet, "fail", headline, f"In {samples}. The case narrative says why.")
    sheet.y -= 8
    sheet.subheading("Authorised by", bookmark=False)
    if signed:
        sheet.text(signed.name, Style(BOLD, 11), after=1)
        sheet.text(
            f"Approved the results and the case narrative by electronic signature, {issue.when(signed.at)}.", after=14
        )
    else:
        sheet.text("Nobody has signed this draft.", after=14)
    sheet.text(SCOPE, after=10)


def _draw_narrative(sheet: Sheet, content: Content) -> None:
    """Paragraphs that start with a method's name stand together under it."""
    methods, under = sorted({each.method for each in content.sources}, key=len, reverse=True), ""
    for paragraph in content.narrative.split("\n\n"):
        method = next((name for name in methods if paragraph.startswith(f"{name}: ")), "")
        if method != under:
            sheet.subheading(method or "Further remarks", bookmark=False)
            under = method
        sheet.text(paragraph.removeprefix(f"{method}: "), TEXT, after=6)


def _draw_changes(sheet: Sheet, content: Content) -> None:
    sheet.text(f"Why it is corrected: {content.correction}", TEXT)
    draw_table(sheet, tables.changes(content.replaces, map(astuple, content.changes)), titled=False)
    if not content.changes:
        sheet.text("No result, limit, qualifier or detail of a sample has changed.", TEXT)
    if content.narrative_changed:
        sheet.text("The case narrative has been revised.", TEXT)


def _height(sheet: Sheet, *of: Table) -> float:
    """About what a sample's tables take, or else a start: those that fit on a page are not split over two."""
    height = sum((len(table.rows) + 2) * (CELL.leading + 2 * PAD_Y) for table in of if table.rows) + 30
    return min(height, sheet.top - sheet.bottom - 40) if height < 1.1 * (sheet.top - sheet.bottom) else 150


def _first_results(sheet: Sheet, content: Content) -> float:
    first = next(((sample, method) for sample in content.samples for method in sample.methods), None)
    return _height(sheet, tables.results(content, *first), tables.surrogates(content, *first)) + 16 if first else 0


def _draw_results(sheet: Sheet, content: Content) -> None:
    """By method, so that the samples of a method with few compounds share a page."""
    for method in sorted({method for sample in content.samples for method in sample.methods}):
        for sample in (each for each in content.samples if method in each.methods):
            results, surrogates = tables.results(content, sample, method), tables.surrogates(content, sample, method)
            sheet.subheading(results.title, keep=_height(sheet, results, surrogates) - 10)
            sheet.text(_description(content, sample, method), CELL, after=3)
            draw_table(sheet, replace(results, note=tables.in_a_line(surrogates)), titled=False)


def _description(content: Content, sample: Received, method: str) -> str:
    runs = [run for run in content.runs_of(sample, method) if any(line.final for line in run.lines)]
    parts = [
        f"Lab's name {sample.lab_name}",
        sample.matrix,
        sample.collected and f"collected {sample.collected}",
        sample.received and f"received {sample.received}",
        *(f"batch {run.batch}" for run in runs),
        *(run.prep_batch and f"preparation batch {run.prep_batch}" for run in runs),
        *(run.moisture and f"moisture {run.moisture} %" for run in runs),
        *(run.basis and f"{run.basis} weight" for run in runs),
    ]
    return "  |  ".join(dict.fromkeys(filter(None, parts)))


def _draw_qc(sheet: Sheet, qc: list[Table]) -> None:
    for table in qc:
        sheet.subheading(table.title, keep=110)
        sheet.text(table.note, SMALL, after=3)
        draw_table(sheet, replace(table, note=""), titled=False)


def _draw_closing(sheet: Sheet, issue: Issue, content: Content) -> None:
    draw_table(sheet, tables.legend(content), titled=False)
    sheet.text("The RL and the MDL are those of each sample: they follow its dilution, amount and moisture.", SMALL)
    if content.studies:
        cited = f"It comes from the laboratory's approved study {', '.join(content.studies)}."
        sheet.text(f"{UNCERTAINTY_NOTE} {cited}", SMALL)
    rows = [(each.number, f"{each.method}, version {each.version}", each.approved) for each in content.sources]
    draw_table(sheet, text_table("Batches that the results come from", ("Batch", "Method", "Approved by"), rows))
    if issue.number:
        sheet.text(
            "The PDF carries the laboratory's digital signature, which a PDF reader can check; a printed copy does "
            f"not. Certificate: {issue.signer}, SHA-256 fingerprint {issue.fingerprint}.",
            SMALL,
        )
