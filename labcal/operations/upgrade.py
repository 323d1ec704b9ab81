"""Makes an install ready to serve: its tables, its triggers and its key."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager

from django.conf import settings
from django.core.management import call_command
from django.db import connection
from django.utils import timezone

from labcal import __version__
from labcal.audit import keyring, restores, triggers
from labcal.audit.checkpoints import read_checkpoints
from labcal.audit.trail import acting, record
from labcal.jobs.queue import queue
from labcal.operations import schema
from labcal.operations.accidents import MEND_OLD_COPY
from labcal.operations.backup import Progress, write_backup
from labcal.operations.errors import OperationError

_LOCK = int.from_bytes(b"upkeep")


@contextmanager
def alone() -> Iterator[None]:
    """Waits until no other process is setting up this database. A crash lets go of the lock."""
    if connection.vendor == "postgresql":
        with closing(connection.get_new_connection(connection.get_connection_params())) as other:
            other.autocommit = True
            other.execute("SELECT pg_advisory_lock(%s)", [_LOCK])
            yield
    else:
        # SQLite's own file lock, as the one that works on every system.
        with closing(sqlite3.connect(settings.DATA_DIR / "start.lock", timeout=24 * 3600)) as other:
            other.execute("BEGIN EXCLUSIVE")
            yield


def prepare(progress: Progress, *, back_up: bool = True) -> None:
    """Creates a new install, or upgrades an old one after backing it up. Call it inside `alone`."""
    in_use = schema.holds_data()
    _refuse_if_parts_are_missing(in_use)
    if schema.pending():
        backup = None
        if in_use and back_up:
            backup = settings.DATA_DIR / "backups" / f"before-{__version__}-{timezone.now():%Y%m%d-%H%M%S}.backup"
            backup.parent.mkdir(mode=0o700, exist_ok=True)
            progress(0, 0, f"Backing up to {backup} before the upgrade")
            write_backup(backup, None, progress)
        progress(0, 0, "Upgrading the database" if in_use else "Creating the database")
        call_command("migrate", interactive=False, verbosity=0, skip_checks=True)
        if in_use:
            with acting(None):
                record("upgraded", "lab", version=__version__, backup=backup.name if backup else None)
                queue("calibrations.revised", user=None, title="Check the batches against corrected rules", bulk=True)
    if keyring.key_fault():
        return  # the server starts all the same, for an administrator to record a new key
    if fault := restores.unrecorded():
        raise OperationError(f"{fault} {MEND_OLD_COPY}")
    keyring.folder().remember(keyring.lab_key())


def mend_triggers() -> None:
    """Never done unasked, and never in silence: a missing trigger is evidence."""
    if missing := triggers.missing():
        with acting(None):
            triggers.install()
            record("triggers put back", "trail", triggers=missing)


def _refuse_if_parts_are_missing(in_use: bool) -> None:
    """Starting afresh on top of half an install would leave a trail that never verifies again."""
    if in_use and not keyring.folder().has_secret():
        raise OperationError(
            f"{schema.database_name()} holds a lab's records, but their keys are not in {settings.KEY_DIR}. "
            "Copy the keys there, or point LABCAL_DATA_DIR or LABCAL_KEY_DIR at them. "
            f"If trail.secret is lost or empty, {keyring.PUT_BACK}."
        )
    if in_use and (fault := keyring.secret_fault()):
        raise OperationError(f"{fault} {keyring.mend_secret()}")
    if not in_use and any(checkpoint and checkpoint.number for _, checkpoint in read_checkpoints()):
        raise OperationError(
            f"{schema.database_name()} is empty, but {settings.CHECKPOINT_DIR} holds the checkpoints of a lab's "
            "records. Check DATABASE_URL, bring the records back with `labcal restore FILE`, "
            "or start a new lab in an empty LABCAL_DATA_DIR."
        )
