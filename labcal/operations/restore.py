"""Loads a backup into an empty database, of either kind. It never writes over data."""

import json
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any

from django.conf import settings
from django.core.management import call_command
from django.db import IntegrityError, connection, transaction

from labcal.audit import keyring, store, triggers
from labcal.audit.checkpoints import note_restore
from labcal.disk import write_private
from labcal.operations import archive, schema, tables
from labcal.operations.backup import Progress
from labcal.operations.errors import OperationError
from labcal.operations.upgrade import alone

Entries = Iterator[tuple[str, bytes]]


def restore(path: Path, passphrase: str | None, progress: Progress, *, nothing_lost: bool = False) -> str:
    """Returns when the backup was made. If it fails or is interrupted the database stays empty, for another try."""
    with alone(), path.open("rb") as file:
        if schema.holds_data():
            raise OperationError(
                f"{schema.database_name()} already holds data, and a restore never writes over any. "
                "Point LABCAL_DATA_DIR at a new folder, or DATABASE_URL at a new database. "
                "To put back only lost keys and files, add --missing."
            )
        progress(0, 0, "Checking the backup")
        manifest = _check(archive.entries(file, passphrase))
        migrations = {(app, name) for app, name in manifest["migrations"]}
        _make_tables(migrations, manifest["software"], progress)

        file.seek(0)
        size = path.stat().st_size
        by_name = tables.tables_of(schema.models_at(migrations))
        new_keys = not keyring.folder().has_secret()
        try:
            with transaction.atomic():
                for table in by_name.values():
                    tables.empty(table)  # of rows that a migration put there
                for name, data in archive.entries(file, passphrase):
                    _load(name, data, by_name, new_keys)
                    progress(file.tell(), size, "Restoring")
                connection.check_constraints()
                triggers.install()
                about = {key: manifest[key] for key in ("made_at", "software")}
                note_restore(file=path.name, nothing_lost=nothing_lost, **about)
        except IntegrityError as error:
            raise OperationError(f"The backup's tables do not fit together, so nothing was restored: {error}") from None

        call_command("migrate", interactive=False, verbosity=0, skip_checks=True)
    return str(manifest["made_at"])


def _check(entries: Entries) -> dict[str, Any]:
    """Reads to the end before anything is written, and returns the manifest."""
    manifest: dict[str, Any] = {}
    keys = keyring.folder()
    for name, data in entries:
        if {"..", "/"} & set(PurePosixPath(name).parts) or {"\\", ":"} & set(name):
            raise OperationError(
                f"The backup holds an entry that labcal did not write: {name!r}. Nothing was restored."
            )
        if name == "manifest.json" and data.startswith(b'{"format": "labcal backup') and data.endswith(b"}"):
            manifest = json.loads(data)
        if name == "keys/trail.secret" and keys.has_secret() and keys.secret() != data.strip():
            raise OperationError(
                f"{settings.KEY_DIR} holds the keys of another install, and a restore never writes over any. "
                "Point LABCAL_DATA_DIR at a new folder."
            )
    if not manifest:
        raise OperationError("This is not a labcal backup. Nothing was restored.")
    if manifest["format"] != archive.FORMAT:
        raise OperationError(f"The backup was made by labcal {manifest['software']}. Restore it with that version.")
    return manifest


def _make_tables(migrations: set[schema.Migration], software: str, progress: Progress) -> None:
    """The tables as they were when the backup was made. Later migrations run once its rows are in them."""
    if migrations - schema.known():
        raise OperationError(f"The backup was made by labcal {software}. Restore it with that version or a later one.")
    if schema.applied() - migrations:
        raise OperationError(f"{schema.database_name()} has newer tables than the backup. Restore into a new database.")
    progress(0, 0, "Creating the database")
    schema.migrate_to(migrations)


def _load(name: str, data: bytes, by_name: dict[str, tables.Table], new_keys: bool) -> None:
    kind, _, rest = name.partition("/")
    if kind == "tables":
        tables.load(by_name[rest.partition("/")[0]], data)
    elif kind == "sequences.json":
        for table, key in json.loads(data).items():
            tables.restart_keys(by_name[table], key)
    elif kind == "files":
        store.keep(data)
    elif kind == "keys":
        # A folder that has this lab's keys may have newer ones. Any other has only what this command's start made.
        write_private(settings.KEY_DIR / rest, data, replace=new_keys)
    elif kind == "checkpoints":
        write_private(settings.CHECKPOINT_DIR / rest, data, replace=False)
