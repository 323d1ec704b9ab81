"""A production install: separate workers and a scheduler over a real Redis."""

import pytest
from django.db import connection

from labcal.calibrations.changes import change_batch
from labcal.calibrations.edits import Dilute
from labcal.calibrations.models import Evaluation
from labcal.jobs.models import Job, Status
from labcal.reports.models import Report
from tests.support.batches import result_of
from tests.support.installs import wait_for

pytestmark = pytest.mark.servers


def dilute(analyst, batch, factor):
    """S1 reads 8 µg/L, so its result becomes 8 × factor."""
    batch.refresh_from_db()
    change_batch(analyst, batch, Dilute("S1", factor), "The sample was diluted")
    return Job.objects.latest("pk")


def deliver(redis, job):
    from labcal.jobs.broker import app, run_job

    with app.connection_for_write(redis.url) as broker:
        run_job.apply_async([job.pk], connection=broker)


def test_workers_killed_in_a_recalculation_and_in_a_report_leave_their_jobs_to_the_next(
    this_install, redis, analyst, evaluated_batch, release, work_finishes
):
    this_install.start("beat")
    job = dilute(analyst, evaluated_batch, 10)
    first = this_install.start("worker", stall_after_saving="calibrations.Evaluation")
    first.said("stalled")
    first.kill()
    assert Evaluation.objects.count() == 1
    assert Job.objects.get(pk=job.pk).status != Status.DONE

    second = this_install.start("worker", stall_after_saving="reports.Report")
    work_finishes()
    assert Evaluation.objects.count() == 2
    assert result_of(evaluated_batch).concentration == pytest.approx(80)

    approval = release(evaluated_batch)
    second.said("stalled")
    second.kill()
    assert not Report.objects.filter(approval=approval).exists()

    this_install.start("worker")
    work_finishes()
    kinds = [report.kind for report in Report.objects.filter(approval=approval)]
    assert kinds and len(kinds) == len(set(kinds))
    assert all(report.file.read().startswith(b"%PDF") for report in Report.objects.all())


def test_redis_loses_and_repeats_messages_and_each_job_is_done_once(
    this_install, redis, analyst, evaluated_batch, work_finishes
):
    import redis as client

    # The message is in Redis, and no worker has taken it, when Redis dies.
    beat = this_install.start("beat")
    job = dilute(analyst, evaluated_batch, 2)
    wait_for(lambda: client.from_url(redis.url).llen("labcal"))
    redis.process.kill()
    workers = [this_install.start("worker") for _ in range(2)]
    workers[0].said("Cannot connect")
    redis.start()
    work_finishes()
    assert result_of(evaluated_batch).concentration == pytest.approx(16)

    # Redis dies under connected workers, and people go on working without it.
    redis.process.kill()
    job = dilute(analyst, evaluated_batch, 3)
    beat.said("A background task failed")
    redis.start()
    work_finishes()
    assert result_of(evaluated_batch).concentration == pytest.approx(24)

    if connection.vendor == "postgresql":  # which drops every connection, as it does when it restarts
        with connection.cursor() as cursor:
            cursor.execute(
                "SELECT pg_terminate_backend(pid) FROM pg_stat_activity "
                "WHERE datname = current_database() AND pid <> pg_backend_pid() AND backend_type = 'client backend'"
            )

    # Both workers are handed one job, several times over.
    job = dilute(analyst, evaluated_batch, 4)
    for _ in range(6):
        deliver(redis, job)
    work_finishes()
    wait_for(lambda: not client.from_url(redis.url).llen("labcal"))
    for process in (*workers, beat):
        assert process.stop() == 0, process.output
    assert result_of(evaluated_batch).concentration == pytest.approx(32)
    assert Evaluation.objects.count() == 4
    assert set(Job.objects.values_list("attempts", flat=True)) == {1}
