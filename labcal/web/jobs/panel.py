"""What jobs/progress.html shows of one subject's jobs."""

from datetime import datetime, timedelta
from typing import Any

from django.utils import timezone

from labcal.jobs import presence, queue
from labcal.jobs.models import Job, Status

SHOWN = 5


def panel(subject: str, since: datetime | None = None) -> dict[str, Any]:
    """Somebody is looking at the subject, so a job for it that was postponed starts now.

    `since` is when the page began to be read. It may lack the work of a job that was done after that, and loads again.
    """
    shown = queue.outstanding()
    if since:
        shown |= Job.objects.filter(status=Status.DONE, finished_at__gt=since)
    jobs = sorted(shown.filter(subject=subject), key=lambda job: (job.status != Status.RUNNING, job.pk))
    for job in jobs:
        if job.postponed:
            queue.hurry(job)
    waited_long = timezone.now() - timedelta(seconds=10)
    overdue = any(job.status == Status.WAITING and job.due_at < waited_long for job in jobs)
    return {
        "subject": subject,
        "jobs": jobs[:SHOWN],
        "more": len(jobs[SHOWN:]),
        "busy": any(job.unfinished or job.status == Status.DONE for job in jobs),
        # Most jobs end within a second. One that takes long needs less watching, and its buttons must hold still.
        "every": "400ms" if any(job.created_at > waited_long for job in jobs) else "2s",
        "no_worker": overdue and not presence.alive("worker"),
    }
