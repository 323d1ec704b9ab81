"""xlsx, xls and ods workbooks, as sheets of text cells."""

import sys
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta

from labcal.engine.errors import InputError
from labcal.readers import limits
from labcal.readers.files import archives, workbook_process
from labcal.readers.files.numbers import Exact
from labcal.readers.files.sheets import Row, Sheet
from labcal.readers.options import File

_XLS = b"\xd0\xcf\x11\xe0"
_DAMAGED = "the workbook cannot be opened: it is damaged, cut off, too large for the memory, or no Excel workbook."
_FAILURES = {
    workbook_process.LOCKED: "the workbook is protected by a password.",
    workbook_process.TOO_LARGE: f"the sheets span more than the limit of {limits.SHEET_CELLS:,} cells. Export as CSV.",
}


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
    import pickle
    import subprocess

    command = [sys.executable, "-P", workbook_process.__file__, str(limits.SHEET_CELLS)]
    failed_formulas = archives.is_zip(file.data) and _has_error_cells(file)
    try:
        done = subprocess.run(
            command, input=file.data, capture_output=True, timeout=limits.workbook_seconds(len(file.data))
        )
    except subprocess.TimeoutExpired:
        raise InputError(
            "the workbook takes too long to open, and may be damaged. Save it as CSV.", file=file.name
        ) from None
    if done.returncode:
        raise InputError(_FAILURES.get(done.returncode, _DAMAGED), file=file.name)
    sheets: list[Sheet] = [WorkbookSheet(file.name, name, values) for name, values in pickle.loads(done.stdout)]
    for sheet in sheets:
        sheet.hides_errors = failed_formulas
    return sheets


def _has_error_cells(file: File) -> bool:
    """The library gives a cell such as #DIV/0! as an empty one."""
    with archives.opened(file) as archive:
        for member in archive.infolist():
            if member.filename.startswith("xl/worksheets/"):
                with archive.open(member) as stream:
                    while chunk := stream.read(limits.MEGABYTE):
                        if b' t="e"' in chunk:
                            return True
    return False


def _text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float | int):
        return Exact(repr(value).removesuffix(".0"))
    if isinstance(value, datetime):  # stored as a fraction of a day, so 07:24 can come back as 07:23:59.999
        return (min(value, datetime(9999, 1, 1)) + timedelta(milliseconds=500)).isoformat(timespec="seconds")
    return value.isoformat() if isinstance(value, date | time) else str(value)
