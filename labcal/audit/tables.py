"""Reading and inserting whole rows in plain SQL. Every write reads its rows back, and verification reads them all:
building queries and model instances would take several times as long as the work itself."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import UTC, datetime
from operator import attrgetter
from typing import Any

from django.db import DEFAULT_DB_ALIAS, connections, models
from django.db.backends.base.base import BaseDatabaseWrapper

from labcal.audit.rows import Layout, Row

# Fields whose values go to the database as they are.
_PLAIN = (models.TextField, models.CharField, models.FloatField, models.ForeignKey)


def read(layout: Layout, pk: int) -> Row | None:
    return next(iter(between(layout, pk, pk)), None)


def between(layout: Layout, first: int, last: int) -> list[Row]:
    connection, key = connections[DEFAULT_DB_ALIAS], layout.fields[0].column
    with connection.cursor() as cursor:
        cursor.execute(f'{_select(layout)} WHERE "{key}" BETWEEN %s AND %s ORDER BY 1', [first, last])
        return _converted(layout, cursor.fetchall(), connection)


def stream(layout: Layout, using: str, chunk: int, order: int = 0) -> Iterator[Row]:
    """Every row, in the order of the column at this place and then of the key."""
    connection = connections[using]
    with connection.chunked_cursor() as cursor:
        cursor.execute(f"{_select(layout)} ORDER BY {order + 1}, 1")
        while some := cursor.fetchmany(chunk):
            yield from _converted(layout, some, connection)


def insert(layout: Layout, records: Sequence[models.Model]) -> None:
    """Insert new rows, and give them their keys."""
    connection = connections[DEFAULT_DB_ALIAS]
    columns = [
        map(attrgetter(field.attname), records)
        if type(field) in _PLAIN
        else [field.get_db_prep_save(field.pre_save(record, True), connection) for record in records]
        for field in layout.fields[1:]
    ]
    for record, pk in zip(records, _insert(layout, list(zip(*columns, strict=True))), strict=True):
        record.pk, record._state.adding, record._state.db = pk, False, DEFAULT_DB_ALIAS


def insert_columns(layout: Layout, columns: Mapping[str, Sequence[Any]]) -> list[int]:
    """The same without instances, from the values of every field but the key. Returns the keys."""
    connection = connections[DEFAULT_DB_ALIAS]
    prepared = [
        columns[field.attname]
        if type(field) in (*_PLAIN, models.BooleanField, models.IntegerField)
        else [None if value is None else field.get_db_prep_save(value, connection) for value in columns[field.attname]]
        for field in layout.fields[1:]
    ]
    return _insert(layout, list(zip(*prepared, strict=True)))


def _insert(layout: Layout, rows: list[Row]) -> list[int]:
    """Only under the trail's lock are the highest keys sure to be these rows'."""
    connection, (key, *fields), table = connections[DEFAULT_DB_ALIAS], layout.fields, layout.model._meta.db_table
    target = f'"{table}" ({_listed(fields)})'
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql" and len(rows) > 1:
            with connection.wrap_database_errors, cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
        else:
            cursor.executemany(f"INSERT INTO {target} VALUES ({', '.join(['%s'] * len(fields))})", rows)
        cursor.execute(f'SELECT "{key.column}" FROM "{table}" ORDER BY 1 DESC LIMIT %s', [len(rows)])
        return [pk for (pk,) in reversed(cursor.fetchall())]


def _listed(fields: "Sequence[models.Field[Any, Any]]") -> str:
    return ", ".join(f'"{field.column}"' for field in fields)


def _select(layout: Layout) -> str:
    return f'SELECT {_listed(layout.fields)} FROM "{layout.model._meta.db_table}"'


def _aware(value: datetime | None, *_: object) -> datetime | None:
    return value.replace(tzinfo=UTC) if value and not value.tzinfo else value


def _converted(layout: Layout, rows: list[Row], connection: BaseDatabaseWrapper) -> list[Row]:
    """The values as Django would give them."""
    steps: list[tuple[int, Any, Callable[..., Any]]] = []
    for at, field in enumerate(layout.fields):
        column = field.cached_col
        if isinstance(field, models.DateTimeField):
            steps.append((at, column, _aware))
        elif type(field) not in _PLAIN:
            converters = connection.ops.get_db_converters(column) + column.get_db_converters(connection)
            steps += [(at, column, convert) for convert in converters]
    if not (steps and rows):
        return rows
    columns: list[Sequence[Any]] = list(zip(*rows, strict=True))
    for at, column, convert in steps:
        columns[at] = [convert(value, column, connection) for value in columns[at]]
    return list(zip(*columns, strict=True))
