"""Column mappings that have proved themselves."""

from typing import TYPE_CHECKING

import msgspec
from django.db import models

from labcal.audit.records import Editable
from labcal.methods.models.instrument import Instrument
from labcal.methods.models.method import Method

if TYPE_CHECKING:
    from labcal.readers import ColumnMapping


class SavedMapping(Editable):
    """How one layout of table is read: on an instrument, or for the method that was drafted from such a table."""

    instrument = models.ForeignKey(Instrument, models.PROTECT, null=True, related_name="mappings")
    method = models.ForeignKey(Method, models.PROTECT, null=True, related_name="mappings")
    layout = models.CharField(max_length=64)
    text = models.TextField("mapping")  # JSON of `ColumnMapping`

    class Meta:
        ordering = ["-id"]
        verbose_name = "column mapping"

    def __str__(self) -> str:
        return f"Columns {', '.join(self.mapping.columns.values())}"

    @property
    def subject(self) -> str:
        return f"instrument:{self.instrument_id}" if self.instrument_id else f"method:{self.method_id}"

    @property
    def mapping(self) -> "ColumnMapping":
        from labcal.readers import ColumnMapping  # the readers are slow to load, and most pages need none

        return msgspec.json.decode(self.text, type=ColumnMapping)
