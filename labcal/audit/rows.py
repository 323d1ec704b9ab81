"""The digest of table rows, the same on SQLite and on PostgreSQL.

Rows are always digested as the database gives them back, never as they were handed to it. Each event names the
columns that its digest covers, so a migration may add a column; it must never rename, drop or rewrite one.
"""

import base64
import zlib
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from functools import cache
from hashlib import sha256
from typing import Any

import msgspec
from django.db import models

from labcal.audit.canonical import dumps, moment
from labcal.audit.chain import digest_of_rows

Row = tuple[Any, ...]
_HISTORY_OWN = ("history_id", "history_change_reason", "history_date", "history_type", "history_user_id")


def _float(value: object) -> str | None:
    if not isinstance(value, float | int):  # SQLite takes text in any column, and the row must still be named
        return f"not a number: {value!r}"
    # SQLite stores NaN as NULL, and drops the sign of zero.
    return None if value != value else repr(value + 0.0)


def _whole_numbers(value: object) -> object:
    # PostgreSQL's jsonb gives 1e16 back as an integer, and -0.0 as 0.0.
    if isinstance(value, float) and value.is_integer():
        return int(Decimal(repr(value)))
    if isinstance(value, dict):
        return {key: _whole_numbers(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_whole_numbers(item) for item in value]
    return value


def _speller(field: "models.Field[Any, Any]") -> Callable[[Any], object] | None:
    """What turns a value of this field into text; None for those that are text, whole numbers or booleans."""
    if isinstance(field, models.CharField | models.TextField | models.IntegerField | models.BooleanField):
        return None
    if isinstance(field, models.ForeignKey):
        return _speller(field.target_field)
    if isinstance(field, models.FloatField):
        return _float
    if isinstance(field, models.DateTimeField):
        return moment
    if isinstance(field, models.DecimalField):
        return lambda value: format(value.normalize(), "f")
    if isinstance(field, models.BinaryField):
        return lambda value: sha256(value).hexdigest()
    if isinstance(field, models.JSONField):
        return lambda value: dumps(_whole_numbers(value))
    return str


class Layout:
    """A model's columns, with the primary key first."""

    def __init__(self, model: type[models.Model]) -> None:
        self.model = model
        self.table = model._meta.label_lower
        self.fields = sorted(model._meta.concrete_fields, key=lambda field: (not field.primary_key, field.attname))
        self.names = [field.attname for field in self.fields]
        self.columns = ",".join(self.names)
        self._spellers = [(at, spell) for at, field in enumerate(self.fields) if (spell := _speller(field))]

    def spell(self, row: Row) -> list[object]:
        values = list(row)
        for at, spell in self._spellers:
            if values[at] is not None:
                values[at] = spell(values[at])
        return values

    def spelled(self, rows: Iterable[Row], columns: str | None = None) -> list[list[object]]:
        """The values of `columns`, which are all of today's unless an older event names fewer."""
        spelled = [self.spell(row) for row in rows]
        if columns is not None and columns != self.columns:
            spelled = self._as_before(spelled, columns.split(","))
        return spelled

    def digest(self, rows: Iterable[Row], columns: str | None = None) -> str:
        return digest_of_rows(self.spelled(rows, columns))

    def _as_before(self, spelled: list[list[object]], names: Sequence[str]) -> list[list[object]]:
        """Leave out the columns that were added since, as long as they hold what the migration put in them."""
        defaults = self.spell(tuple(field.get_default() for field in self.fields))
        kept = [self.names.index(name) for name in names if name in self.names]
        added = [at for at in range(len(self.names)) if at not in kept]
        return [[row[at] for at in kept] + [row[at] for at in added if row[at] != defaults[at]] for row in spelled]


def marks_of(spelled: Iterable[Sequence[object]]) -> str:
    """Two bytes for each row, in base64. They prove nothing, but say which row of thousands has changed."""
    sums = (zlib.crc32(msgspec.json.encode(row)) & 0xFFFF for row in spelled)
    return base64.b64encode(b"".join(value.to_bytes(2) for value in sums)).decode()


layout_of: Callable[[type[models.Model]], Layout] = cache(Layout)


@cache
def history_columns(past: Layout, columns: str) -> str:
    """The columns that a history table had when its model had `columns`."""
    live = columns.split(",")
    return ",".join(name for name in past.names if name in live or name in _HISTORY_OWN)
