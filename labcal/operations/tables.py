"""Rows out of one database and into another, which may be of the other kind."""

import base64
import json
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from functools import partial
from typing import Any

from django.apps.registry import Apps
from django.db import connection, models, transaction
from django.utils.duration import duration_iso_string

Table = type[models.Model]

# Django makes the first two again by itself; sessions and signs of life belong to the processes that are running.
_LEFT_OUT = ("auth.", "contenttypes.", "sessions.", "jobs.pulse")
_PIECE_BYTES = 4 << 20


def tables_of(apps: Apps) -> dict[str, Table]:
    return {
        model._meta.label_lower: model
        for model in apps.get_models(include_auto_created=True)
        if model._meta.managed and not model._meta.proxy and not model._meta.label_lower.startswith(_LEFT_OUT)
    }


@contextmanager
def one_moment() -> Iterator[None]:
    """Every read inside sees the database as it was at the first, and nobody's writes wait for it."""
    if connection.vendor == "postgresql":
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
            yield
    else:
        with connection.cursor() as cursor:
            cursor.execute("BEGIN DEFERRED")  # atomic() would take the write lock
            try:
                yield
            finally:
                cursor.execute("ROLLBACK")


def count(table: Table) -> int:
    return models.QuerySet(table).count()


def dump(table: Table) -> Iterator[tuple[int, bytes]]:
    """The table in pieces of a few megabytes, each with its number of rows."""
    names = [field.attname for field in _fields(table)]
    encode = json.JSONEncoder(default=_as_text, separators=(",", ":")).encode
    rows = models.QuerySet(table).order_by("pk").values_list(*names).iterator(chunk_size=100)
    while True:
        lines, size = [], 0
        for row in rows:
            lines.append(encode(row))
            size += len(lines[-1])
            if size > _PIECE_BYTES:
                break
        if not lines:
            return
        yield len(lines), f'{{"columns":{encode(names)},"rows":[{",".join(lines)}]}}'.encode("ascii")


def load(table: Table, data: bytes) -> None:
    """Plain INSERTs: saving through the models would stamp new times and write new history."""
    piece = json.loads(data)
    by_name = {field.attname: field for field in _fields(table)}
    fields = [by_name[name] for name in piece["columns"]]
    rows = piece["rows"]
    for at, field in enumerate(fields):
        if not isinstance(field, models.CharField | models.TextField | models.IntegerField | models.FloatField):
            convert = partial(field.get_db_prep_value, connection=connection)
            for row in rows:
                if row[at] is not None or not field.null:
                    row[at] = convert(field.to_python(row[at]))
    columns = ", ".join(connection.ops.quote_name(str(field.column)) for field in fields)
    with connection.cursor() as cursor:
        cursor.executemany(f"INSERT INTO {_name(table)} ({columns}) VALUES ({', '.join(['%s'] * len(fields))})", rows)


def empty(table: Table) -> None:
    with connection.cursor() as cursor:
        cursor.execute(f"DELETE FROM {_name(table)}")


def last_key(table: Table) -> int | None:
    """The last key given out. It can be past the highest row's, and history must never meet a key twice."""
    if not table._meta.auto_field:
        return None
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute("SELECT pg_get_serial_sequence(%s, %s)", [_name(table), table._meta.auto_field.column])
            cursor.execute(f"SELECT last_value - (NOT is_called)::int FROM {cursor.fetchone()[0]}")
        else:
            cursor.execute("SELECT seq FROM sqlite_sequence WHERE name = %s", [table._meta.db_table])
        found = cursor.fetchone()
    return found[0] if found else None


def restart_keys(table: Table, after: int) -> None:
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            arguments = [_name(table), table._meta.pk.column, after + 1]
            cursor.execute("SELECT setval(pg_get_serial_sequence(%s, %s), %s, false)", arguments)
        else:
            cursor.execute("DELETE FROM sqlite_sequence WHERE name = %s", [table._meta.db_table])
            cursor.execute("INSERT INTO sqlite_sequence VALUES (%s, %s)", [table._meta.db_table, after])


def _fields(table: Table) -> list["models.Field[Any, Any]"]:
    return [field for field in table._meta.local_concrete_fields if not field.generated]


def _name(table: Table) -> str:
    return connection.ops.quote_name(table._meta.db_table)


def _as_text(value: object) -> str:
    """Each as its field's `to_python` reads it."""
    if isinstance(value, bytes | memoryview):
        return base64.b64encode(value).decode("ascii")
    return duration_iso_string(value) if isinstance(value, timedelta) else str(value)
