"""The sweep, which resends lost jobs, and the periodic tasks. Several schedulers at once do no harm."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from functools import partial

from django.conf import settings
from django.utils import timezone

from labcal.jobs import broker, presence, registry, running
from labcal.jobs.models import Job, Pulse, Status
from labcal.jobs.repeating import Repeating

SWEEP_SECONDS = 0.5


@contextmanager
def scheduler() -> Iterator[None]:
    with ExitStack() as threads:
        threads.enter_context(presence.announced("scheduler"))
        threads.enter_context(Repeating(SWEEP_SECONDS, sweep, at_once=True))
        for task in registry.periodic_tasks():
            threads.enter_context(Repeating(min(task.seconds, 30), partial(run_if_due, task)))
        yield


def sweep() -> None:
    silent_since = timezone.now() - timedelta(seconds=settings.LABCAL_JOB_LEASE_SECONDS)
    abandoned = Job.objects.filter(status=Status.RUNNING, heartbeat_at__lt=silent_since)
    for job in abandoned.all():
        running.put_back(job, abandoned.filter(pk=job.pk), "The worker stopped while it ran this job.")

    # While the broker holds messages the workers are busy or away, and more copies would only pile up.
    waiting = list(running.startable().values_list("pk", flat=True)[:1000])
    if waiting and broker.backlog() == 0:
        for job_id in waiting:
            if not broker.send(job_id):
                break


def run_if_due(task: registry.Periodic) -> None:
    """The last run is a row, so a daily task still runs daily on a computer that is switched off every night."""
    now = timezone.now()
    pulse, first = Pulse.objects.get_or_create(name=f"task {task.name}", defaults={"at": now})
    # A last run in the future means that the clock was put back.
    due = first or not timedelta(0) <= now - pulse.at < timedelta(seconds=task.seconds)
    if not due or not Pulse.objects.filter(pk=pulse.pk, at=pulse.at).update(at=now):
        return
    row = Pulse.objects.filter(pk=pulse.pk)
    try:
        task.function()
    except Exception as error:
        row.update(error=ascii(error), at=now - timedelta(seconds=task.seconds))
        raise
    if pulse.error:
        row.update(error="")
