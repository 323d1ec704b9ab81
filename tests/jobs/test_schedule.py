from datetime import timedelta

import pytest
from django.utils import timezone

from labcal.jobs import broker, registry
from labcal.jobs.models import Job, Pulse, Status
from labcal.jobs.queue import queue
from labcal.jobs.scheduler import run_if_due, sweep
from tests.support.installs import wait_for

pytestmark = pytest.mark.django_db


@pytest.fixture(autouse=True)
def _empty_broker():
    broker.app.control.purge()


def ago(**span):
    return timezone.now() - timedelta(**span)


def test_the_sweep_sends_a_job_that_the_broker_lacks_and_piles_up_no_copies():
    queue("any", user=None)  # never committed here, so never sent
    assert broker.backlog() == 0
    sweep()
    sweep()
    assert broker.backlog() == 1


def test_the_sweep_takes_back_only_a_job_whose_heartbeat_has_stopped():
    dead = Job.objects.create(name="any", status=Status.RUNNING, heartbeat_at=ago(minutes=1))
    alive = Job.objects.create(name="any", status=Status.RUNNING, heartbeat_at=ago(seconds=1))
    sweep()
    assert dict(Job.objects.values_list("pk", "status")) == {dead.pk: "waiting", alive.pk: "running"}


def test_a_job_that_kills_every_worker_is_given_up():
    Job.objects.create(name="any", status=Status.RUNNING, heartbeat_at=ago(minutes=1), failures=7)
    sweep()
    assert Job.objects.values_list("status", "error").get() == ("failed", "The worker stopped while it ran this job.")


@pytest.mark.parametrize(("hours_ago", "calls"), [(23, 1), (25, 2), (-48, 2)])
def test_a_daily_task_goes_by_its_last_run_in_the_database(hours_ago, calls):
    made = []
    task = registry.Periodic("daily", 24 * 3600, lambda: made.append(1))
    run_if_due(task)
    Pulse.objects.update(at=ago(hours=hours_ago))
    run_if_due(task)
    assert len(made) == calls


def test_a_periodic_task_that_fails_shows_its_error_and_is_due_again():
    divisors = [0, 1]
    task = registry.Periodic("daily", 24 * 3600, lambda: 1 / divisors.pop(0))
    with pytest.raises(ZeroDivisionError):
        run_if_due(task)
    assert "division by zero" in Pulse.objects.get().error
    run_if_due(task)
    assert (divisors, Pulse.objects.get().error) == ([], "")


def test_the_trail_is_anchored_every_minute_and_verified_every_day(run_jobs, analyst):
    from labcal.audit.checkpoints import read_checkpoints
    from labcal.audit.trail import head

    tasks = {task.seconds: task for task in registry.periodic_tasks() if task.name.startswith("labcal.jobs.")}
    run_if_due(tasks[60])
    assert [checkpoint.number for _, checkpoint in read_checkpoints()] == [head().number]
    run_if_due(tasks[24 * 3600])
    run_jobs()
    assert Job.objects.values_list("name", "status").get() == ("audit.verify", "done")


@pytest.mark.django_db(transaction=True)
def test_the_embedded_worker_keeps_a_silent_job_alive_past_its_lease(worker, define_job, settings):
    settings.LABCAL_JOB_LEASE_SECONDS = 1

    def work(progress):
        claimed = Job.objects.get().heartbeat_at
        wait_for(lambda: Job.objects.get().heartbeat_at > claimed + timedelta(seconds=1))

    queue(define_job(work), user=None)
    wait_for(Job.objects.filter(status=Status.DONE).exists)


def test_a_broker_that_does_not_answer_is_waited_for_once_and_not_for_every_job(monkeypatch):
    tried = []

    def time_out(job_id):
        tried.append(job_id)
        raise TimeoutError

    monkeypatch.setattr(broker, "_resting_until", 0.0)
    monkeypatch.setattr(broker.run_job, "delay", time_out)
    assert [broker.send(job_id) for job_id in (1, 2, 3)] == [False] * 3
    assert tried == [1]
