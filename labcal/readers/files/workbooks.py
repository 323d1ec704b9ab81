"""xlsx, xls and ods workbooks, as sheets of text cells."""

import sys
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from decimal import Decimal

from labcal.engine.errors import InputError
from labcal.readers import limits
from labcal.readers.files import archives, workbook_process
from labcal.readers.files.decimal_mark import looks_numeric
from labcal.readers.files.numbers import UNCALCULATED, Exact, Percent
from labcal.readers.files.sheets import Row, Sheet
from labcal.readers.options import File

_DAMAGED = "the workbook cannot be opened: it is damaged, cut off, too large for the memory, or no Excel workbook."
_FAILURES = {
    workbook_process.LOCKED: "the workbook is protected by a password.",
    workbook_process.TOO_LARGE: f"the sheets span more than the limit of {limits.SHEET_CELLS:,} cells. Export as CSV.",
}


def is_workbook(file: File) -> bool:
    return file.data.startswith(workbook_process.XLS) or (archives.is_zip(file.data) and archives.holds_workbook(file))


class WorkbookSheet(Sheet):
    """Its cells read as they are shown. `marks` say what the values alone do not."""

    def __init__(
        self, file: str, name: str, values: list[list[object]], marks: list[tuple[int, int, str | int]]
    ) -> None:
        super().__init__(file, name)
        self.values = values
        filled = [any(value != "" for value in row) for row in values] if marks else []
        for row, column, what in marks:
            if what == workbook_process.PERCENT:
                if isinstance(value := values[row][column], float | int) and not isinstance(value, bool):
                    values[row][column] = Percent(f"{Decimal(repr(value)).scaleb(2).normalize():f}%")
            # A row of errors alone is formulas that were filled down past the data.
            elif isinstance(what, str) and (filled[row] or what == workbook_process.UNCALCULATED):
                values[row][column] = UNCALCULATED if what == workbook_process.UNCALCULATED else what
                self.has_failed_formulas = True
        for row, column, what in marks:
            if isinstance(what, int) and row < len(values) and column < len(values[row]):
                self._fill_down(row, column, [at for at in range(row + 1, min(row + what, len(values))) if filled[at]])

    def _fill_down(self, top: int, column: int, below: list[int]) -> None:
        """A merged cell speaks for each of its rows, unless they are headings, which have no numbers near them."""
        near = (self.values[at] for at in (top, *below, max(top - 1, 0)))
        if below and any(looks_numeric(_text(value)) for row in near for value in row):
            for at in below:
                self.values[at][column] = self.values[top][column]

    def rows(self) -> Iterator[Row]:
        for number, values in enumerate(self.values, 1):
            cells = [value.strip() if type(value) is str else _text(value) for value in values]
            if any(cells):
                yield number, cells

    def most_rows(self) -> int:
        return len(self.values)


def workbook_sheets(file: File, *, values_alone: bool = False) -> list[Sheet]:
    import pickle
    import subprocess

    command = [sys.executable, "-P", workbook_process.__file__, str(limits.SHEET_CELLS)]
    command += [] if values_alone else ["marks"]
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
    return [WorkbookSheet(file.name, *sheet) for sheet in pickle.loads(done.stdout)]


def _text(value: object) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float | int):
        return Exact(repr(value).removesuffix(".0"))
    if isinstance(value, datetime):  # stored as a fraction of a day, so 07:24 can come back as 07:23:59.999
        return (min(value, datetime(9999, 1, 1)) + timedelta(milliseconds=500)).isoformat(timespec="seconds")
    return value.isoformat() if isinstance(value, date | time) else str(value)
