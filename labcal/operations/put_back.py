"""Takes from a backup the keys and files that an install has lost. Its records stay as they are."""

import re
from pathlib import Path

from labcal.audit import keyring, store
from labcal.audit.canonical import digest
from labcal.audit.checkpoints import checkpoint_if_able
from labcal.audit.keys import parse_key
from labcal.audit.models import StoredFile
from labcal.audit.trail import acting, record
from labcal.disk import write_private
from labcal.operations import archive, schema
from labcal.operations.backup import Progress
from labcal.operations.errors import OperationError


def put_back(path: Path, passphrase: str | None, progress: Progress) -> list[str]:
    """The names of what was put back."""
    if not schema.holds_data():
        raise OperationError(f"{schema.database_name()} is empty. Leave out --missing to restore the whole backup.")
    keys: dict[str, bytes] = {}
    mended = []
    with path.open("rb") as file:
        for name, data in archive.entries(file, passphrase):
            kind, _, rest = name.partition("/")
            if kind == "keys":
                keys[rest] = data
            elif kind == "files" and StoredFile.objects.filter(sha256=digest(data)).exists() and store.keep(data):
                mended.append(name)
            progress(file.tell(), path.stat().st_size, "Looking through the backup")
    if keyring.wrote_trail(keys.get("trail.secret", b"").strip()):
        mended += [f"keys/{name}" for name in _put_back_keys(keys)]
    elif not mended:
        raise OperationError("This backup's keys are not those of this lab's records. Nothing was put back.")
    if mended and not (schema.pending() or keyring.secret_fault()):
        with acting(None):
            record("put back from a backup", "lab", file=path.name, count=len(mended), first=mended[:50])
        checkpoint_if_able()
    return mended


def _put_back_keys(saved: dict[str, bytes]) -> list[str]:
    folder = keyring.folder()
    lost = ["trail.secret"] if keyring.secret_fault() else []
    key, recorded = parse_key(saved.get("signer.pem", b"")), keyring.recorded_key()
    # Not a key that the lab has replaced since.
    if key and recorded in ("", key.fingerprint) and (keyring.key_fault() or not folder.has_key()):
        lost.append("signer.pem")
        folder.remember(key)
    lost += [
        name for name in saved if re.fullmatch(r"(retired|known)/\w+\.pem", name) and not (folder.path / name).exists()
    ]
    for name in lost:
        folder.set_aside(name)
        write_private(folder.path / name, saved[name], replace=True)
    return lost
