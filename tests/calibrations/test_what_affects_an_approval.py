from datetime import date

import pytest
from msgspec.structs import replace

from labcal.calibrations import edits
from labcal.calibrations.changes import change_batch
from labcal.calibrations.comparison import compare
from labcal.calibrations.models import Standing
from labcal.calibrations.recalculation import request_recalculation
from labcal.jobs.models import Job
from labcal.jobs.running import run
from labcal.methods.lots import add_lot, edit_lot
from tests.support.batches import days_work, evaluation_of, injection, standards
from tests.support.pages import text_of

pytestmark = pytest.mark.usefixtures("without_reports")


def mark(batch):
    return Standing.objects.get(batch=batch).affected


def test_a_new_question_marks_it_and_the_reviewers_decision_stays_on_the_page(
    visit, admin, analyst, reviewer, evaluated_batch, release, run_jobs
):
    lot = add_lot(analyst, "Mix 7", date(2030, 1, 1))
    change_batch(analyst, evaluated_batch, edits.UseLots((lot.pk,)), "Standards log")
    run_jobs()
    release(evaluated_batch)
    edit_lot(admin, lot, "Misread the label", name=lot.name, description="", expires=date(2020, 1, 1))
    run_jobs()
    assert mark(evaluated_batch) == "Lot Mix 7 was changed"
    assert "Lot Mix 7 expired" in text_of(visit(reviewer, "batch-compare", evaluated_batch.pk))
    said = {"text": "It was recertified", "seen": mark(evaluated_batch)}
    assert "No amendment is needed" in (
        text := text_of(visit(reviewer, "batch-dismiss", evaluated_batch.pk, post=said))
    )
    assert "It was recertified" in text and not mark(evaluated_batch)


def test_a_recalculation_that_fails_marks_it_until_one_succeeds(analyst, approved_batch, run_jobs, monkeypatch):
    run_jobs()
    request_recalculation(analyst, approved_batch)
    job = Job.objects.filter(name="calibrations.evaluate").latest("pk")
    with monkeypatch.context() as patch:
        patch.setattr("labcal.calibrations.affected.Records.inputs", lambda *_: 1 / 0)
        run(job.pk)
    assert "Its recalculation failed" in mark(approved_batch)
    Job.objects.filter(pk=job.pk).update(due_at=approved_batch.imported_at)
    run_jobs()
    assert mark(approved_batch) == ""


def test_reporting_another_of_a_samples_runs_matters(import_rows):
    again = injection("S1b", "sample", "2026-03-02T11:30", 9, sample="Well 1")
    diluted = [row.removesuffix(",,") + "2,," for row in again]
    signed = evaluation_of(import_rows(standards(), days_work(), diluted)).snapshot.result
    first, *others = signed.reruns
    assert not compare(signed, replace(signed, reruns=(replace(first, reason="Reworded"), *others))).matters
    assert compare(signed, replace(signed, reruns=(replace(first, run="Another"), *others))).matters
