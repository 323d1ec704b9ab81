"""The signal files that a batch uses."""

from django.db import models

from labcal.runs.models.batch import Batch, PartOfBatch


class SignalFile(PartOfBatch):
    batch = models.ForeignKey(Batch, models.PROTECT, related_name="signal_files")
    name = models.CharField(max_length=255)
    sha256 = models.CharField("SHA-256", max_length=64)
    digest = models.CharField("hash of the signal", max_length=64, db_index=True, blank=True)
    run = models.TextField(blank=True)

    def __str__(self) -> str:
        return f"Signal file {self.name}"
