"""The rows of a method version: its compounds, internal standards and levels."""

import json
from typing import Any

from django.db import models

from labcal.audit.records import Editable
from labcal.methods.models.method import MethodVersion


class VersionRow(Editable):
    """A row that is closed together with its version."""

    version: MethodVersion
    version_id: int

    position = models.PositiveIntegerField()
    name = models.TextField()

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return self.name

    @property
    def subject(self) -> str:
        return self.version.subject

    def check_open(self) -> None:
        # Ask the database: the version in memory may be older than its approval, or not the row's stored one.
        ids = [self.version_id]
        if self.pk:
            ids += type(self)._default_manager.filter(pk=self.pk).values_list("version", flat=True)  # type: ignore[misc]
        for id, status in MethodVersion.objects.filter(pk__in=ids).values_list("id", "status"):
            if status != MethodVersion.Status.DRAFT:
                raise MethodVersion.objects.get(pk=id).closed()


class Substance(VersionRow):
    concentration = models.FloatField("amount added", null=True)
    settings = models.TextField(default="{}")  # JSON: the keys of the method file that have no column

    class Meta:
        abstract = True

    def document(self) -> dict[str, Any]:
        """This row as a `[[compound]]` table of the method file."""
        settings: dict[str, Any] = json.loads(self.settings)
        return settings | {"name": self.name, "concentration": self.concentration}


class InternalStandard(Substance):
    version = models.ForeignKey(MethodVersion, models.PROTECT, related_name="internal_standards")

    class Meta:
        ordering = ["position"]

    def document(self) -> dict[str, Any]:
        return super().document() | {"role": "internal_standard"}


class Compound(Substance):
    """A target or a surrogate."""

    version = models.ForeignKey(MethodVersion, models.PROTECT, related_name="compounds")
    role = models.CharField(max_length=20, choices=[("target", "Target"), ("surrogate", "Surrogate")])
    internal_standard = models.TextField(blank=True)

    class Meta:
        ordering = ["position"]

    def document(self) -> dict[str, Any]:
        return super().document() | {"role": self.role, "internal_standard": self.internal_standard or None}


class CalibrationLevel(VersionRow):
    version = models.ForeignKey(MethodVersion, models.PROTECT, related_name="levels")
    concentration = models.FloatField()

    class Meta:
        ordering = ["position"]
