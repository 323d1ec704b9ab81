"""CSV for spreadsheets, in which nobody's text can become a formula."""

import csv
import io
import re
from collections.abc import Iterable, Iterator

Value = str | int | float | None

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def inert(value: Value) -> Value:
    """Text that a spreadsheet would run gets a leading apostrophe. Numbers, negative ones too, stay numbers."""
    if not isinstance(value, str) or _NUMBER.fullmatch(value):
        return value
    risky = value.startswith(("\t", "\r", "\n")) or value.lstrip().startswith(tuple("=+-@＝＋－＠"))
    return f"'{value}" if risky else value


def lines(rows: Iterable[Iterable[Value]]) -> Iterator[bytes]:
    """The file piece by piece. It starts with a byte order mark, without which Excel misreads µ."""
    yield "\ufeff".encode()
    buffer = io.StringIO()
    # Quoting all text keeps it in one cell where a spreadsheet splits on semicolons instead.
    writer = csv.writer(buffer, quoting=csv.QUOTE_NONNUMERIC)
    for row in rows:
        writer.writerow(map(inert, row))
        yield buffer.getvalue().encode()
        buffer.seek(0)
        buffer.truncate()


def write(rows: Iterable[Iterable[Value]]) -> bytes:
    return b"".join(lines(rows))
