from datetime import timedelta

import pytest
from django.db import transaction
from django.utils import timezone

from labcal.audit.trail import Refused
from labcal.engine.errors import InputError
from labcal.jobs import running
from labcal.jobs.models import Job, Status
from labcal.jobs.queue import outstanding, queue

pytestmark = pytest.mark.django_db


def failing_with(error):
    def work(progress):
        raise error

    return work


def fail_repeatedly(job, times):
    pauses = []
    for _ in range(times):
        Job.objects.update(due_at=timezone.now())
        running.run(job.pk)
        job.refresh_from_db()
        pauses.append(round((job.due_at - timezone.now()).total_seconds() + 0.4))
    return pauses


def test_a_job_gets_its_arguments_and_its_user_and_ends_done(define_job, run_jobs, analyst):
    seen = []

    def work(progress, batch_id):
        progress(1, 4, "Fitting")
        seen.append((batch_id, progress.user, Job.objects.values_list("status", "done", "total", "text").get()))

    job = queue(define_job(work), user=analyst, batch_id=7)
    assert seen == []
    run_jobs()
    job.refresh_from_db()
    assert seen == [(7, analyst, ("running", 1, 4, "Fitting"))]
    assert (job.status, job.done) == (Status.DONE, 4)


def test_a_job_is_gone_with_the_transaction_that_was_rolled_back(django_capture_on_commit_callbacks):
    with django_capture_on_commit_callbacks() as sent, pytest.raises(ZeroDivisionError), transaction.atomic():
        queue("any", user=None)
        raise ZeroDivisionError
    assert (Job.objects.count(), sent) == (0, [])


def test_a_second_delivery_does_nothing_while_the_job_runs_or_after(define_job):
    calls = []

    def work(progress):
        calls.append(1)
        running.run(job.pk)

    job = queue(define_job(work), user=None)
    running.run(job.pk)
    running.run(job.pk)
    assert calls == [1]


def test_a_waiting_job_is_reused_by_its_key():
    first = queue("any", user=None, key="batch:1")
    assert queue("any", user=None, key="batch:1") == first
    assert queue("any", user=None, key="batch:2") != first
    assert queue("any", user=None) != queue("any", user=None)


def test_a_change_made_while_its_job_runs_gets_a_job_of_its_own_afterwards(define_job, run_jobs):
    steps = []

    def work(progress, version):
        steps.append(f"start {version}")
        if version == 1:
            running.run(queue(name, user=None, key="batch:1", version=2).pk)
        steps.append(f"end {version}")

    name = define_job(work)
    queue(name, user=None, key="batch:1", version=1)
    run_jobs()
    assert steps == ["start 1", "end 1", "start 2", "end 2"]


@pytest.mark.parametrize("error", [Refused("The batch is signed."), InputError("The batch is signed.")])
def test_a_refusal_fails_the_job_for_good_with_its_message(define_job, run_jobs, error):
    job = queue(define_job(failing_with(error)), user=None)
    run_jobs()
    job.refresh_from_db()
    assert (job.status, job.error, job.attempts) == (Status.FAILED, "The batch is signed.", 1)


def test_a_fault_in_the_program_is_retried_at_doubling_pauses_and_then_given_up(define_job):
    job = queue(define_job(failing_with(KeyError("x"))), user=None)
    assert fail_repeatedly(job, 7) == [1, 2, 4, 8, 16, 32, 64]
    assert job.status == Status.WAITING
    fail_repeatedly(job, 1)
    assert (job.status, job.error) == (Status.FAILED, "KeyError: 'x'")


def test_an_outage_is_waited_out_however_long_it_takes(define_job):
    error = RuntimeError("No timestamp\0")
    error.__cause__ = ConnectionRefusedError()
    job = queue(define_job(failing_with(error)), user=None)
    assert fail_repeatedly(job, 12)[-1] == 120
    assert (job.status, job.error) == (Status.WAITING, "RuntimeError: No timestamp")


def test_a_job_does_not_start_before_its_pause_is_over(define_job):
    job = queue(define_job(failing_with(OSError())), user=None)
    Job.objects.update(due_at=timezone.now() + timedelta(minutes=1))
    running.run(job.pk)
    assert Job.objects.get().attempts == 0


def test_a_worker_given_up_for_dead_stops_and_leaves_the_row_to_its_successor(define_job):
    steps = []

    def work(progress):
        Job.objects.update(attempts=2, text="the successor's")
        progress(1, 2, "mine")
        steps.append("went on")

    running.run(queue(define_job(work), user=None).pk)
    assert steps == []
    assert Job.objects.values_list("status", "text").get() == ("running", "the successor's")


def test_a_failed_job_is_outstanding_until_a_later_one_takes_over_its_work(define_job, run_jobs):
    def work(progress, refuse):
        if refuse:
            raise Refused("No.")

    name = define_job(work)
    failed = queue(name, user=None, subject="batch:1", key="one", refuse=True)
    queue(name, user=None, subject="batch:2", key="two", refuse=False)
    run_jobs()
    assert list(outstanding()) == [failed]
    queue(name, user=None, subject="batch:1", key="one", refuse=False)
    run_jobs()
    assert list(outstanding()) == []


def test_a_job_that_somebody_waits_for_goes_ahead_of_bulk_jobs_and_of_those_that_they_queue(define_job):
    order = []

    def work(progress, what):
        order.append(what)
        if what == "first of many":
            queue(name, user=None, what="its consequence")

    name = define_job(work)
    many = [queue(name, user=None, bulk=True, what=what) for what in ("first of many", "second of many")]
    queue(name, user=None, key="batch:9", bulk=True, what="last of many")
    running.run_in_turn(many[0].pk)
    queue(name, user=None, what="an upload")
    queue(name, user=None, key="batch:9", what="a change to the last")
    running.run_in_turn(many[1].pk)
    assert order == ["first of many", "a change to the last", "an upload", "second of many"]
