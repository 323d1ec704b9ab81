"""Digests of the rows that a release stored, over the columns that it had, in plain SQL."""

import json
from hashlib import sha256

# A working lab changes these rows. Their history, which is in other tables, only grows.
CHANGING = ("calibrations_standing", "jobs_", "django_", "auth_")


def columns():
    """For each table of lab data: its columns, the primary key first, and its last key."""
    from django.apps import apps

    return {
        meta.db_table: {
            "names": [meta.pk.column, *(field.column for field in meta.concrete_fields if field is not meta.pk)],
            "last": model._base_manager.order_by("pk").values_list("pk", flat=True).last() or 0,
        }
        for model in apps.get_models()
        if not (meta := model._meta).db_table.startswith(CHANGING)
    }


def digests(held):
    from django.db import connection

    found = {}
    with connection.cursor() as cursor:
        for table, kept in held.items():
            names = [f'"{name}"' for name in kept["names"]]
            cursor.execute(
                f'SELECT {", ".join(names)} FROM "{table}" WHERE {names[0]} <= %s ORDER BY 1', [kept["last"]]
            )
            rows = cursor.fetchall()
            found[table] = [len(rows), sha256(json.dumps(rows, default=str).encode()).hexdigest()]
    return found
