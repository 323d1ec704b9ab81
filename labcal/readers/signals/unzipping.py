"""Takes the signal files out of an upload one at a time, so that memory does not grow with the size of a zip."""

import io
import re
import zipfile
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import IO

from labcal.readers import limits
from labcal.readers.files import archives
from labcal.readers.options import File
from labcal.readers.signals import is_signal, vendor_folder

_VENDOR_FOLDER = re.compile(r"(.*?\.(?:d|raw))/([^/]+)", re.IGNORECASE)


def check_upload(name: str, stream: IO[bytes]) -> None:
    """Refuses a file or a zip that is past a limit, from its stated sizes alone."""
    with _opened(name, stream) as archive:
        if archive:
            _contents(name, archives.visible(archive))


def separated(name: str, stream: IO[bytes]) -> Iterator[File]:
    """The upload itself; or, of a zip with signals, each signal file and then a zip of its exports."""
    with _opened(name, stream) as archive:
        if archive:
            yield from _parts(name, archive, archives.visible(archive))
        else:
            yield File(name, stream.read())


@contextmanager
def _opened(name: str, stream: IO[bytes]) -> Iterator[zipfile.ZipFile | None]:
    """The zip, if it is one with signals. Any other file is left at its start."""
    size = stream.seek(0, io.SEEK_END)
    stream.seek(0)
    if archives.is_zip(stream.read(4)) and name.lower().endswith(".zip") and not is_signal(name):
        with archives.unzipped(name, stream, limits.SIGNALS_BYTES) as archive:
            if any(is_signal(path) or _folder_of(path) for path in archives.visible(archive)):
                yield archive
                return
    limits.check_file_size(name, size, limits.SIGNAL_BYTES if is_signal(name) else None)
    stream.seek(0)
    yield None


def _folder_of(path: str, wanted: bool = True) -> str | None:
    """The vendor's folder of which this file holds the signal, if labcal can read such folders here."""
    found = _VENDOR_FOLDER.fullmatch(path)
    is_part = found and (vendor_folder.holds_signal if wanted else vendor_folder.is_read)(found[2])
    return found[1] if found and is_part and vendor_folder.available() else None


def _contents(name: str, members: dict[str, zipfile.ZipInfo]) -> tuple[list[str], dict[str, list[str]], list[str]]:
    """The paths of the signal files, of each vendor folder's files, and of the exports."""
    signals = [path for path in members if is_signal(path)]
    exports = [path for path in members if archives.may_hold_results(path) and not is_signal(path)]
    folders: dict[str, list[str]] = defaultdict(list)
    for path in members:
        if folder := _folder_of(path, wanted=False):
            folders[folder].append(path)
    # A folder that was exported as ANDI too is one injection, not two.
    folders = {
        folder: paths
        for folder, paths in folders.items()
        if any(map(_folder_of, paths)) and not any(path.startswith(f"{folder}/") for path in signals)
    }
    for title, paths in (*((path, [path]) for path in signals), *folders.items()):
        limits.check_file_size(f"{name}/{title}", sum(members[path].file_size for path in paths), limits.SIGNAL_BYTES)
    limits.check_unpacked_size(name, sum(members[path].file_size for path in exports))
    return signals, folders, exports


def _parts(name: str, archive: zipfile.ZipFile, members: dict[str, zipfile.ZipInfo]) -> Iterator[File]:
    signals, folders, exports = _contents(name, members)
    repeated = Counter(PurePosixPath(path).name.lower() for path in signals)
    for path in signals:
        place = PurePosixPath(path)
        # ChemStation calls the file in each injection's folder SIGNAL01.CDF.
        by_folder = archives.folder_of(path) or repeated[place.name.lower()] > 1
        title = f"{place.parent.name}{place.suffix}" if by_folder and place.parent.name else place.name
        yield File(title, archive.read(members[path]))
    for folder, paths in folders.items():
        yield File(
            f"{PurePosixPath(folder).name}.zip",
            _zipped((PurePosixPath(p).name, archive.read(members[p])) for p in paths),
        )
    if exports:
        yield File(name, _zipped((path, archive.read(members[path])) for path in exports))


def _zipped(files: Iterable[tuple[str, bytes]]) -> bytes:
    """With no dates, so that the same files give the same hash."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for path, data in files:
            archive.writestr(zipfile.ZipInfo(path), data, zipfile.ZIP_DEFLATED)
    return packed.getvalue()
