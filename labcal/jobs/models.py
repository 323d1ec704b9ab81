"""Jobs are rows first: the broker only carries their numbers, so it may lose or repeat a message."""

from django.conf import settings
from django.db import models
from django.utils import timezone


class Status(models.TextChoices):
    WAITING = "waiting"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"
    CANCELLED = "cancelled"


UNFINISHED = (Status.WAITING, Status.RUNNING)


class Job(models.Model):
    name = models.CharField(max_length=100)
    arguments = models.JSONField(default=dict)
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    subject = models.CharField(max_length=100, blank=True, db_index=True)
    title = models.TextField()
    key = models.CharField(max_length=200, blank=True, db_index=True)
    bulk = models.BooleanField(default=False)
    status = models.CharField(max_length=10, choices=Status, default=Status.WAITING, db_index=True)

    created_at = models.DateTimeField(default=timezone.now)
    due_at = models.DateTimeField(default=timezone.now)
    heartbeat_at = models.DateTimeField(null=True)
    finished_at = models.DateTimeField(null=True)
    # Counts every start, so that a worker given up for dead cannot write over its successor.
    attempts = models.PositiveIntegerField(default=0)
    failures = models.PositiveIntegerField(default=0)
    error = models.TextField(blank=True)

    done = models.PositiveBigIntegerField(default=0)
    total = models.PositiveBigIntegerField(default=0)
    text = models.TextField(blank=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["key"], condition=models.Q(status="running") & ~models.Q(key=""), name="one_running_job_a_key"
            )
        ]

    def __str__(self) -> str:
        return self.title

    @property
    def unfinished(self) -> bool:
        return self.status in UNFINISHED

    @property
    def postponed(self) -> bool:
        return self.status == Status.WAITING and not self.error and self.due_at > timezone.now()

    @property
    def stopped(self) -> bool:
        """It ended without doing its work, and may be retried."""
        return self.status in (Status.FAILED, Status.CANCELLED)


class Pulse(models.Model):
    """When a worker, the scheduler or a periodic task was last heard from."""

    name = models.CharField(max_length=200, primary_key=True)
    at = models.DateTimeField()
    error = models.TextField(blank=True)

    def __str__(self) -> str:
        return self.name
