"""What came from the instrument. None of it ever changes."""

from functools import cached_property

import msgspec
from django.conf import settings
from django.db import models
from django.utils import timezone

from labcal.audit.records import Permanent, PermanentRow
from labcal.engine.peaks import PeakTable
from labcal.runs.models.batch import Batch, OfBatch


class SourceFile(Permanent):
    """An uploaded export: its name, and its bytes under their SHA-256."""

    name = models.CharField(max_length=255)
    stored = models.ForeignKey("audit.StoredFile", models.PROTECT, related_name="+")
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return self.name

    @property
    def sha256(self) -> str:
        return self.stored.sha256


class Import(OfBatch, Permanent):
    """One reading of one or more exports into a batch."""

    batch = models.ForeignKey(Batch, models.PROTECT, related_name="imports")
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    at = models.DateTimeField(default=timezone.now)
    fingerprint = models.CharField(max_length=64, db_index=True)  # of the files' hashes and the sheet chosen
    options = models.TextField()  # JSON of `ReadOptions`
    time_zone = models.CharField(max_length=64)
    formats = models.TextField()
    text = models.TextField()  # JSON of the `PeakTable` as read, without its peaks

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"Import into {Batch.number_of(self.batch_id)}"

    @cached_property
    def outline(self) -> PeakTable:
        """The runs, compounds and warnings as they were read."""
        return msgspec.json.decode(self.text, type=PeakTable)


class ImportFile(Permanent):
    source = models.ForeignKey(Import, models.PROTECT, related_name="files")
    file = models.ForeignKey(SourceFile, models.PROTECT, related_name="uses")

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.file.name

    @property
    def subject(self) -> str:
        return self.source.subject


class Peak(PermanentRow):
    """One compound in one run, as imported. The fields are those of the engine's `Peak`."""

    source = models.ForeignKey(Import, models.PROTECT, related_name="peaks")
    run = models.TextField()
    compound = models.TextField()
    area = models.FloatField(null=True)
    height = models.FloatField(null=True)
    rt = models.FloatField(null=True)
    nominal = models.FloatField(null=True)
    reported = models.FloatField(null=True)
    reported_step = models.FloatField(null=True)
    manual = models.BooleanField()
    excluded = models.BooleanField()
    ions = models.TextField(blank=True)  # JSON
    file = models.TextField(blank=True)
    line = models.IntegerField(null=True)
    sheet = models.TextField(blank=True)
    more = models.JSONField(null=True)  # the fields that have no column of their own, where the peak has any

    def __str__(self) -> str:
        return f"{self.compound} in {self.run}"

    @property
    def subject(self) -> str:
        return self.source.subject
