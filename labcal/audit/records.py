"""The three kinds of record. Every model that holds lab data is one of them, and has a whole-number primary key."""

import json
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn, Self, TypeVar

from django.db import connection, models, transaction
from simple_history.models import HistoricalRecords
from simple_history.signals import post_create_historical_record

from labcal.audit.rows import Row, layout_of
from labcal.audit.trail import OutsideTrail, actor, append_event

M = TypeVar("M", bound="Record")
ACTIONS = {"+": "created", "~": "changed", "-": "deleted"}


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
                models.QuerySet(self.model).bulk_create(rows)
                _chain_rows(rows[0], rows[-1].pk, len(rows))
        return rows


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

    def get_history_user(self, instance: "Editable") -> Any:
        return actor().user

    def get_change_reason_for_object(self, instance: "Editable", history_type: str, using: str) -> str:
        return actor().reason

    def post_save(self, instance: "Editable", created: bool, **kwargs: Any) -> None:
        instance._after = layout_of(type(instance)).read(instance.pk)
        if instance._after != instance._before:
            self.create_historical_record(instance, "+" if created else "~")

    def pre_delete(self, instance: "Editable", **kwargs: Any) -> None:
        actor()
        instance.check_open()
        instance._subject = instance.subject  # its parent may be gone by the time that it is
        instance._before, instance._after = layout_of(type(instance)).read(instance.pk), None
        instance._take_stored(keep=())

    def post_delete(self, instance: "Editable", **kwargs: Any) -> None:
        if instance._before is not None:
            self.create_historical_record(instance, "-")


class Editable(Record):
    """A record that can change. Each version is a history row, and each history row is an event."""

    history = _History(
        inherit=True,
        history_id_field=models.BigAutoField(),
        history_change_reason_field=models.TextField(default=""),
    )

    _before: Row | None
    _after: Row | None
    _subject: str

    class Meta:
        abstract = True

    def save_base(self, *args: Any, **kwargs: Any) -> None:
        actor()
        self.check_open()
        self._before = layout_of(type(self)).read(self.pk) if self.pk is not None else None
        if kwargs.get("update_fields"):
            self._take_stored(keep=kwargs["update_fields"])
        super().save_base(*args, **kwargs)

    def _take_stored(self, keep: Iterable[str]) -> None:
        """History is copied from the instance, so the fields that are not being written must be as they are stored."""
        for field, value in zip(layout_of(type(self)).fields, self._before or (), strict=False):
            if field.name not in keep and field.attname not in keep:
                setattr(self, field.attname, value)


class Permanent(Record):
    """A record that is written once. Database triggers refuse to update or delete it."""

    class Meta:
        abstract = True

    def save_base(self, *args: Any, **kwargs: Any) -> None:
        actor()
        if not self._state.adding:
            raise OutsideTrail(f"A {self._meta.verbose_name} is permanent: add another in its place.")
        self.check_open()
        super().save_base(*args, **{**kwargs, "force_insert": True})
        _chain_rows(self, self.pk, 1)

    def delete(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise OutsideTrail(f"A {self._meta.verbose_name} is permanent, and cannot be deleted.")


class PermanentRow(Permanent):
    """Permanent rows that come in thousands: `Model.objects.append(rows)` makes one event of them."""

    if TYPE_CHECKING:
        objects: ClassVar[RowQuerySet[Self]]  # type: ignore[assignment]
    else:
        objects = RowQuerySet.as_manager()

    class Meta:
        abstract = True


def _chain_rows(first: Record, last: int, count: int) -> None:
    layout = layout_of(type(first))
    stored = list(layout.rows().filter(pk__range=(first.pk, last)))
    if len(stored) != count:
        raise OutsideTrail("Rows that are appended together must leave their primary keys to the database.")
    details = {"columns": layout.columns, "digest": layout.digest(stored), "count": count}
    if count > 1:
        details["marks"] = layout.marks(stored)
    append_event("added", first.subject, details, layout.table, first.pk)


def _chain_version(instance: Editable, history_instance: Any, **kwargs: Any) -> None:
    layout, past = layout_of(type(instance)), layout_of(type(history_instance))
    details = {
        "columns": layout.columns,
        "history": history_instance.pk,
        "history_digest": past.digest(past.rows().filter(pk=history_instance.pk)),
        "digest": layout.digest([instance._after]) if instance._after else "",
    }
    if instance._before:
        # Without this, the next honest save would cover up an edit that was made straight in the database.
        details["before"] = layout.digest([instance._before], _last_columns(layout.table, instance.pk))
    subject = instance.subject if instance._after else instance._subject
    append_event(ACTIONS[history_instance.history_type], subject, details, layout.table, instance.pk)


def _last_columns(table: str, row: int) -> str | None:
    """The columns that the row's previous event covered."""
    with connection.cursor() as cursor:
        cursor.execute(
            'SELECT details FROM audit_event WHERE "table" = %s AND "row" = %s ORDER BY number DESC LIMIT 1',
            [table, row],
        )
        found = cursor.fetchone()
    return json.loads(found[0]).get("columns") if found else None


post_create_historical_record.connect(_chain_version)
