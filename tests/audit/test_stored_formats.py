"""Old events hold digests of rows and of each other, so how those are spelled and hashed can never change."""

import hashlib
from datetime import UTC, date, datetime, timedelta, timezone

import pytest
from django.apps import apps
from django.db import migrations, models
from django.db.migrations.loader import MigrationLoader

from labcal.audit import chain, rows
from labcal.audit.records import Record


def test_an_event_is_hashed_as_it_always_was():
    body = '[1,"2026-03-02T08:00:00.000000+00:00",null,"µ \\"q\\" \\\\ \\n\\t\\u001f \x7f / 🧪"]'.encode()
    assert chain.body_of((1, "2026-03-02T08:00:00.000000+00:00", None, 'µ "q" \\ \n\t\x1f \x7f / 🧪')) == body
    start = hashlib.sha256(b"labcal trail 1").hexdigest()
    salt = hashlib.blake2b(start.encode() + body, key=b"secret", digest_size=16).hexdigest()
    link = hashlib.sha256((start + hashlib.sha256(salt.encode() + body).hexdigest()).encode()).hexdigest()
    assert chain.salt_of(b"secret", chain.START.link, body) == salt
    assert chain.link_of(chain.START.link, chain.leaf_of(salt, body)) == link
    assert chain.digest_of_rows([[1, "a", True, None]]) == hashlib.sha256(b'[[1,"a",true,null]]').hexdigest()


@pytest.mark.parametrize(
    ("field", "value", "spelled"),
    [
        (models.FloatField, 0.1 + 0.2, "0.30000000000000004"),
        (models.FloatField, 1e16, "1e+16"),
        (models.DateField, date(2026, 3, 2), "2026-03-02"),
        (
            models.DateTimeField,
            datetime(2026, 3, 2, 9, tzinfo=timezone(timedelta(hours=1))),
            "2026-03-02T08:00:00.000000+00:00",
        ),
        (models.BinaryField, b"", "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"),
        (models.JSONField, {"b": 2.0, "a": "µ"}, '{"a":"µ","b":2}'),
    ],
)
def test_a_value_is_spelled_as_it_always_was(field, value, spelled):
    assert rows._speller(field())(value) == spelled


def breaks_old_digests(app, operation):
    """Whether this step of a later migration would make rows that were written before it look altered."""
    if isinstance(operation, migrations.RenameModel | migrations.DeleteModel):
        return True
    if not hasattr(operation, "model_name") or not issubclass(
        model := apps.get_model(app, operation.model_name), Record
    ):
        return False
    if isinstance(operation, migrations.AddField):
        filled, today = operation.field, model._meta.get_field(operation.name)
        stamped = getattr(filled, "auto_now", False) or getattr(filled, "auto_now_add", False)
        if filled.is_relation:  # a migration's own copy cannot follow it
            return not filled.null or filled.has_default()
        return stamped or filled.has_db_default() or filled.get_default() != today.get_default()
    return isinstance(operation, migrations.RemoveField | migrations.RenameField)


def test_no_migration_makes_old_rows_look_altered():
    steps = [
        (app, operation)
        for (app, name), migration in MigrationLoader(None).disk_migrations.items()
        if apps.get_app_config(app).name.startswith("labcal.") and not name.startswith("0001")
        for operation in migration.operations
    ]
    sound = migrations.AddField("lab", "paper", models.CharField(default="A4"))
    harmful = [
        migrations.AddField("lab", "paper", models.CharField(default="letter")),  # the default has changed since
        migrations.AddField("token", "created_at", models.DateTimeField(default=datetime(2026, 1, 1, tzinfo=UTC))),
        migrations.RenameField("lab", "paper", "size"),
        migrations.RemoveField("lab", "logo"),
    ]
    steps += [("accounts", operation) for operation in (sound, *harmful)]
    assert [operation for app, operation in steps if breaks_old_digests(app, operation)] == harmful
