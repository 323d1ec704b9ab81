from django.urls import reverse

from labcal.calibrations import edits
from labcal.calibrations.changes import change_batch
from labcal.jobs import running
from labcal.jobs.models import Job
from tests.support.batches import days_work, result_of, standards


def work_until_idle():
    """As a worker does, which leaves a job alone until it is due."""
    while job := running.startable().first():
        running.run(job.pk)


def test_each_batch_on_a_calibration_is_recalculated_once_or_when_it_is_opened(analyst, import_rows, run_jobs, client):
    calibration = import_rows(standards(top_benzene=2))
    left, opened = (import_rows(days_work(f"2026-03-0{day}"), name=f"{day}.csv") for day in (3, 4))
    for compound, run in (("Toluene", "CAL-L1"), ("Benzene", "CAL-L5"), ("Benzene", "CAL-L1")):
        change_batch(analyst, calibration, edits.Exclude(compound, run), "Out of range")
        work_until_idle()
    assert [batch.evaluations.count() for batch in (calibration, opened, left)] == [4, 1, 1]

    client.force_login(analyst)
    assert "A change is being recalculated" in client.get(reverse("batch", args=[opened.pk])).text
    assert [job.subject for job in running.startable()] == [opened.subject]
    assert Job.objects.get(status="waiting", subject=left.subject).postponed
    run_jobs()
    assert [(batch.evaluations.count(), result_of(batch).concentration) for batch in (opened, left)] == [(2, 8)] * 2
