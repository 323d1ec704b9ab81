"""Renders and signs a full batch report, at two sizes, beside reportlab's own Table on the results alone.

    python benchmarks/report.py

The target is 120 compounds × 40 runs in under 6 s, and ten times the runs for at most ten times the time and memory.
"""

import io
import time
import tracemalloc
from collections.abc import Callable
from datetime import UTC, datetime

from pyhanko.pdf_utils.reader import PdfFileReader
from reportlab.platypus import SimpleDocTemplate, Table

from labcal.audit.canonical import digest
from labcal.audit.keys import generate
from labcal.calibrations.snapshot import Provenance, Recipe, Snapshot
from labcal.demo.invent_sized import sized
from labcal.engine import evaluate
from labcal.engine.context import Context
from labcal.engine.rounding import significant
from labcal.readers.drafts.cross_check import CrossCheck
from labcal.reports.documents.batch import full_batch_report
from labcal.reports.documents.batch_record import BatchRecord
from labcal.reports.documents.common import Issue
from labcal.reports.pdf.sheet import Letterhead
from labcal.reports.pdf.signature import certify

COMPOUNDS = 120
KEY = generate("Invented lab")


def record_of(runs: int) -> BatchRecord:
    method, peaks = sized(COMPOUNDS, runs)
    origin = Provenance(Recipe(1, "B-00001", 1, (), ()), method.name, 1, "", "Invented")
    snapshot = Snapshot(method, peaks, Context(), evaluate(method, peaks), CrossCheck(), origin)
    return BatchRecord("B-00001", "Invented", "Invented", snapshot, "Number 1", digest(snapshot.encode()))


def signed_report(record: BatchRecord) -> bytes:
    issue = Issue(Letterhead("Invented lab"), datetime.now(UTC), number="B-00001-R1")
    return certify(full_batch_report(issue, record, lambda *_: None), KEY, "Benchmark")


def plain_table(record: BatchRecord) -> bytes:
    """The baseline: one table of the results, with no plots, no other tables and no signature."""
    rows = [
        [one.run, one.compound, significant(one.final), " ".join(one.qualifiers), significant(one.concentration, 4)]
        for one in record.snapshot.result.results
    ]
    output = io.BytesIO()
    SimpleDocTemplate(output).build([Table([["Run", "Compound", "Result", "", "Measured"], *rows], repeatRows=1)])
    return output.getvalue()


def timed(render: Callable[[BatchRecord], bytes], record: BatchRecord) -> tuple[float, float, bytes]:
    wall, cpu = time.perf_counter(), time.process_time()
    pdf = render(record)
    return time.perf_counter() - wall, time.process_time() - cpu, pdf


def peak_megabytes(record: BatchRecord) -> float:
    tracemalloc.start()
    signed_report(record)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    print(f"{'':44}{'wall s':>8}{'CPU s':>8}{'pages':>7}{'file MB':>9}{'peak MB':>9}")
    small, figures = record_of(40), []
    for runs, record in ((40, small), (400, record_of(400))):
        wall, cpu, pdf = timed(signed_report, record)  # the first includes loading the fonts
        pages, peak = PdfFileReader(io.BytesIO(pdf)).root["/Pages"]["/Count"], peak_megabytes(record)
        figures.append((cpu, peak))
        title = f"Full signed report, {COMPOUNDS} × {runs}"
        print(f"{title:44}{wall:8.2f}{cpu:8.2f}{pages:7}{len(pdf) / 1e6:9.2f}{peak:9.1f}")
    wall, cpu, _ = timed(plain_table, small)
    print(f"{f'reportlab Table, results alone, {COMPOUNDS} × 40':44}{wall:8.2f}{cpu:8.2f}")
    (cpu, peak), (more_cpu, more_peak) = figures
    print(f"Ten times the runs: {more_cpu / cpu:.1f} times the CPU time, {more_peak / peak:.1f} times the memory")


if __name__ == "__main__":
    main()
