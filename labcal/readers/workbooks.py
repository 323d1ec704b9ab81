"""xlsx and xls workbooks, as sheets of text cells."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from typing import IO

from labcal.engine.errors import InputError
from labcal.readers import archives, limits
from labcal.readers.numbers import Exact
from labcal.readers.options import File
from labcal.readers.sheets import Row, Sheet

_XLS = b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]+)(\d{1,12})["'][^<>]*(?<!/)>""")


def is_workbook(file: File) -> bool:
    return file.data.startswith(_XLS) or (archives.is_zip(file.data) and archives.holds_workbook(file))


class WorkbookSheet(Sheet):
    def __init__(self, file: str, name: str, values: list[list[object]]) -> None:
        super().__init__(file, name)
        self.values = values

    def rows(self) -> Iterator[Row]:
        for number, values in enumerate(self.values, 1):
            cells = [value.strip() if type(value) is str else _text(value) for value in values]
            if any(cells):
                yield number, cells

    def most_rows(self) -> int:
        return len(self.values)


def workbook_sheets(file: File) -> list[Sheet]:
    from python_calamine import CalamineWorkbook

    if archives.is_zip(file.data):
        _check_extent(file)
    with _damage_reported(file), CalamineWorkbook.from_filelike(io.BytesIO(file.data)) as workbook:
        return [
            WorkbookSheet(file.name, name, list(map(list, workbook.get_sheet_by_name(name).to_python(False))))
            for name in workbook.sheet_names
        ]


@contextmanager
def _damage_reported(file: File) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the Rust library is no Exception
        locked = "password" in str(error).lower()
        cause = "is protected by a password" if locked else "is damaged or cut off, or is no Excel workbook"
        raise InputError(f"the file {cause}.", file=file.name) from None


def _check_extent(file: File) -> None:
    """One value in the far corner of a sheet would make the library ask for gigabytes."""
    cells = 0
    with archives.opened(file) as archive:
        for member in archive.infolist():
            with archive.open(member) as stream:
                cells += _extent(stream, limits.SHEET_CELLS - cells)
            if cells > limits.SHEET_CELLS:
                cause = (
                    f"the sheets span more than the limit of {limits.SHEET_CELLS:,} cells. Export the results as CSV."
                )
                raise InputError(cause, file=file.name)


def _extent(stream: IO[bytes], enough: int) -> int:
    rows = columns = 0
    tail = b""
    while rows * columns <= enough and (chunk := stream.read(limits.MEGABYTE)):
        if found := _FILLED_CELL.findall(tail + chunk):
            letters, numbers = map(set, zip(*found, strict=True))
            rows = max(rows, *map(int, numbers))
            columns = max(columns, *map(_column_number, letters))
        tail = chunk[-1000:]
    return rows * columns


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters.upper()[:8])))


def _text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float | int):
        return Exact(repr(value).removesuffix(".0"))
    if isinstance(value, datetime):  # stored as a fraction of a day, so 07:24 can come back as 07:23:59.999
        return (min(value, datetime(9999, 1, 1)) + timedelta(milliseconds=500)).isoformat(timespec="seconds")
    return value.isoformat() if isinstance(value, date | time) else str(value)
