"""Writing a file so that a crash or a power cut leaves it whole or absent."""

import errno
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO


@contextmanager
def whole_file(path: Path, *, replace: bool = True, mode: int = 0o600) -> Iterator[IO[bytes]]:
    """By default only its owner can read it. Without `replace`, the first of several writers wins."""
    handle, draft = tempfile.mkstemp(dir=path.parent, prefix=".", suffix=".part")
    try:
        with os.fdopen(handle, "wb") as file:
            yield file
            file.flush()
            os.fsync(handle)
        with suppress(OSError):  # a share may have no modes
            Path(draft).chmod(mode)
        (os.replace if replace else _link)(draft, path)
    finally:
        Path(draft).unlink(missing_ok=True)
    _keep_name(path)


def write_private(path: Path, data: bytes, *, replace: bool) -> None:
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with whole_file(path, replace=replace) as file:
        file.write(data)


def _link(draft: str, path: Path) -> None:
    try:
        os.link(draft, path)
    except OSError:
        if not path.exists():  # some file systems have no hard links
            os.replace(draft, path)


def _keep_name(path: Path) -> None:
    """A new name is a write to the folder."""
    if os.name == "posix":
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # as on some network shares
                raise
        finally:
            os.close(folder)
