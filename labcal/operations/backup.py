"""A consistent copy of the database, the files and the keys, taken while people work."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from django.conf import settings
from django.utils import timezone

from labcal import __version__
from labcal.audit.canonical import moment
from labcal.audit.checkpoints import checkpoint_if_able
from labcal.audit.models import DamagedFile, StoredFile
from labcal.audit.trail import acting, record
from labcal.operations import archive, schema, tables
from labcal.operations.errors import OperationError

Progress = Callable[[int, int, str], None]
BACKED_UP = "backed up"


@dataclass(frozen=True)
class Backup:
    rows: int
    files: int
    damaged: list[str]  # what is wrong with each stored file that could not be copied


def back_up(path: Path, passphrase: str | None, progress: Progress) -> Backup:
    if not schema.holds_data():
        raise OperationError(f"{schema.database_name()} holds nothing to back up. Is LABCAL_DATA_DIR right?")
    current = not schema.pending()
    checkpoint_if_able()
    backup = write_backup(path, passphrase, progress)
    if current:  # new code must not write to old tables
        with acting(None):
            record(BACKED_UP, "lab", file=path.name, encrypted=bool(passphrase), damaged_files=len(backup.damaged))
        checkpoint_if_able()
    return backup


def write_backup(path: Path, passphrase: str | None, progress: Progress) -> Backup:
    """The order matters. No checkpoint may be newer than the rows, and no row newer than the files and keys."""
    if path.exists():
        raise OperationError(f"{path} exists. Give a new name, so that no backup is written over.")
    migrations = schema.applied()
    manifest = {
        "format": archive.FORMAT,
        "software": __version__,
        "made_at": moment(timezone.now()),
        "migrations": sorted(migrations),
    }
    with archive.writing(path, passphrase) as add:
        add("manifest.json", json.dumps(manifest).encode())
        _add_folder(add, "checkpoints", settings.CHECKPOINT_DIR, "*.jsonl")
        rows = _add_tables(add, tables.tables_of(schema.models_at(migrations)), progress)
        _add_folder(add, "keys", settings.KEY_DIR, "**/*")
        files, damaged = _add_files(add, progress)
    return Backup(rows, files, damaged)


def _add_folder(add: archive.Add, name: str, folder: Path, pattern: str) -> None:
    for path in sorted(folder.glob(pattern)):
        if path.is_file() and not path.name.startswith("."):
            add(f"{name}/{path.relative_to(folder).as_posix()}", path.read_bytes())


def _add_tables(add: archive.Add, by_name: dict[str, tables.Table], progress: Progress) -> int:
    done = 0
    with tables.one_moment():
        total = sum(tables.count(table) for table in by_name.values())
        for name, table in by_name.items():
            for number, (rows, data) in enumerate(tables.dump(table)):
                add(f"tables/{name}/{number}.json", data)
                done += rows
                progress(done, total, "Copying the database")
        last_keys = {name: key for name, table in by_name.items() if (key := tables.last_key(table))}
    add("sequences.json", json.dumps(last_keys).encode())
    return done


def _add_files(add: archive.Add, progress: Progress) -> tuple[int, list[str]]:
    stored = StoredFile.objects.only("sha256").order_by("pk")
    total, done, last, damaged = stored.count(), 0, 0, []
    # In pages, so that no read stays open for as long as the files take.
    while done < total and (page := list(stored.filter(pk__gt=last)[: min(1000, total - done)])):
        for file in page:
            try:
                add(f"files/{file.sha256}", file.read())
            except DamagedFile as error:
                damaged.append(str(error))
            done, last = done + 1, file.pk
            progress(done, total, "Copying the files")
    return done - len(damaged), damaged
