"""Stored evaluations, and the slim rows that lists and charts read in their place."""

import hashlib
import zlib
from functools import lru_cache
from typing import TYPE_CHECKING
from weakref import WeakValueDictionary

from django.db import models
from django.utils import timezone

from labcal.audit.records import Editable, Permanent, PermanentRow
from labcal.audit.trail import Refused
from labcal.calibrations.models.calibration import Calibration
from labcal.methods.models import MethodVersion
from labcal.runs.models import Batch, OfBatch

if TYPE_CHECKING:
    from labcal.calibrations.snapshot import Snapshot

VERDICTS = [(verdict, verdict.capitalize()) for verdict in ("accepted", "qualified", "incomplete", "rejected")]


class Evaluation(OfBatch, Permanent):
    """One judgement of one version of a batch. Recalculating adds another."""

    batch = models.ForeignKey(Batch, models.PROTECT, related_name="evaluations")
    number = models.PositiveIntegerField()
    batch_version = models.PositiveIntegerField()
    method_version = models.ForeignKey(MethodVersion, models.PROTECT, related_name="+")
    calibration = models.ForeignKey(Calibration, models.PROTECT, null=True, related_name="evaluations")
    cause = models.TextField()
    at = models.DateTimeField(default=timezone.now)
    software = models.CharField(max_length=40)
    sha256 = models.CharField("SHA-256", max_length=64)  # of the snapshot
    inputs_hash = models.CharField(max_length=64)
    calibration_hash = models.CharField(max_length=64, blank=True)  # of the standards, choices and lots used

    verdict = models.CharField(max_length=10, choices=VERDICTS)
    calibration_failed = models.BooleanField()
    qc_failed = models.BooleanField("QC failed")
    findings = models.PositiveIntegerField()
    questions = models.PositiveIntegerField("integrity questions")
    runs = models.PositiveIntegerField()
    compounds = models.PositiveIntegerField()
    has_ccv = models.BooleanField("has a CCV")

    class Meta:
        ordering = ["batch_id", "number"]
        constraints = [models.UniqueConstraint(fields=["batch", "number"], name="evaluation_number")]

    def __str__(self) -> str:
        return f"Calculation {self.number} of {Batch.number_of(self.batch_id)}"

    def snapshot_bytes(self) -> bytes:
        """The canonical JSON that `sha256` is the hash of."""
        return _checked_bytes(self.pk, self.sha256)

    @property
    def snapshot(self) -> "Snapshot":
        return _snapshot(self.pk, self.sha256)


class SnapshotData(Permanent):
    """Apart from `Evaluation`, so that no list loads it. Compressed, because it shrinks about tenfold."""

    evaluation = models.OneToOneField(Evaluation, models.PROTECT, related_name="+")
    deflated = models.BinaryField()

    class Meta:
        verbose_name = "snapshot"

    def __str__(self) -> str:
        return f"Snapshot of {self.evaluation}"

    @property
    def subject(self) -> str:
        return self.evaluation.subject


def _checked_bytes(pk: int, sha256: str) -> bytes:
    deflated = SnapshotData.objects.filter(evaluation_id=pk).values_list("deflated", flat=True).first()
    try:
        data = zlib.decompress(deflated or b"")
    except zlib.error:
        data = b""
    if hashlib.sha256(data).hexdigest() != sha256:
        raise Refused("This evaluation no longer matches its hash, so it is not shown. Verify the audit trail.")
    return data


# Pages hold on to more snapshots than a worker should, and what they hold need not be decoded again.
_held: "WeakValueDictionary[tuple[int, str], Snapshot]" = WeakValueDictionary()


@lru_cache(maxsize=8)
def _snapshot(pk: int, sha256: str) -> "Snapshot":
    from labcal.calibrations.snapshot import Snapshot  # it loads the readers, which start-up does not need

    return _held.get((pk, sha256)) or _held.setdefault((pk, sha256), Snapshot.decode(_checked_bytes(pk, sha256)))


class Standing(OfBatch, Editable):
    """Which evaluation speaks for a batch now. A batch has none until its first calculation ends."""

    batch = models.OneToOneField(Batch, models.PROTECT, related_name="standing")
    batch_version = models.PositiveIntegerField()
    evaluation = models.OneToOneField(Evaluation, models.PROTECT, null=True, related_name="standing")
    problem = models.TextField("why it cannot be evaluated", blank=True)
    awaited = models.TextField("recalculation awaited because", blank=True)
    # An approved batch keeps its signed evaluation. These two say what a recalculation would change.
    affected = models.TextField("affected because", blank=True)
    affected_by = models.ForeignKey(Evaluation, models.PROTECT, null=True, related_name="+")

    class Meta:
        indexes = [models.Index(fields=["batch"], condition=models.Q(affected__gt=""), name="affected_batches")]

    def __str__(self) -> str:
        return f"Standing of {Batch.number_of(self.batch_id)}"

    @property
    def is_current(self) -> bool:
        """False while a change waits for its recalculation."""
        if not self.batch.is_open:
            return True
        return self.batch_version == self.batch.version and not self.awaited

    def check_open(self) -> None:
        signed = Standing.objects.filter(pk=self.pk, batch__status=Batch.Status.APPROVED).first()
        if signed and (signed.evaluation_id, signed.batch_id) != (self.evaluation_id, self.batch_id):
            signed.batch.require_open()


class TrendPoint(PermanentRow):
    """A figure for control charts and studies. Those that count have `evaluation__standing` set."""

    evaluation = models.ForeignKey(Evaluation, models.PROTECT, related_name="trend_points", db_index=False)
    kind = models.CharField(max_length=20)
    compound = models.TextField()
    run = models.TextField(blank=True)
    at = models.DateTimeField()
    value = models.FloatField(null=True)
    low = models.FloatField(null=True)
    high = models.FloatField(null=True)

    class Meta:
        indexes = [models.Index(fields=["evaluation", "kind", "compound"])]

    def __str__(self) -> str:
        return f"{self.kind} of {self.compound}"

    @property
    def subject(self) -> str:
        return self.evaluation.subject
