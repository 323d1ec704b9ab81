"""What is kept about a draft as it is worked on."""

from functools import cached_property

from django.conf import settings
from django.db import models
from django.utils import timezone

from labcal.audit.records import Permanent
from labcal.methods.content import Content
from labcal.methods.models.method import MethodVersion


class Revision(Permanent):
    """A draft as one save left it. Histories, comparisons and the merging of two people's edits read these."""

    version = models.ForeignKey(MethodVersion, models.PROTECT, related_name="revisions")
    text = models.TextField()
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    reason = models.TextField()
    at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"A save of {self.version}"

    @property
    def subject(self) -> str:
        return self.version.subject

    @cached_property
    def content(self) -> Content:
        return Content.model_validate_json(self.text)


class Evidence(Permanent):
    """A file that supports a version, such as the demonstration that its IS is suitable. Its approval binds it."""

    version = models.ForeignKey(MethodVersion, models.PROTECT, related_name="evidence")
    attachment = models.ForeignKey("audit.Attachment", models.PROTECT, related_name="+")

    class Meta:
        ordering = ["id"]
        verbose_name_plural = "evidence"

    def __str__(self) -> str:
        return self.attachment.name

    @property
    def subject(self) -> str:
        return self.version.subject


class Confirmation(Permanent):
    """An administrator's word that a preset's unchecked limits agree with the lab's own copy of the document."""

    version = models.ForeignKey(MethodVersion, models.PROTECT, related_name="confirmations")
    preset_hash = models.CharField(max_length=64)  # it stands for later versions too, while the preset is the same
    document = models.TextField("checked against")
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"Limits checked against {self.document}"

    @property
    def subject(self) -> str:
        return self.version.subject
