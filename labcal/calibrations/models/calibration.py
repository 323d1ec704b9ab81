"""A calibration, and what was chosen for it on the day."""

from django.db import models

from labcal.methods.models import StandardLot
from labcal.runs.models import Batch, PartOfBatch


class Calibration(PartOfBatch):
    """The standards of one batch, which later batches are quantified against.

    It is reviewed, versioned and signed with that batch, which need hold nothing else.
    """

    batch = models.OneToOneField(Batch, models.PROTECT, related_name="calibration")
    acquired = models.DateTimeField(
        "last standard", null=True, db_index=True, help_text="Empty once all its standards were relabelled."
    )

    class Meta:
        ordering = ["-acquired", "-id"]

    def __str__(self) -> str:
        return f"Calibration {self.number}"

    @property
    def number(self) -> str:
        return self.number_of(self.batch_id)

    @staticmethod
    def number_of(batch_id: int) -> str:
        return f"C-{batch_id:05d}"


class CurveSetting(PartOfBatch):
    """An empty field leaves the method's setting."""

    batch = models.ForeignKey(Batch, models.PROTECT, related_name="curve_settings")
    compound = models.TextField()
    model = models.CharField(max_length=20, blank=True)
    origin = models.CharField(max_length=10, blank=True)
    weighting = models.CharField(max_length=10, blank=True)
    internal_standard = models.TextField(blank=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["batch", "compound"], name="one_curve_setting")]

    def __str__(self) -> str:
        return f"Curve of {self.compound}"


class Exclusion(PartOfBatch):
    batch = models.ForeignKey(Batch, models.PROTECT, related_name="exclusions")
    compound = models.TextField()
    run = models.TextField()
    reason = models.TextField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["batch", "compound", "run"], name="one_exclusion")]

    def __str__(self) -> str:
        return f"{self.run} left out of {self.compound}"


class LotUse(PartOfBatch):
    batch = models.ForeignKey(Batch, models.PROTECT, related_name="lot_uses")
    lot = models.ForeignKey(StandardLot, models.PROTECT, related_name="uses")

    class Meta:
        verbose_name = "standard lot used"
        constraints = [models.UniqueConstraint(fields=["batch", "lot"], name="one_lot_use")]

    def __str__(self) -> str:
        return f"Lot {self.lot}"
