"""A method and its versions."""

import json
from datetime import date
from functools import lru_cache
from typing import Any, get_args

from django.db import models
from django.utils import timezone

from labcal.accounts.models import Lab
from labcal.audit.canonical import digest
from labcal.audit.records import Editable
from labcal.audit.trail import Refused
from labcal.engine.method import Method as EngineMethod
from labcal.engine.method import Model
from labcal.engine.presets import loading
from labcal.methods.content import Content


def today() -> date:
    """The lab's date. Django's own would be UTC's in a worker, where no time zone is activated."""
    return timezone.localdate(timezone=Lab.current().zone)


# A version that was retired before its effective date was never in force.
RETIRED_EARLY = models.Q(retired_on__lt=models.F("effective"))


class Method(Editable):
    """The identity that a method keeps through its versions."""

    name = models.CharField(max_length=200, unique=True)

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name


class Status(models.TextChoices):
    DRAFT = "draft"
    APPROVED = "approved"
    RETIRED = "retired"
    DISCARDED = "discarded"


class MethodVersion(Editable):
    """Only a draft can change. A signed version can still be retired, and nothing else."""

    Status = Status

    method = models.ForeignKey(Method, models.PROTECT, related_name="versions")
    number = models.PositiveIntegerField()
    status = models.CharField(max_length=10, choices=Status, default=Status.DRAFT)
    effective = models.DateField("effective date", null=True)
    retired_on = models.DateField("retirement date", null=True)
    signature = models.OneToOneField("audit.Signature", models.PROTECT, null=True, related_name="+")
    content_hash = models.CharField(max_length=64)

    name = models.CharField(max_length=200)
    unit = models.TextField(blank=True)
    criteria = models.TextField()
    second_approver = models.BooleanField(default=False)
    # JSON is kept as text throughout, because PostgreSQL's jsonb rewrites numbers and reorders keys.
    settings = models.TextField(default="{}")  # the keys of the method file that have no column or table
    preset = models.TextField("copy of the preset", default="null")

    class Meta:
        ordering = ["method_id", "-number"]
        constraints = [
            models.UniqueConstraint(fields=["method", "number"], name="method_version_number"),
            models.UniqueConstraint(fields=["method"], condition=models.Q(status="draft"), name="method_one_draft"),
        ]

    def __str__(self) -> str:
        return f"{self.name}, version {self.number}"

    @property
    def subject(self) -> str:
        return f"method:{self.method_id}"

    @property
    def is_draft(self) -> bool:
        return self.status == Status.DRAFT

    @property
    def criteria_title(self) -> str:
        return str((json.loads(self.preset) or {}).get("title") or self.criteria)

    @property
    def is_pending(self) -> bool:
        return self.status == Status.APPROVED and self.effective is not None and self.effective > timezone.localdate()

    @property
    def was_given_up(self) -> bool:
        """It never judged a batch and never will: discarded, or retired before its effective date."""
        retired_early = bool(self.retired_on and self.effective and self.retired_on < self.effective)
        return self.status == Status.DISCARDED or retired_early

    def engine_method(self) -> EngineMethod:
        """The method as the engine takes it, with its own copy of the preset."""
        return self.content().method

    def content(self) -> Content:
        return self._from_rows() if self.is_draft else _closed_content(self, self.content_hash)

    def stored_text(self) -> str:
        """The content as its last save wrote it down. `content_hash` is this text's SHA-256."""
        return self.revisions.latest("id").text

    def checked_content(self) -> Content:
        """Rows that were altered behind labcal's back must neither be signed nor judge a batch."""
        content, text = self._from_rows(), self.stored_text()
        if digest(text) != self.content_hash or Content.model_validate_json(text) != content:
            raise Refused(f"{self} no longer matches what was saved. Verify the audit trail.", subject=self.subject)
        return content

    def permitted_models(self, compound: str | None = None) -> tuple[Model, ...]:
        """The models that an analyst may choose for a calibration."""
        return loading.limits_for(self.engine_method(), compound).models or get_args(Model)

    def _from_rows(self) -> Content:
        compounds = sorted([*self.compounds.all(), *self.internal_standards.all()], key=lambda row: row.position)
        method: dict[str, Any] = json.loads(self.settings) | {
            "name": self.name,
            "unit": self.unit,
            "criteria": self.criteria,
            "preset": json.loads(self.preset),
            "levels": {level.name: level.concentration for level in self.levels.all()},
            "compound": [row.document() for row in compounds],
        }
        return Content.model_validate({"method": method, "second_approver": self.second_approver})

    def check_open(self) -> None:
        stored = MethodVersion.objects.filter(pk=self.pk).first() if self.pk else None
        if stored is None or stored.is_draft:
            return
        changed = {f.name for f in self._meta.fields if getattr(self, f.attname) != getattr(stored, f.attname)}
        retiring = (stored.status, self.status) == (Status.APPROVED, Status.RETIRED)
        if not (retiring and changed <= {"status", "retired_on"}):
            raise stored.closed()

    def closed(self) -> Refused:
        return Refused(
            f"{self} is {self.status} and cannot change. Editing the method starts its next version.",
            subject=self.subject,
        )

    def delete(self, *args: Any, **kwargs: Any) -> tuple[int, dict[str, int]]:
        raise Refused("A method version is never deleted. Discard a draft, or retire an approved version.")


@lru_cache(maxsize=64)
def _closed_content(version: MethodVersion, content_hash: str) -> Content:
    # The hash is part of the key because a restored database can give the same id to another version.
    return version.checked_content()
