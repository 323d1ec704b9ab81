"""Queue, cancel and retry a job."""

from datetime import timedelta
from typing import Any

from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet
from django.utils import timezone

from labcal.accounts.models import User
from labcal.accounts.rights import Right, require
from labcal.audit.trail import Forbidden, Refused, acting, record
from labcal.jobs import registry
from labcal.jobs.models import UNFINISHED, Job, Status
from labcal.jobs.running import in_bulk_job, put_off

RETRY_RIGHTS = (Right.SUBMIT, Right.REVIEW, Right.MANAGE_LAB)


def queue(
    name: str,
    /,
    *,
    user: User | None,
    subject: str = "",
    title: str = "",
    key: str | None = None,
    bulk: bool = False,
    **arguments: Any,
) -> Job:
    """Writes the job in the caller's transaction and sends it on commit.

    Jobs with one key do the same work. A waiting one is reused. A running one is not, since it may have read
    what the caller has just changed: the new job starts when it ends.

    A `bulk` job is one of many. It gives way to those that somebody is waiting for, and so do the jobs that it queues.
    """
    with transaction.atomic(savepoint=False):
        # The lock keeps workers off the reused job until the caller's changes are committed.
        waiting = Job.objects.select_for_update().filter(key=key, status=Status.WAITING).first() if key else None
        job = waiting or Job(name=name, key=key or "", bulk=True)
        job.bulk = job.bulk and (bulk or in_bulk_job.get())
        job.user, job.subject, job.title, job.arguments = user, subject, title or name, arguments
        job.due_at = timezone.now()
        job.save()
        _send_on_commit(job)
    return job


def postpone(job: Job, seconds: float) -> None:
    """Lets a bulk job that has just been queued wait, so that one run of it covers further changes too."""
    if job.bulk:
        job.due_at = timezone.now() + timedelta(seconds=seconds)
        job.save(update_fields=["due_at"])


def hurry(job: Job) -> None:
    """Starts a postponed job now, and ahead of bulk work, because somebody wants its result."""
    now = timezone.now()
    if put_off().filter(pk=job.pk).update(due_at=now, bulk=False):
        job.due_at = now
        _send_on_commit(job)


def cancel(user: User, job: Job) -> None:
    """A running job stops at its next report of progress. What it has committed stays. A failed one is given up."""
    with acting(user):
        if not may_cancel(user, job):
            raise Forbidden("Only the person who started a job, or an administrator, can cancel it.")
        undone = Job.objects.filter(pk=job.pk, status__in=(*UNFINISHED, Status.FAILED))
        if not undone.update(status=Status.CANCELLED, finished_at=timezone.now(), error=""):
            raise Refused("This job has already ended.")
        job.refresh_from_db()
        if react := registry.on_cancel(job.name):
            react(user, **job.arguments)
        record("job cancelled", job.subject, job=job.pk, title=job.title)


def retry(user: User, job: Job) -> None:
    """Starts a failed or cancelled job again, or ends the pause of one that is waiting out an error."""
    with acting(user):
        require(user, *RETRY_RIGHTS)
        idle = Job.objects.filter(pk=job.pk).exclude(status__in=(Status.RUNNING, Status.DONE))
        if not idle.update(status=Status.WAITING, due_at=timezone.now(), finished_at=None, failures=0, error=""):
            raise Refused("This job is running or already done.")
        record("job retried", job.subject, job=job.pk, title=job.title)
        _send_on_commit(job)
    job.refresh_from_db()


def may_cancel(user: User, job: Job) -> bool:
    return user.can(Right.MANAGE_LAB) or (user.is_active and job.user_id == user.pk)


def outstanding() -> QuerySet[Job]:
    """Jobs under way, and those that stopped short and whose work no later job has taken over."""
    later = Job.objects.filter(name=OuterRef("name"), key=OuterRef("key"), pk__gt=OuterRef("pk"))
    stopped = Job.objects.filter(
        ~Exists(later.filter(subject=OuterRef("subject"))), status__in=(Status.FAILED, Status.CANCELLED)
    )
    return Job.objects.filter(status__in=UNFINISHED) | stopped


def _send_on_commit(job: Job) -> None:
    from labcal.jobs.broker import send  # Celery is slow to import, and most commands never need it

    # The sweep sends a postponed job when it is due.
    transaction.on_commit(lambda: job.due_at <= timezone.now() and send(job.pk))
