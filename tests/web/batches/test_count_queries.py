"""A larger batch, or a fuller lab, must cost a page no more queries."""

from django.db import connection
from django.test.utils import CaptureQueriesContext

from labcal.review.workflow import submit
from labcal.runs.importing import import_batch, store_upload
from tests.support.batches import LEVELS, aromatics, days_work, peak_table, standards

OF_A_BATCH = [
    ("batch", {}),
    ("batch-calibration", {}),
    ("batch-calibration", {"view": "curves"}),
    ("compound", {}),
    ("batch-sequence", {}),
    ("batch-qc", {}),
    ("batch-results", {}),
    ("batch-checks", {}),
    ("batch-samples", {}),
    ("math", {"check": 0}),
]
LISTS = [
    ("home", {}),
    ("batches", {}),
    ("calibrations", {}),
    ("search", {"q": "e"}),
    ("samples", {}),
    ("trends", {}),
    ("jobs", {}),
]


def count(visit, user, pages, *args):
    counts = []
    for name, query in pages:
        visit(user, name, *args, **query)  # fills the caches
        with CaptureQueriesContext(connection) as queries:
            assert visit(user, name, *args, **query).status_code == 200
        counts.append((name, len(queries)))
    return counts


def test_a_large_faulty_batch_takes_as_many_queries_as_a_small_one(
    visit, analyst, reviewer, instrument, approved_method, run_jobs
):
    def batch_of(compounds, samples):
        names = [f"Compound {number}" for number in range(compounds)]
        version = approved_method(aromatics(name=f"Of {compounds}", compound=[{"name": name} for name in names]))
        runs = [(f"CAL-{level}", "calibration", level, value) for level, value in LEVELS.items()]
        runs += [(f"S{n}", "sample", "", 3) if n % 2 else (f"CCV{n}", "ccv", "L3", 9) for n in range(samples)]
        rows = [
            f"{run},,{kind},{level},2026-03-02T08:{minute:02d},{name},{1000 * value},,,,"
            for minute, (run, kind, level, value) in enumerate(runs)
            for name in names
        ]
        file = store_upload(analyst, "export.csv", peak_table(rows))
        batch = import_batch(analyst, method=version.method, instrument=instrument, files=[file])
        run_jobs()
        submit(analyst, batch)
        return batch.pk

    assert count(visit, reviewer, OF_A_BATCH, batch_of(2, 2)) == count(visit, reviewer, OF_A_BATCH, batch_of(12, 14))


def test_lists_take_as_many_queries_for_many_batches_as_for_one(visit, analyst, reviewer, import_rows):
    def add(day):
        submit(analyst, import_rows(standards(f"2026-03-0{day}"), days_work(f"2026-03-0{day}"), name=f"e{day}.csv"))

    add(1)
    few = [count(visit, user, LISTS) for user in (analyst, reviewer)]
    for day in (2, 3, 4):
        add(day)
    assert [count(visit, user, LISTS) for user in (analyst, reviewer)] == few
