"""Lots of calibration standards."""

from django.db import models
from django.utils import timezone

from labcal.audit.records import Editable


class StandardLot(Editable):
    name = models.CharField("lot number", max_length=100, unique=True, help_text="As on the vial or in the log.")
    description = models.CharField(max_length=200, blank=True, help_text="What it holds, and its supplier.")
    expires = models.DateField("expiry date", null=True, blank=True, help_text="The last day on which it may be used.")
    certificate = models.ForeignKey("audit.Attachment", models.PROTECT, null=True, blank=True, related_name="+")

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    @property
    def expired(self) -> bool:
        return self.expires is not None and self.expires < timezone.localdate()
