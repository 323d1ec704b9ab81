"""Database triggers that refuse to update or delete events, history and permanent records, and to delete users."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.apps import apps
from django.conf import settings
from django.db import DEFAULT_DB_ALIAS, connections, transaction
from django.db.backends.base.base import BaseDatabaseWrapper

from labcal.audit.models import Event
from labcal.audit.records import Editable, Permanent

_MESSAGE = "labcal: this record is permanent"
_FUNCTION = f"BEGIN RAISE EXCEPTION '{_MESSAGE}' USING ERRCODE = 'integrity_constraint_violation'; END"
_CREATE_FUNCTION = f"CREATE OR REPLACE FUNCTION labcal_refuse() RETURNS trigger AS $${_FUNCTION}$$ LANGUAGE plpgsql"


def install(using: str = DEFAULT_DB_ALIAS, **signal: Any) -> None:
    """Put back every trigger that is missing or altered. SQLite drops them whenever a migration remakes a table."""
    connection = connections[using]
    wanted = _wanted(connection)
    lacking = missing(using)
    if not lacking:
        return
    statements = [_CREATE_FUNCTION] if connection.vendor == "postgresql" else []
    for name in lacking:
        table, definition = wanted[name]
        statements += [_drop(connection, name, table), definition]
    _run(connection, statements)


def missing(using: str = DEFAULT_DB_ALIAS) -> list[str]:
    """The names of the triggers that are absent, switched off, or not as labcal wrote them."""
    connection = connections[using]
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute(
                "SELECT tgname, pg_get_triggerdef(t.oid, true) FROM pg_trigger t JOIN pg_proc p ON p.oid = tgfoid"
                " WHERE tgenabled IN ('O', 'A') AND prosrc = %s AND pg_table_is_visible(tgrelid)",
                [_FUNCTION],
            )
        else:
            cursor.execute("SELECT name, sql FROM sqlite_master WHERE type = 'trigger'")
        found = dict(cursor.fetchall())
    return [name for name, (_, definition) in _wanted(connection).items() if found.get(name) != definition]


@contextmanager
def lifted(using: str = DEFAULT_DB_ALIAS) -> Iterator[None]:
    """Without the triggers for a while: to empty a test database, or to load a backup."""
    connection = connections[using]
    _settle(connection)
    _run(connection, [_drop(connection, name, table) for name, (table, _) in _wanted(connection).items()])
    try:
        yield
    finally:
        if not connection.needs_rollback:  # else the rollback brings them back
            _settle(connection)
            install(using)


def _run(connection: BaseDatabaseWrapper, statements: list[str]) -> None:
    if statements and connection.vendor == "postgresql":
        statements = [";".join(statements)]  # one trip to the server, not hundreds
    with transaction.atomic(connection.alias), connection.cursor() as cursor:
        for statement in statements:
            cursor.execute(statement)


def _settle(connection: BaseDatabaseWrapper) -> None:
    # PostgreSQL will not alter a table while checks of its foreign keys are put off.
    if connection.vendor == "postgresql" and connection.in_atomic_block:
        connection.check_constraints()


def _guarded() -> Iterator[tuple[str, tuple[str, ...]]]:
    for model in apps.get_models():
        if issubclass(model, Permanent | Event):
            yield model._meta.db_table, ("DELETE", "UPDATE")
        elif issubclass(model, Editable):
            yield model.history_model._meta.db_table, ("DELETE", "UPDATE")
    yield apps.get_model(settings.AUTH_USER_MODEL)._meta.db_table, ("DELETE",)


def _wanted(connection: BaseDatabaseWrapper) -> dict[str, tuple[str, str]]:
    """By name, each trigger's table, and its definition in the very words in which the database gives it back."""
    existing = set(connection.introspection.table_names())
    wanted = {}
    for table, verbs in _guarded():
        if table not in existing:
            continue
        if connection.vendor == "postgresql":
            # Row triggers miss TRUNCATE.
            for suffix, when, each in (("rows", " OR ".join(verbs), "ROW"), ("all", "TRUNCATE", "STATEMENT")):
                name = f"keep_{suffix}_{table}"[:63]
                action = f"FOR EACH {each} EXECUTE FUNCTION labcal_refuse()"
                wanted[name] = table, f"CREATE TRIGGER {name} BEFORE {when} ON {table} {action}"
        else:
            for verb in verbs:
                name = f"no_{verb.lower()}_{table}"
                action = f"BEGIN SELECT RAISE(ABORT, '{_MESSAGE}'); END"
                wanted[name] = table, f"CREATE TRIGGER {name} BEFORE {verb} ON {table} {action}"
    return wanted


def _drop(connection: BaseDatabaseWrapper, name: str, table: str) -> str:
    return f"DROP TRIGGER IF EXISTS {name}" + (f" ON {table}" if connection.vendor == "postgresql" else "")
