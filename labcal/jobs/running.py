"""Runs one job: claims its row, keeps its heartbeat, and records how it ended."""

import logging
import time
from contextvars import ContextVar
from datetime import timedelta

from django import db
from django.conf import settings
from django.db.models import F, QuerySet
from django.utils import timezone

from labcal.accounts.models import User
from labcal.audit.trail import Refused
from labcal.engine.errors import InputError
from labcal.jobs import registry
from labcal.jobs.models import UNFINISHED, Job, Status
from labcal.jobs.page_priority import give_way
from labcal.jobs.repeating import Repeating

logger = logging.getLogger(__name__)

MOST_FAILURES = 8
LONGEST_PAUSE_SECONDS = 120
PROGRESS_EVERY_SECONDS = 0.25
URGENT_EVERY_SECONDS = 0.1

in_bulk_job = ContextVar("in_bulk_job", default=False)


class Cancelled(BaseException):
    """Not an Exception, so that a job which carries on past one item's error still stops."""


class Progress:
    """What a job calls to say how far it is. The call raises once the job is cancelled."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.user: User | None = job.user
        self._next_write = 0.0

    def __call__(self, done: int, total: int, text: str = "") -> None:
        self.job.done, self.job.total, self.job.text = done, total, text
        if time.monotonic() < self._next_write:
            return
        if not _own_row(self.job).update(done=done, total=total, text=text, heartbeat_at=timezone.now()):
            raise Cancelled
        self._next_write = time.monotonic() + PROGRESS_EVERY_SECONDS


def run(job_id: int) -> None:
    """Does nothing unless the job is waiting and due, so a message may be delivered any number of times."""
    job = _claim(job_id)
    if job is None:
        return
    row, outer = _own_row(job), in_bulk_job.set(job.bulk)
    try:
        with Repeating(settings.LABCAL_JOB_LEASE_SECONDS / 4, lambda: row.update(heartbeat_at=timezone.now())):
            if job.bulk:
                give_way()
            registry.find(job.name)(Progress(job), **job.arguments)
    except Cancelled:
        pass
    except (Refused, InputError) as refusal:
        row.update(status=Status.FAILED, finished_at=timezone.now(), error=_storable(str(refusal)))
    except Exception as error:
        logger.exception("Job %s (%s) failed", job.pk, job.name)
        if not db.connection.in_atomic_block:
            db.close_old_connections()
        put_back(job, row, f"{type(error).__name__}: {error}", for_ever=_is_outage(error))
    else:
        # A cancellation that came too late is overruled: the work is done.
        Job.objects.filter(pk=job.pk, attempts=job.attempts).update(
            status=Status.DONE, finished_at=timezone.now(), error="", done=job.total, total=job.total, text=job.text
        )
    finally:
        in_bulk_job.reset(outer)


def run_in_turn(job_id: int) -> None:
    """What a worker does with a message. The broker keeps strict order, so urgent jobs jump the queue here."""
    _run_urgent()
    while long := startable().filter(bulk=False).values_list("pk", flat=True).first():
        _run_beside_urgent(long)
        _run_urgent()
    _run_beside_urgent(job_id)


def run_waiting() -> None:
    """Runs, in this thread, every job that is due or was put off, and every job that those queue."""
    while job := startable().first() or (put_off().update(due_at=timezone.now()) and startable().first()):
        run(job.pk)


def put_off() -> QuerySet[Job]:
    """The jobs that wait for more changes, as against those that wait out an error."""
    return Job.objects.filter(status=Status.WAITING, due_at__gt=timezone.now(), error="")


def startable() -> QuerySet[Job]:
    busy_keys = Job.objects.filter(status=Status.RUNNING).exclude(key="").values("key")
    return (
        Job.objects.filter(status=Status.WAITING, due_at__lte=timezone.now()).exclude(key__in=busy_keys).order_by("pk")
    )


def put_back(job: Job, row: QuerySet[Job], error: str, *, for_ever: bool = False) -> None:
    """Tries again after a pause that doubles. A fault of labcal's own is given up on in the end."""
    now, failures, error = timezone.now(), job.failures + 1, _storable(error)
    if failures >= MOST_FAILURES and not for_ever:
        row.update(status=Status.FAILED, finished_at=now, failures=failures, error=error)
    else:
        pause = timedelta(seconds=min(2**job.failures, LONGEST_PAUSE_SECONDS))
        row.update(status=Status.WAITING, due_at=now + pause, failures=failures, error=error)


def _run_urgent() -> None:
    """The short jobs that somebody is waiting for, such as an upload's calculation or a signature's report."""
    long = registry.long_jobs()
    while urgent := startable().filter(bulk=False).exclude(name__in=long).values_list("pk", flat=True).first():
        run(urgent)


def _run_beside_urgent(job_id: int) -> None:
    """While this job runs, a second thread takes the urgent ones."""
    with Repeating(URGENT_EVERY_SECONDS, _run_urgent):
        run(job_id)


def _claim(job_id: int) -> Job | None:
    now = timezone.now()
    due = Job.objects.filter(pk=job_id, status=Status.WAITING, due_at__lte=now)
    try:
        with db.transaction.atomic():
            if due.update(status=Status.RUNNING, attempts=F("attempts") + 1, heartbeat_at=now, done=0, text=""):
                return Job.objects.select_related("user").get(pk=job_id)
    except db.IntegrityError:
        pass  # Another job with its key is running. The sweep sends this one again.
    return None


def _own_row(job: Job) -> QuerySet[Job]:
    return Job.objects.filter(pk=job.pk, attempts=job.attempts, status__in=UNFINISHED)


def _is_outage(error: BaseException | None) -> bool:
    """Whether a disk, the network or the database failed. Those come back, however long it takes."""
    while error is not None:
        if isinstance(error, OSError | db.OperationalError | db.InterfaceError):
            return True
        error = error.__cause__ or error.__context__
    return False


def _storable(text: str) -> str:
    return text.replace("\0", "").encode("utf-8", "replace").decode("utf-8")
