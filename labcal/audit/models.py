"""The trail's events, and the permanent records that belong to no one part: files, attachments and signatures."""

import json
from typing import Any, NoReturn

from django.conf import settings
from django.core.files.storage import default_storage
from django.db import models
from django.utils import timezone

from labcal.audit.canonical import digest, moment
from labcal.audit.records import Permanent, RecordQuerySet
from labcal.audit.trail import OutsideTrail, Refused


class Event(models.Model):
    """One link of the chain. Only `trail.append_event` writes these."""

    number = models.BigIntegerField(primary_key=True)
    at = models.DateTimeField(db_index=True)
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    username = models.TextField()
    action = models.TextField()
    subject = models.TextField()
    reason = models.TextField()
    # The record that was written, if one was; the first of them, if many were.
    table = models.TextField()
    row = models.BigIntegerField()
    # Canonical JSON, as text: jsonb would respell it.
    details = models.TextField()
    salt = models.CharField(max_length=32)
    link = models.CharField(max_length=64)

    objects = RecordQuerySet.as_manager()

    class Meta:
        ordering = ["number"]
        indexes = [
            models.Index(fields=["subject", "number"], name="event_by_subject"),
            models.Index(fields=["table", "row", "number"], name="event_by_row"),
            models.Index(fields=["action", "number"], name="event_by_action"),
        ]

    def __str__(self) -> str:
        return f"event {self.number}"

    def save_base(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise OutsideTrail("Events are added by `trail.record`, and never changed.")

    @property
    def data(self) -> dict[str, Any]:
        try:
            return dict(json.loads(self.details))
        except (TypeError, ValueError):  # the trail must stay readable when it has been tampered with
            return {"unreadable": self.details}


class Wording(models.Model):
    """The words that an event's row shows, which `audit.search` keeps. They are no record, and no part of the chain."""

    event = models.OneToOneField(Event, models.DO_NOTHING, primary_key=True, db_constraint=False)
    record = models.TextField()  # the name of its subject, which can change
    text = models.TextField()

    def __str__(self) -> str:
        return self.text


class DamagedFile(Refused):
    """A stored file is missing, or is not what was stored."""


class StoredFile(Permanent):
    """Bytes in the file store, kept under their hash."""

    sha256 = models.CharField("SHA-256", max_length=64, unique=True)
    size = models.BigIntegerField("size in bytes")

    def __str__(self) -> str:
        return self.sha256

    @property
    def path(self) -> str:
        return f"{self.sha256[:2]}/{self.sha256}"

    def read(self) -> bytes:
        try:
            with default_storage.open(self.path) as file:
                data: bytes = file.read()
        except FileNotFoundError:
            raise DamagedFile(f"The stored file {self.path} is missing. Restore it from a backup.") from None
        if digest(data) != self.sha256:
            raise DamagedFile(f"The stored file {self.path} has been altered. Restore it from a backup.")
        return data


class Attachment(Permanent):
    """Evidence that goes with a record: a chromatogram, a certificate, a study."""

    subject = models.CharField(max_length=100, db_index=True)
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")
    name = models.CharField(max_length=255)
    description = models.TextField(blank=True)
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", verbose_name="attached by")
    attached_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.name


class Meaning(models.TextChoices):
    REVIEW = "review", "Review"
    APPROVAL = "approval", "Approval"
    SECOND_APPROVAL = "second_approval", "Second approval"
    FALLBACK = "fallback", "Use of an earlier calibration"


class Signature(Permanent):
    """A person's electronic signature on a manifest of what they were shown, sealed with the lab's key."""

    signer = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    signer_name = models.CharField("printed name", max_length=150)
    signer_username = models.CharField("user name", max_length=150)
    meaning = models.CharField(max_length=30, choices=Meaning)
    signed_at = models.DateTimeField()
    subject = models.CharField(max_length=100, db_index=True)
    manifest = models.TextField()  # canonical JSON
    manifest_hash = models.CharField(max_length=64)
    software = models.CharField(max_length=50)
    seal = models.TextField()

    secret_fields = ("seal",)  # no secret, but it tells a reader nothing

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"{self.get_meaning_display()} by {self.signer_name}"

    @property
    def contents(self) -> dict[str, Any]:
        return dict(json.loads(self.manifest))

    def statement(self) -> dict[str, str]:
        """What the seal covers."""
        return {
            "format": "labcal signature 1",
            "name": self.signer_name,
            "username": self.signer_username,
            "meaning": str(self.meaning),
            "signed_at": moment(self.signed_at),
            "subject": self.subject,
            "manifest_hash": self.manifest_hash,
            "software": self.software,
        }

    def export(self) -> dict[str, Any]:
        """Plain JSON values, which `seals.signature_fault` checks without a database."""
        return {"statement": self.statement(), "manifest": self.manifest, "seal": self.seal}
