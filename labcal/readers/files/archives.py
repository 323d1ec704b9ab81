"""Zip files. Members are read into memory and their paths are only labels, so a path can do nothing."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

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
    ".res",
    ".rpt",
    ".prn",
    ".zip",
)


def is_zip(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


@contextmanager
def opened(file: File) -> Iterator[zipfile.ZipFile]:
    """The archive, once its stated sizes are within the limits. Python never unpacks more than is stated."""
    try:
        if file.data.count(b"PK\x01\x02") > limits.FILES_IN_ZIP:
            raise InputError(f"the zip holds more than the limit of {limits.FILES_IN_ZIP:,} files.", file=file.name)
        with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
            for member in archive.infolist():
                if member.flag_bits & 1:
                    raise InputError("the zip is protected by a password.", file=file.name)
                if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise InputError("the zip is not packed in the usual way (Deflate). Zip it again.", file=file.name)
            limits.check_unpacked_size(file.name, sum(member.file_size for member in archive.infolist()))
            yield archive
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError, OverflowError):
        raise InputError("the file is damaged or cut off. Export or copy it again.", file=file.name) from None


def holds_workbook(file: File) -> bool:
    with opened(file) as archive:
        names = {name.lower().replace("\\", "/") for name in archive.namelist()}
        return "xl/workbook.xml" in names or {"mimetype", "content.xml"} <= names


def members(file: File) -> Iterator[File]:
    """The files that may hold results, in the order of their names. Raw data and system files are passed over."""
    with opened(file) as archive:
        for member in sorted(archive.infolist(), key=lambda member: natural_order(member.filename)):
            path = _path(member)
            hidden = "__MACOSX/" in path or path.rpartition("/")[2].startswith((".", "~$"))
            if path.lower().endswith(_RESULT_ENDINGS) and not hidden:
                name = f"{file.name}/{path}"
                limits.check_file_size(name, member.file_size)
                with archive.open(member) as stream:
                    data = stream.read(member.file_size + 1)
                yield File(name, data)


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
