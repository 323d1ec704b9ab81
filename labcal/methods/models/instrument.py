"""Instruments, their maintenance, and what their watched folders held."""

from typing import TYPE_CHECKING

import msgspec
from django.conf import settings
from django.db import models
from django.utils import timezone

from labcal.audit.records import Editable, Permanent
from labcal.methods.models.method import Method

if TYPE_CHECKING:
    from labcal.readers import ReadOptions


class Instrument(Editable):
    name = models.CharField(max_length=100, unique=True, help_text="What the lab calls it, such as GCMS-2.")
    description = models.CharField(max_length=200, blank=True, help_text="Make, model and serial number.")
    active = models.BooleanField("in use", default=True, help_text="Only an instrument in use takes new batches.")
    options = models.TextField("saved way of reading exports", default="{}")  # JSON of `ReadOptions`

    watched_folder = models.CharField(
        max_length=500, blank=True, help_text="The full path on the server. Leave it empty to watch nothing."
    )
    watched_method = models.ForeignKey(
        Method,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        verbose_name="method for watched exports",
        help_text="Each export is judged by this method's version in force.",
    )
    watched_analyst = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        verbose_name="analyst for watched exports",
        help_text="The batches land in this person's queue.",
    )

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    @property
    def read_options(self) -> "ReadOptions":
        """The answers and the column mapping saved for this instrument's exports."""
        from labcal.readers import ReadOptions  # the readers are slow to load, and most pages need none

        return msgspec.json.decode(self.options, type=ReadOptions)


class Maintenance(Editable):
    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="maintenance")
    at = models.DateTimeField("done at", help_text="When the work was finished, in the lab's time zone.")
    description = models.TextField("work done", help_text="Such as: column trimmed, source cleaned.")
    ends_calibration = models.BooleanField(
        "ends the calibration", default=False, help_text="Runs acquired after this need a new calibration."
    )
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", verbose_name="recorded by")

    class Meta:
        ordering = ["-at", "-id"]
        verbose_name_plural = "maintenance"

    def __str__(self) -> str:
        return self.description

    @property
    def subject(self) -> str:
        return f"instrument:{self.instrument_id}"


class WatchedFile(Permanent):
    """One attempt to import a file from a watched folder."""

    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="watched_files")
    name = models.TextField()  # empty for the folder itself
    stamp = models.CharField(
        max_length=64
    )  # the file's size and time, and for a failure the settings it was tried with
    batch_id = models.PositiveBigIntegerField(null=True)  # not a foreign key, because batches depend on this app
    problem = models.TextField(blank=True)
    newer_file_id = models.PositiveBigIntegerField(null=True)  # the stored file, where it outdates that batch's export
    at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["-id"]
        indexes = [models.Index(fields=["instrument", "name"])]

    def __str__(self) -> str:
        return self.name or "The folder"

    @property
    def subject(self) -> str:
        return f"instrument:{self.instrument_id}"
