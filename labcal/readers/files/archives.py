"""Zip files. Members are read into memory and their paths are only labels, so a path can do nothing."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import IO

from labcal.engine.errors import InputError
from labcal.readers import limits
from labcal.readers.options import File

_RESULT_ENDINGS = (
    ".csv",
    ".tsv",
    ".txt",
    ".tab",
    ".xls",
    ".xlsx",
    ".xlsm",
    ".ods",
    ".xml",
    ".json",
    ".res",
    ".rpt",
    ".prn",
    ".zip",
)


def is_zip(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def opened(file: File) -> AbstractContextManager[zipfile.ZipFile]:
    """The archive, once its stated sizes are within the limits. Python never unpacks more than is stated."""
    if file.data.count(b"PK\x01\x02") > limits.FILES_IN_ZIP:
        raise InputError(f"the zip holds more than the limit of {limits.FILES_IN_ZIP:,} files.", file=file.name)
    return unzipped(file.name, io.BytesIO(file.data))


@contextmanager
def unzipped(name: str, stream: IO[bytes], limit: int | None = None) -> Iterator[zipfile.ZipFile]:
    """As `opened`, without reading the whole of it. `limit` is on the unpacked size."""
    try:
        with zipfile.ZipFile(stream) as archive:
            for member in archive.infolist():
                if member.flag_bits & 1:
                    raise InputError("the zip is protected by a password.", file=name)
                if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise InputError("the zip is not packed in the usual way (Deflate). Zip it again.", file=name)
            limits.check_unpacked_size(name, sum(member.file_size for member in archive.infolist()), limit)
            yield archive
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError, OverflowError):
        raise InputError("the file is damaged or cut off. Export or copy it again.", file=name) from None


def holds_workbook(file: File) -> bool:
    with opened(file) as archive:
        names = {name.lower().replace("\\", "/") for name in archive.namelist()}
        return "xl/workbook.xml" in names or {"mimetype", "content.xml"} <= names


def members(file: File) -> Iterator[File]:
    """The files that may hold results, in the order of their names. Raw data and system files are passed over."""
    with opened(file) as archive:
        for path, member in visible(archive).items():
            if may_hold_results(path):
                name = f"{file.name}/{path}"
                limits.check_file_size(name, member.file_size)
                with archive.open(member) as stream:
                    data = stream.read(member.file_size + 1)
                yield File(name, data)


def visible(archive: zipfile.ZipFile) -> dict[str, zipfile.ZipInfo]:
    """The files by their paths, in the order of their names, without system files."""
    ordered = sorted(archive.infolist(), key=lambda member: natural_order(member.filename))
    found: dict[str, zipfile.ZipInfo] = {}
    for member in ordered:
        path = _path(member)
        if not ("__MACOSX/" in path or path.rpartition("/")[2].startswith((".", "~$")) or member.is_dir()):
            while path in found:  # a zip can hold two files of one name
                path = f"./{path}"
            found[path] = member
    return found


def may_hold_results(path: str) -> bool:
    return path.lower().endswith(_RESULT_ENDINGS)


def injection_folders(file: File) -> set[str]:
    """The zip's folders that each hold one injection, also those with nothing but raw data."""
    with opened(file) as archive:
        paths = (_path(member) for member in archive.infolist())
        return {folder for path in paths if "__MACOSX/" not in path and (folder := folder_of(f"{file.name}/{path}"))}


def folder_of(name: str) -> str | None:
    """Agilent's software keeps each injection in a folder whose name ends in .D."""
    end = name.lower().find(".d/")
    return name[: end + 2] if end > 0 else None


def _path(member: zipfile.ZipInfo) -> str:
    return "".join(filter(str.isprintable, member.filename.replace("\\", "/")))


def natural_order(name: str) -> list[str]:
    """Run2 before Run10."""
    return [part.zfill(20) if part.isdigit() else part.casefold() for part in re.split(r"(\d+)", name)]
