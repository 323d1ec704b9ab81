"""Puts the invented data into an empty install, once. The trail itself says whether a database is the demo's."""

import secrets

from django.conf import settings
from django.contrib.auth.hashers import PBKDF2PasswordHasher, make_password
from django.db import transaction
from django.test import override_settings

from labcal.accounts.lockout import LOGGED_IN
from labcal.accounts.models import User
from labcal.accounts.passwords import save_with_password
from labcal.audit import triggers
from labcal.audit.checkpoints import write_checkpoint
from labcal.audit.models import Event
from labcal.audit.trail import acting, record
from labcal.demo.load import load
from labcal.jobs import queue, running
from labcal.operations import schema, tables, upgrade
from labcal.operations.backup import Progress
from labcal.operations.errors import OperationError

BEGUN, LOADED = "demo begun", "demo loaded"


class QuickHasher(PBKDF2PasswordHasher):
    """Full strength would take a third of the load, to guard a password that is printed and kept in a file."""

    iterations = 10_000


def install(password: str | None, progress: Progress) -> tuple[list[str], str]:
    """Returns the demo's user names and their password, which is the last one given or a random one."""
    kept = settings.DATA_DIR / "demo-password.txt"
    with upgrade.alone():
        if schema.holds_data() and not Event.objects.filter(number=1, action=BEGUN).exists():
            raise OperationError(
                f"{schema.database_name()} is a lab's own, and the demo never adds to one. "
                "Unset LABCAL_DATA_DIR, or point it at an empty folder."
            )
        upgrade.prepare(progress)
        previous = kept.read_text(encoding="utf-8") if kept.exists() else None
        password = password or previous or "-".join(secrets.token_hex(2) for _ in range(3))

        if loaded := Event.objects.filter(action=LOADED).first():
            usernames = loaded.data["users"]
            _renew_passwords(usernames, password, changed=password != previous)
        else:
            progress(0, 0, "Importing, reviewing and signing the invented batches")
            usernames = _load(password)
        kept.touch(mode=0o600)
        kept.write_text(password, encoding="utf-8")
    return usernames, password


def _load(password: str) -> list[str]:
    if schema.holds_data():
        _discard_interrupted_load()
    with acting(None):
        record(BEGUN, "lab")
    with override_settings(PASSWORD_HASHERS=[f"{__name__}.{QuickHasher.__name__}"]):
        load(password)
    running.run_waiting()
    if job := queue.outstanding().first():
        raise OperationError(f"The demo's job '{job.title}' did not finish: {job.error}")
    usernames = list(User.objects.order_by("pk").values_list("username", flat=True))
    with acting(None):
        record(LOADED, "lab", users=usernames)
    write_checkpoint()
    return usernames


def _discard_interrupted_load() -> None:
    if Event.objects.filter(action=LOGGED_IN).exists():
        raise OperationError(
            "The demo's first load was interrupted, and its folder was used since. Choose an empty one."
        )
    for path in settings.CHECKPOINT_DIR.glob("*.jsonl"):
        path.unlink()
    with transaction.atomic(), triggers.lifted():
        for table in tables.tables_of(schema.models_at(schema.applied())).values():
            tables.empty(table)
            if tables.last_key(table):
                tables.restart_keys(table, 0)


def _renew_passwords(usernames: list[str], password: str, *, changed: bool) -> None:
    users = [user for user in User.objects.filter(username__in=usernames) if changed or user.password_expired]
    if users:
        hashed = make_password(password)
        with acting(None, "The demo's password was set"):
            for user in users:
                save_with_password(user, hashed)
