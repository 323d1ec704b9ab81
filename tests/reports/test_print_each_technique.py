"""The demo's invented batches, printed without a database."""

import re
from datetime import UTC, date, datetime

import pytest

from labcal.calibrations.snapshot import Provenance, Recipe, Snapshot
from labcal.demo import invent
from labcal.engine import Method, Peak, PeakTable, Run, evaluate
from labcal.engine.context import Context
from labcal.readers import read
from labcal.readers.drafts.cross_check import CrossCheck, Difference
from labcal.readers.method_file import load_method
from labcal.reports.documents.batch import calibration_report, full_batch_report
from labcal.reports.documents.batch_record import BatchRecord
from labcal.reports.documents.common import Issue
from labcal.reports.pdf.sheet import Letterhead
from tests.support.curves import injected, method_of, standards, table_of
from tests.support.reports import pages_of, poppler

TODAY = date(2026, 3, 31)


def printed(method, peaks, calibration=None, *, render=full_batch_report, cross_check=None):
    context = Context(calibration=calibration)
    origin = Provenance(Recipe(1, "B-00001", 1, (), ()), method.name, 1, "", "Invented")
    snapshot = Snapshot(method, peaks, context, evaluate(method, peaks, context), cross_check or CrossCheck(), origin)
    issue = Issue(Letterhead("Invented lab"), datetime.now(UTC), number="B-00001-R1")
    return render(issue, BatchRecord("B-00001", "Invented", "Analyst", snapshot, "Number 1", ""), lambda *_: None)


def inputs(invented):
    file = invent.method_file(invented.method)
    return load_method(file.data, file.name), read(invented.files).table


@pytest.mark.parametrize(
    ("key", "expected"),
    [
        ("plate", ["A track correction was applied", "Mean of the standards", "Peaks before and after correction"]),
        ("nonlinear", ["Shifts along the quantity axis", "What the plain ratio would have given", "Before the shift"]),
        ("addition", ["Standard addition", "Extrapolation", "x is the amount added"]),
    ],
)
def test_each_technique_has_its_own_tables_and_plots(key, expected):
    invented = next(one for one in invent.others(TODAY) if one.method == key)
    text = " ".join(pages_of(printed(*inputs(invented))))
    assert [words for words in expected if words not in text] == []


def test_the_faulty_batch_opens_on_its_findings_and_its_contents_point_to_each_section():
    calibration, *_, faulty, _ = invent.volatiles(TODAY, 1)
    pdf = printed(*inputs(faulty), read(calibration.files).table)
    pages = pages_of(pdf)
    for words in ("Verdict: QC failed", "Time since the CCV", "CCV %D", "IS response", "Blank"):
        assert words in pages[0]
    text = " ".join(pages)
    for words in (
        "▲ UJ",
        "× Unusable",
        "R Rejected",
        "Mean RF CCV RF Minimum RF",
        "Surrogate recoveries",
        "Worked example",
    ):
        assert words in text
    assert re.search("< 0.500 × ?U ?R", text)  # pdftotext closes up a row of single letters
    bookmarks = poppler("pdftohtml", pdf, "-xml", "-i", "-stdout", "-l", "1")
    for title in ("Sample results", "Curves", "Internal standard areas and retention times", "Formulas"):
        number, page = re.search(rf"(\d+) {title} (\d+)", pages[0]).groups()
        assert f"{number} {title}" in pages[int(page) - 1]
        assert re.search(rf'<item page="{page}">{number}\s+{title}</item>', bookmarks)


def test_thirteen_levels_and_awkward_names_print_in_one_table():
    names = ["Бензол", "<LLOQ> R&D", "10 µg ≤ βγ", "Perfluoro" * 12, "Benzene", "Toluene"]
    levels = {f"L{number}": number for number in range(1, 14)}
    method = Method(name="Wide", levels=levels, curve={"model": "average_rf"}, compound=[{"name": n} for n in names])
    runs = tuple(Run(level, type="calibration", level=level) for level in levels)
    peaks = tuple(Peak(level, name, area=0.125 * value) for level, value in levels.items() for name in names)
    pages = pages_of(printed(method, PeakTable(runs, peaks), render=calibration_report))
    for name in names[:3]:
        assert f"{name} {' '.join(['0.1250'] * 14)}" in pages[1]  # at each level, and their mean
    assert f"Page 2 of {len(pages)}" in pages[1]
    assert "Report B-00001-R1" in pages[1]


def test_a_cause_is_printed_once_above_the_differences_that_share_it():
    causes = ["Another curve."] * 3 + ["A dilution."]
    found = tuple(Difference(f"Run-{n}", "A", 1, 2, 100, "curve", cause) for n, cause in enumerate(causes))
    table = table_of(*standards((1, 2, 3), (10, 20, 30)))
    text = " ".join(pages_of(printed(method_of(), table, cross_check=CrossCheck(4, 0, found))))
    assert text.count("Another curve.") == 1
    assert re.search(r"of 3 differences: Another curve\..*Run-2 .*of 1 difference: A dilution\..*Run-3 ", text)


@pytest.mark.parametrize("limits", [{}, {"r2_min": 0.99}])
def test_a_verdict_that_rests_on_no_limit_says_so(limits):
    table = table_of(*standards((1, 2, 3), (10, 20, 30)), injected("S", A=15))
    assert ("sets no limits" in pages_of(printed(method_of(limits=limits), table))[0]) == (not limits)
