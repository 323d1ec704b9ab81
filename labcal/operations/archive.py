"""The backup file: a gzipped tar, perhaps encrypted, that is written and read in one pass.

manifest.json           format, software, time and the migrations that the tables follow
keys/…, checkpoints/…   the two folders
tables/TABLE/N.json     some rows of a table, in a form that any database can load
sequences.json          the last key that each table gave out
files/SHA256            the stored files
end.json                how many entries came before
"""

import gzip
import io
import json
import tarfile
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, cast

from labcal.disk import whole_file
from labcal.operations.encryption import MAGIC, Decrypting, Encrypting
from labcal.operations.errors import OperationError

FORMAT = "labcal backup 1"
Add = Callable[[str, bytes], None]


def is_encrypted(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(MAGIC)) == MAGIC


@contextmanager
def writing(path: Path, passphrase: str | None) -> Iterator[Add]:
    """The file appears whole or not at all, and only its owner can read it."""
    count = 0

    def add(name: str, data: bytes) -> None:
        nonlocal count
        entry = tarfile.TarInfo(name)
        entry.size, entry.mode, entry.mtime = len(data), 0o600, int(time.time())
        tar.addfile(entry, io.BytesIO(data))
        _forget_entries(tar)
        count += 1

    with whole_file(path) as file, ExitStack() as layers:
        sink = cast(IO[bytes], layers.enter_context(Encrypting(file, passphrase))) if passphrase else file
        packed = layers.enter_context(gzip.GzipFile("", "wb", compresslevel=3, fileobj=sink))
        tar = layers.enter_context(tarfile.open(fileobj=packed, mode="w|"))
        yield add
        add("end.json", json.dumps({"entries": count}).encode())


def entries(file: IO[bytes], passphrase: str | None) -> Iterator[tuple[str, bytes]]:
    """Each entry's name and bytes. Only when the last has been taken is the file known to be whole."""
    source = io.BufferedReader(Decrypting(file, passphrase)) if passphrase else file
    count, promised = 0, None
    try:
        with gzip.GzipFile(fileobj=source, mode="rb") as packed, tarfile.open(fileobj=packed, mode="r|") as tar:
            while entry := tar.next():
                _forget_entries(tar)
                content = tar.extractfile(entry) if entry.isfile() else None
                data = content.read() if content else b""
                if entry.name == "end.json":
                    promised = json.loads(data)["entries"]
                else:
                    count += 1
                    yield entry.name, data
            while packed.read(1 << 16):  # gzip checks its sum at the very end
                pass
    except (gzip.BadGzipFile, zlib.error, EOFError, tarfile.TarError, ValueError, KeyError):
        promised = None
    if count != promised:
        cause = "The backup is damaged or cut short" if count else "This is not a labcal backup, or it is damaged"
        raise OperationError(f"{cause}. Nothing was restored.")


def _forget_entries(tar: tarfile.TarFile) -> None:
    # tarfile lists every entry that has passed, and a lab has millions.
    tar.members.clear()  # type: ignore[attr-defined]
