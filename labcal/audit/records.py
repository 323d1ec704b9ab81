"""The three kinds of record. Every model that holds lab data is one of them, and has a whole-number primary key."""

import json
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn, Self, TypeVar

from django.db import connection, models, transaction
from django.utils import timezone
from simple_history.models import HistoricalRecords

from labcal.audit import tables
from labcal.audit.chain import digest_of_rows
from labcal.audit.rows import Row, layout_of, marks_of
from labcal.audit.trail import OutsideTrail, actor, append_event

M = TypeVar("M", bound="Record")


class RecordQuerySet(models.QuerySet[M]):
    """Without the bulk writes, which would pass the trail by. A model's own query set must inherit from this."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise OutsideTrail(f"A bulk write to {self.model.__name__} would leave no trail: save each record.")

    update = bulk_create = bulk_update = _refuse


class RowQuerySet(RecordQuerySet[M]):
    def append(self, rows: Iterable[M]) -> list[M]:
        """Insert rows that share a subject, and chain one digest of them all."""
        actor()
        rows = list(rows)
        if rows:
            rows[0].check_open()
            with transaction.atomic(savepoint=False):
                tables.insert(layout_of(self.model), rows)
                _chain_rows(rows[0], rows[-1].pk)
        return rows

    def append_columns(self, **columns: Sequence[Any]) -> None:
        """The same from each field's values, which for thousands of rows takes half the time."""
        actor()
        if all(columns.values()):
            first = self.model(**{name: values[0] for name, values in columns.items()})
            first.check_open()
            with transaction.atomic(savepoint=False):
                keys = tables.insert_columns(layout_of(self.model), columns)
                first.pk = keys[0]
                _chain_rows(first, keys[-1])


class Record(models.Model):
    # Never shown and left out of the history, but digested: swapping a password in the database is still caught.
    secret_fields: ClassVar[tuple[str, ...]] = ()

    objects: ClassVar[models.Manager[Self]] = RecordQuerySet.as_manager()

    class Meta:
        abstract = True
        base_manager_name = "objects"

    @property
    def subject(self) -> str:
        """What this record's events are filed under. A part of something larger gives that thing's subject."""
        return f"{self._meta.model_name}:{self.pk}"

    def check_open(self) -> None:
        """Called before every write. A model that can be signed raises Refused here once it is."""


class _History(HistoricalRecords):  # type: ignore[misc]
    """History that takes its user and reason from `acting`, and that cannot be switched off."""

    def fields_included(self, model: "type[Editable]") -> list[Any]:
        return [field for field in model._meta.fields if field.name not in model.secret_fields]

    def create_history_model(self, model: "type[Editable]", inherited: bool) -> Any:
        model.history_model = super().create_history_model(model, inherited)
        return model.history_model

    def post_save(self, instance: "Editable", created: bool, **kwargs: Any) -> None:
        after = tables.read(layout_of(type(instance)), instance.pk)
        if after != instance._before:
            _chain_version(instance, instance.subject, instance._before, after)

    def pre_delete(self, instance: "Editable", **kwargs: Any) -> None:
        actor()
        instance.check_open()
        instance._subject = instance.subject  # its parent may be gone by the time that it is
        instance._before = tables.read(layout_of(type(instance)), instance.pk)

    def post_delete(self, instance: "Editable", **kwargs: Any) -> None:
        if instance._before is not None:
            _chain_version(instance, instance._subject, instance._before, None)


class Editable(Record):
    """A record that can change. Each version is a history row, and each history row is an event."""

    history = _History(
        inherit=True,
        history_id_field=models.BigAutoField(),
        history_change_reason_field=models.TextField(default=""),
    )

    history_model: ClassVar[Any]  # the same as `history.model`, which builds a class each time that it is read
    _before: Row | None
    _subject: str

    class Meta:
        abstract = True

    def save_base(self, *args: Any, **kwargs: Any) -> None:
        actor()
        self.check_open()
        self._before = tables.read(layout_of(type(self)), self.pk) if self.pk is not None else None
        with transaction.atomic(savepoint=False):  # if its event fails, no caller can carry on and commit the row
            super().save_base(*args, **kwargs)


class Permanent(Record):
    """A record that is written once. Database triggers refuse to update or delete it."""

    class Meta:
        abstract = True

    def save_base(self, *args: Any, **kwargs: Any) -> None:
        actor()
        if not self._state.adding:
            raise OutsideTrail(f"A {self._meta.verbose_name} is permanent: add another in its place.")
        self.check_open()
        with transaction.atomic(savepoint=False):
            super().save_base(*args, **{**kwargs, "force_insert": True})
            _chain_rows(self, self.pk)

    def delete(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise OutsideTrail(f"A {self._meta.verbose_name} is permanent, and cannot be deleted.")


class PermanentRow(Permanent):
    """Permanent rows that come in thousands: `Model.objects.append(rows)` makes one event of them."""

    if TYPE_CHECKING:
        objects: ClassVar[RowQuerySet[Self]]
    else:
        objects = RowQuerySet.as_manager()

    class Meta:
        abstract = True


def _chain_rows(first: Record, last: int) -> None:
    layout = layout_of(type(first))
    stored = layout.spelled(tables.between(layout, first.pk, last))
    details = {"columns": layout.columns, "digest": digest_of_rows(stored), "count": len(stored)}
    if len(stored) > 1:
        details["marks"] = marks_of(stored)
    append_event("added", first.subject, details, layout.table, first.pk)


def _chain_version(record: Editable, subject: str, before: Row | None, after: Row | None) -> None:
    """History is copied from the stored row: the instance may be stale in the fields that were not saved."""
    layout, past = layout_of(type(record)), layout_of(record.history_model)
    kind, action = ("+", "created") if before is None else ("-", "deleted") if after is None else ("~", "changed")
    values = {
        name: value for name, value in zip(layout.names, after or before or (), strict=True) if name in past.names
    }
    user, reason, _ = actor()
    version = record.history_model(
        **values, history_type=kind, history_date=timezone.now(), history_user=user, history_change_reason=reason
    )
    tables.insert(past, [version])
    details = {
        "columns": layout.columns,
        "history": version.pk,
        "history_digest": past.digest(tables.between(past, version.pk, version.pk)),
        "digest": layout.digest([after]) if after else "",
    }
    if before:
        # Without this, the next honest save would cover up an edit that was made straight in the database.
        details["before"] = layout.digest([before], _last_columns(layout.table, record.pk))
    append_event(action, subject, details, layout.table, record.pk)


def _last_columns(table: str, row: int) -> str | None:
    """The columns that the row's previous event covered."""
    with connection.cursor() as cursor:
        cursor.execute(
            'SELECT details FROM audit_event WHERE "table" = %s AND "row" = %s ORDER BY number DESC LIMIT 1',
            [table, row],
        )
        found = cursor.fetchone()
    return json.loads(found[0]).get("columns") if found else None
