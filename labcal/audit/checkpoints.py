"""Signed checkpoints, kept outside the database: they expose a chain that was cut short or put back.

Each process appends lines to a file of its own for the day, so none needs a lock, even on a shared folder.
"""

import os
import secrets
import threading
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import msgspec
from django.conf import settings
from django.utils import timezone

from labcal.audit import keyring
from labcal.audit.anchors import Checkpoint
from labcal.audit.canonical import moment
from labcal.audit.chain import Head
from labcal.audit.seals import make_seal
from labcal.audit.trail import OutsideTrail, acting, head, is_acting, record

_WRITER = secrets.token_hex(4)
_lock = threading.Lock()
_newest: dict[Path, Checkpoint] = {}


def folder() -> Path:
    return Path(settings.CHECKPOINT_DIR)


def write_checkpoint() -> Checkpoint:
    """Anchor everything that is committed. If nothing has happened since this process last did, that one stands."""
    end = head()
    last = _newest.get(_own_file())
    if last and (last.number, last.link) == end and _own_file().exists():
        return last
    return _write(end, restored=False)


def checkpoint_if_able() -> None:
    """For work that must go on while a key is lost, such as a backup or stopping the server."""
    with suppress(keyring.WrongKey):
        write_checkpoint()


def note_restore(**details: object) -> None:
    """Call when a backup has been loaded, before any other write: the events after it are gone for a known reason."""
    with suppress(keyring.WrongKey):  # a backup that was made after the key was lost must restore too
        _write(head(), restored=True)
    with acting(None):
        record("restored from a backup", "lab", **details)
    checkpoint_if_able()


def read_checkpoints(since: str = "") -> Iterator[tuple[str, Checkpoint | None]]:
    """Every line with its place, from the day `since` on; None for one that cannot be read."""
    decoder = msgspec.json.Decoder(Checkpoint)
    for path in sorted(path for path in folder().glob("[0-9]*.jsonl") if path.name >= since):
        # What follows the last line break is nothing, or a line that a crash cut off.
        for number, line in enumerate(path.read_bytes().split(b"\n")[:-1], 1):
            try:
                yield f"{path.name}, line {number}", decoder.decode(line)
            except ValueError:
                yield f"{path.name}, line {number}", None


def _own_file() -> Path:
    return folder() / f"{timezone.now():%Y-%m-%d}-{_WRITER}-{os.getpid()}.jsonl"


def _write(end: Head, *, restored: bool) -> Checkpoint:
    if is_acting():
        raise OutsideTrail("A checkpoint must wait for the commit, or a rollback would look like tampering.")
    key = keyring.lab_key()
    unsealed = Checkpoint(end.number, end.link, moment(timezone.now()), restored)
    checkpoint = msgspec.structs.replace(
        unsealed, seal=make_seal(unsealed.statement(), key.private_key, key.certificate)
    )
    path = _own_file()
    path.parent.mkdir(parents=True, exist_ok=True)
    with _lock, path.open("ab", buffering=0) as file:
        size, line = file.tell(), msgspec.json.encode(checkpoint) + b"\n"
        if file.write(line) != len(line):
            file.truncate(size)  # or the next line would be joined to this half
            raise OSError(f"There is no room for a checkpoint in {path.parent}.")
        os.fsync(file.fileno())
        _newest.clear()
        _newest[path] = checkpoint
    return checkpoint
