"""Studies that the lab has kept, and which method versions took figures from them."""

from functools import lru_cache
from typing import Any

from django.conf import settings
from django.db import models
from django.utils import timezone

from labcal.audit.models import StoredFile
from labcal.audit.records import Editable, Permanent
from labcal.audit.trail import Refused
from labcal.engine.studies.record import StudyRecord
from labcal.methods.models import Method, MethodVersion
from labcal.presentation.studies import TITLES


class Status(models.TextChoices):
    SUBMITTED = "submitted", "Awaiting approval"
    APPROVED = "approved", "Approved"
    WITHDRAWN = "withdrawn", "Withdrawn"


class Study(Editable):
    """An MDL study, a set of control limits or an estimate of uncertainty. Only its status ever changes."""

    Status = Status

    method = models.ForeignKey(Method, models.PROTECT, related_name="studies")
    kind = models.CharField(max_length=20, choices=list(TITLES.items()))
    version = models.PositiveIntegerField()  # among the method's studies of this kind
    first_day = models.DateField()
    last_day = models.DateField()
    matrix = models.TextField(blank=True)
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")  # its `StudyRecord`
    reason = models.TextField()
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", verbose_name="kept by")
    at = models.DateTimeField(default=timezone.now)

    status = models.CharField(max_length=10, choices=Status, default=Status.SUBMITTED)
    signature = models.OneToOneField("audit.Signature", models.PROTECT, null=True, related_name="+")
    withdrawn_at = models.DateTimeField(null=True)
    withdrawn_because = models.TextField(blank=True)

    class Meta:
        ordering = ["-id"]
        verbose_name_plural = "studies"
        constraints = [models.UniqueConstraint(fields=["method", "kind", "version"], name="study_version")]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} {self.number}, version {self.version}"

    @property
    def number(self) -> str:
        return f"S-{self.pk:05d}"

    @property
    def record(self) -> StudyRecord:
        return _decoded(self.file, self.file.sha256)

    def check_open(self) -> None:
        if (stored := Study.objects.filter(pk=self.pk).first() if self.pk else None) is None:
            return
        changed = {f.name for f in self._meta.fields if getattr(self, f.attname) != getattr(stored, f.attname)}
        allowed: dict[tuple[str, str], set[str]] = {
            (Status.SUBMITTED, Status.APPROVED): {"status", "signature"},
            (Status.SUBMITTED, Status.WITHDRAWN): {"status", "withdrawn_at", "withdrawn_because"},
            (Status.APPROVED, Status.WITHDRAWN): {"status", "withdrawn_at", "withdrawn_because"},
        }
        if not changed <= allowed.get((stored.status, self.status), set()):
            raise Refused(f"{stored} cannot change. Keep a new study in its place.", subject=self.subject)

    def delete(self, *args: Any, **kwargs: Any) -> tuple[int, dict[str, int]]:
        raise Refused("A study is never deleted. Withdraw it instead.")


@lru_cache(maxsize=8)
def _decoded(file: StoredFile, sha256: str) -> StudyRecord:
    # The hash is part of the key because a restored database can give the same id to another file.
    return StudyRecord.decode(file.read())


class Citation(Permanent):
    """Says that figures of a study were taken into a method version."""

    version = models.ForeignKey(MethodVersion, models.PROTECT, related_name="citations")
    study = models.ForeignKey(Study, models.PROTECT, related_name="citations")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["version", "study"], name="one_citation")]

    def __str__(self) -> str:
        return f"{self.study.number} in version {self.version.number}"

    @property
    def subject(self) -> str:
        return self.version.subject
