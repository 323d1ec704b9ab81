"""A batch and its versions."""

import re
from functools import cached_property
from typing import Any

import msgspec
from django.conf import settings
from django.db import connection, models
from django.utils import timezone

from labcal.audit.records import Editable, Permanent
from labcal.audit.trail import Refused
from labcal.engine.phrases import listed
from labcal.methods.models import Instrument, MethodVersion
from labcal.runs.state import State


class Status(models.TextChoices):
    DRAFT = "draft", "With the analyst"
    SUBMITTED = "submitted", "Awaiting review"
    RETURNED = "returned", "Returned"
    APPROVED = "approved", "Approved"
    AMENDING = "amending", "Being amended"
    WITHDRAWN = "withdrawn", "Withdrawn"


class Batch(Editable):
    """The runs of one sequence on one instrument."""

    Status = Status

    name = models.CharField(max_length=200)
    method_version = models.ForeignKey(MethodVersion, models.PROTECT, related_name="batches")
    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="batches")
    analyst = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="batches")
    imported_at = models.DateTimeField(default=timezone.now)
    started = models.DateTimeField("first injection", help_text="The time of the import, where runs have no times.")
    ended = models.DateTimeField("last injection")
    timed = models.BooleanField("runs have times")
    status = models.CharField(max_length=10, choices=Status, default=Status.DRAFT)
    status_since = models.DateTimeField(default=timezone.now)
    version = models.PositiveIntegerField(default=1)
    fallback = models.ForeignKey(
        "self", models.PROTECT, null=True, related_name="+", verbose_name="earlier calibration fallen back to"
    )

    class Meta:
        ordering = ["-id"]
        verbose_name_plural = "batches"
        indexes = [models.Index(fields=["status", "status_since"]), models.Index(fields=["instrument", "started"])]

    def __str__(self) -> str:
        return f"{self.number} {self.name}"

    @property
    def number(self) -> str:
        return self.number_of(self.pk)

    @staticmethod
    def number_of(pk: int) -> str:
        return f"B-{pk:05d}"

    @staticmethod
    def id_in(text: str) -> int | None:
        """The id in a batch number as people type it: B-00012, b12 or 12."""
        found = re.fullmatch(r"(?:B-?)?([0-9]{1,12})", text.strip(), re.IGNORECASE)
        return int(found[1]) if found else None

    @property
    def is_open(self) -> bool:
        return self.status not in (Status.APPROVED, Status.WITHDRAWN)

    def require_open(self) -> None:
        if self.status == Status.APPROVED:
            raise Refused(f"{self.number} is approved and cannot change. Open an amendment to correct it.")
        if self.status == Status.WITHDRAWN:
            raise Refused(f"{self.number} is withdrawn and cannot change.")

    def check_open(self) -> None:
        stored = Batch.objects.filter(pk=self.pk).first() if self.pk else None
        if stored is None or stored.is_open:
            return
        changed = {f.name for f in self._meta.fields if getattr(self, f.attname) != getattr(stored, f.attname)}
        amending = (stored.status, self.status) == (Status.APPROVED, Status.AMENDING)
        if not (amending and changed <= {"status", "status_since"}):
            stored.require_open()

    def delete(self, *args: Any, **kwargs: Any) -> tuple[int, dict[str, int]]:
        raise Refused("A batch is never deleted. Withdraw it instead.")


class OfBatch:
    """Files a record's events under its batch."""

    batch_id: int

    @property
    def subject(self) -> str:
        return f"batch:{self.batch_id}"


class PartOfBatch(OfBatch, Editable):
    """An editable row that is closed together with its batch."""

    class Meta:
        abstract = True

    def check_open(self) -> None:
        # Ask the database: the batch in memory may be older than its approval, or not the row's stored one.
        # In plain SQL, because an import asks for each of its runs and samples.
        with connection.cursor() as cursor:
            cursor.execute(
                f'SELECT id FROM "{Batch._meta.db_table}" WHERE status IN (%s, %s) '
                f'AND id IN (%s, (SELECT batch_id FROM "{self._meta.db_table}" WHERE id = %s))',
                [Status.APPROVED.value, Status.WITHDRAWN.value, self.batch_id, self.pk],
            )
            closed = cursor.fetchone()
        if closed:
            Batch.objects.get(pk=closed[0]).require_open()


class BatchVersion(OfBatch, Permanent):
    """A batch and its calibration as one change left them."""

    batch = models.ForeignKey(Batch, models.PROTECT, related_name="versions")
    number = models.PositiveIntegerField()
    kind = models.CharField(max_length=20)
    summary = models.TextField()  # a line for each thing that changed
    reason = models.TextField()
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    at = models.DateTimeField(default=timezone.now)
    cleared = models.TextField("failures that it cleared", blank=True)  # a line for each
    after_qc_failure = models.BooleanField("made after QC had failed", default=False)
    evidence = models.ForeignKey("audit.Attachment", models.PROTECT, null=True, related_name="+")
    signature = models.ForeignKey("audit.Signature", models.PROTECT, null=True, related_name="+")
    text = models.TextField()  # JSON of `State`

    class Meta:
        ordering = ["batch_id", "number"]
        constraints = [models.UniqueConstraint(fields=["batch", "number"], name="batch_version_number")]
        indexes = [models.Index(fields=["at"], condition=models.Q(cleared__gt=""), name="clearing_versions")]

    def __str__(self) -> str:
        return f"Version {self.number} of {Batch.number_of(self.batch_id)}"

    @property
    def headline(self) -> str:
        """What was corrected, for the trail."""
        return f"{self}: {listed(self.lines)}" if self.number > 1 and self.summary else ""

    @cached_property
    def state(self) -> State:
        return msgspec.json.decode(self.text, type=State)

    @property
    def lines(self) -> list[str]:
        return self.summary.splitlines()

    @property
    def cleared_lines(self) -> list[str]:
        return self.cleared.splitlines()
