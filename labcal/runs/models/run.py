"""Runs and their samples as they stand now. What the export said is in `Import`."""

from typing import Any

import msgspec
from django.db import models

from labcal.audit.records import Permanent
from labcal.engine import peaks as engine
from labcal.methods.models import Method
from labcal.readers.columns import SAMPLE_COLUMNS
from labcal.runs.models.batch import Batch, PartOfBatch
from labcal.runs.models.raw import Import


def run_types() -> list[tuple[str, str]]:
    """The choices, as a callable so that a new type needs no migration."""
    return list(engine.RUN_TYPE_NAMES.items())


class PrepBatch(Permanent):
    """An extraction. Its blank, LCS and spikes govern its samples in whichever batch they were injected."""

    method = models.ForeignKey(Method, models.PROTECT, related_name="prep_batches")
    name = models.TextField()

    class Meta:
        verbose_name = "preparation batch"
        verbose_name_plural = "preparation batches"
        constraints = [models.UniqueConstraint(fields=["method", "name"], name="prep_batch_name")]

    def __str__(self) -> str:
        return self.name


class Sample(PartOfBatch):
    """A sample as one batch knows it.

    Names such as "Blank" recur, so the same name in two batches is one sample only within a preparation batch.
    """

    batch = models.ForeignKey(Batch, models.PROTECT, related_name="samples")
    name = models.TextField()
    prep_batch = models.ForeignKey(
        PrepBatch, models.PROTECT, null=True, related_name="samples", verbose_name="preparation batch"
    )
    matrix = models.TextField(blank=True)
    sample_amount = models.FloatField(null=True)
    extract_volume = models.FloatField(null=True)
    moisture = models.FloatField("% moisture", null=True)
    more = models.JSONField(null=True)  # the facts that have no column of their own, where the sample has any

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.name

    @property
    def facts(self) -> dict[str, Any]:
        """Its value for each column of a sample sheet, as the engine's `Run` has them."""
        values = {field: getattr(self, field) for field in ("sample_amount", "extract_volume", "moisture")}
        values |= {"prep_batch": self.prep_batch and self.prep_batch.name, "matrix": self.matrix or None}
        run = msgspec.convert({"name": self.name} | values | (self.more or {}), engine.Run)
        return {field: getattr(run, field) for field in SAMPLE_COLUMNS}


class Run(PartOfBatch):
    """An injection or a track. The method's run rules apply on top, unless it was labelled by hand."""

    batch = models.ForeignKey(Batch, models.PROTECT, related_name="runs")
    source = models.ForeignKey(Import, models.PROTECT, related_name="+", verbose_name="import")
    position = models.PositiveIntegerField()
    name = models.TextField()
    sample = models.ForeignKey(Sample, models.PROTECT, related_name="runs")
    acquired = models.DateTimeField(null=True)
    type = models.CharField(max_length=20, choices=run_types)
    level = models.TextField(blank=True)
    relabelled = models.BooleanField("labelled by hand", default=False)
    dilution = models.FloatField(default=1.0)
    parent = models.TextField(blank=True)
    voided = models.BooleanField(default=False)

    class Meta:
        ordering = ["position"]
        constraints = [models.UniqueConstraint(fields=["batch", "name"], name="run_name")]

    def __str__(self) -> str:
        return self.name


class Nominal(PartOfBatch):
    """The actual concentration of a compound in a standard or a spike, in place of the export's or the method's."""

    batch = models.ForeignKey(Batch, models.PROTECT, related_name="nominals")
    run = models.TextField()
    compound = models.TextField()
    value = models.FloatField("concentration")

    class Meta:
        verbose_name = "actual concentration"
        constraints = [models.UniqueConstraint(fields=["batch", "run", "compound"], name="one_nominal")]

    def __str__(self) -> str:
        return f"{self.compound} in {self.run}"
