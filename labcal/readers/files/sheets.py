"""A grid of text cells, from delimited text or from one sheet of a workbook."""

import csv
import io
from collections import Counter
from collections.abc import Iterator, Sequence, Set
from contextlib import suppress
from functools import cached_property
from itertools import filterfalse, islice, repeat

from labcal.engine.errors import InputError
from labcal.readers import limits

Row = tuple[int, list[str]]  # the line or row number, and the cells without their outer spaces

_PORTION = 60_000  # characters; twice this is less than the csv module allows in one cell
HEAD_ROWS = 60  # a format shows itself within this many rows


class CutOff(InputError):
    """The file stops short."""


class Sheet:
    """Rows are produced on demand, so that a large file is never held as cells."""

    delimiter: str | None = None
    has_failed_formulas = False  # some cells hold an error such as #DIV/0!, or were never calculated
    ends_cleanly = True  # False where the last line has no line break, as after a copy that was interrupted

    def __init__(self, file: str, name: str | None = None) -> None:
        self.file = file
        self.name = name

    def rows(self) -> Iterator[Row]:
        """Every row that holds something."""
        raise NotImplementedError

    def lines(self) -> Iterator[tuple[int, str]]:
        """Every line as it stands, for reports that are laid out with spaces."""
        return ((number, " ".join(cells)) for number, cells in self.rows())

    def ends_with(self, line: int) -> bool:
        """True only where that is sure without reading."""
        return False

    def grids(self, start: int, width: int) -> Iterator[tuple[range, list[Sequence[str]]]]:
        """The lines after `start` in portions, as columns of unstripped cells, for as long as each is one full row."""
        return iter(())

    def rows_but(self, lines: Set[int | None]) -> Iterator[Row]:
        """The rows other than these."""
        return (row for row in self.rows() if row[0] not in lines)

    def most_rows(self) -> int:
        """An upper bound that costs no parsing."""
        raise NotImplementedError

    @cached_property
    def head(self) -> list[Row]:
        found: list[Row] = []
        with suppress(InputError):  # perhaps this is not the delimiter; if it is, reading will say what is wrong
            found.extend(islice(self.rows(), HEAD_ROWS))
        return found

    def top_text(self) -> str:
        """The first lines in lower case, with single spaces."""
        return " ".join(" ".join(cell for _, row in self.head[:40] for cell in row[:50]).lower().split())

    def place(self, line: int | None, column: str | None = None) -> str:
        parts = [f"sheet {self.name}"] if self.name else []
        if line is not None:
            parts.append(f"{'row' if self.name else 'line'} {line}")
        return ", ".join([*parts, f"column {column}"] if column else parts)

    def error(self, cause: str, line: int | None = None, column: str | None = None) -> InputError:
        return InputError(cause, file=self.file, place=self.place(line, column))

    def cut_off(self, sign: str, line: int | None = None) -> InputError:
        cause = f"the file seems to be cut off: {sign}. Export or copy it again."
        return CutOff(cause, file=self.file, place=self.place(line))


class TextSheet(Sheet):
    def __init__(self, file: str, utf8: bytes, delimiter: str) -> None:
        super().__init__(file)
        self.utf8 = utf8
        self.delimiter: str = delimiter
        self._last_line: int | None = None  # once `grids` has reached it
        self.ends_cleanly = utf8[-200:].rstrip(b" ").endswith((b"\n", b"\r"))

    def _lines(self) -> Iterator[str]:
        stream = io.TextIOWrapper(io.BytesIO(self.utf8), encoding="utf-8")
        while line := stream.readline(limits.LINE_CHARACTERS):
            if len(line) == limits.LINE_CHARACTERS:
                raise self.error(f"a line is longer than the limit of {limits.LINE_CHARACTERS:,} characters.")
            yield line

    def lines(self) -> Iterator[tuple[int, str]]:
        return ((number, line.rstrip("\n")) for number, line in enumerate(self._lines(), 1))

    def rows(self) -> Iterator[Row]:
        reader = csv.reader(self._lines(), delimiter=self.delimiter, skipinitialspace=True)
        start, cells = 1, [""]
        try:
            for cells in reader:
                if reader.line_num > start and any(self._swallowed_rows(cell) for cell in cells):
                    raise self.error("a quotation mark opens here and is not closed.", start)
                cells = list(map(str.strip, cells))
                if any(cells):
                    yield start, cells
                start = reader.line_num + 1
        except csv.Error:
            raise self.error("a cell is far too long. Is a quotation mark left open?", start) from None
        if cells and cells[-1] and self.utf8.rstrip().endswith(f'{self.delimiter}"{cells[-1]}'.encode()):
            raise self.cut_off("its last cell opens with a quotation mark that is not closed", start - 1)

    def grids(self, start: int, width: int) -> Iterator[tuple[range, list[Sequence[str]]]]:
        stream = io.TextIOWrapper(io.BytesIO(self.utf8), encoding="utf-8")
        if sum(line.count('"') for line in islice(stream, start)) % 2:
            return
        while text := (stream.read(_PORTION) + stream.readline(_PORTION)):
            lines = text.removesuffix("\n").split("\n")
            columns: list[Sequence[str]]
            if len(text) >= 2 * _PORTION or ('"' in text and text.count('"') % 2):
                return
            if '"' in text:
                rows = list(csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True))
                if len(rows) != len(lines) or set(map(len, rows)) != {width} or not text.endswith("\n"):
                    return
                columns = list(zip(*rows, strict=True))
            elif set(map(str.count, lines, repeat(self.delimiter))) == {width - 1}:
                cells = self.delimiter.join(lines).split(self.delimiter)
                columns = [cells[at::width] for at in range(width)]
            else:
                return
            yield range(start + 1, start + 1 + len(lines)), columns
            start += len(lines)
        self._last_line = start

    def ends_with(self, line: int) -> bool:
        return line == self._last_line

    def rows_but(self, lines: Set[int | None]) -> Iterator[Row]:
        if self.most_rows() - len(lines) > 1000:
            yield from super().rows_but(lines)
            return
        others = list(filterfalse(lines.__contains__, range(1, self.most_rows() + (not self.ends_cleanly))))
        top = self.utf8[:_PORTION].splitlines()[:-1]  # much faster than cutting every row into cells
        texts = top if max(others, default=0) <= len(top) else self.utf8.splitlines()
        for number in others if texts is top else filterfalse(lines.__contains__, range(1, len(texts) + 1)):
            with suppress(csv.Error):
                cells = next(csv.reader([texts[number - 1].decode()], delimiter=self.delimiter), [])
                if any(cells := [cell.strip() for cell in cells]):
                    yield number, cells

    def _swallowed_rows(self, cell: str) -> bool:
        """A note may run over several lines, but its later lines do not look like rows."""
        return any(
            line.count(self.delimiter) >= 2 and f"{self.delimiter} " not in line for line in cell.split("\n")[1:]
        )

    def most_rows(self) -> int:
        return self._breaks + 1

    @cached_property
    def _breaks(self) -> int:
        return max(self.utf8.count(b"\n"), self.utf8.count(b"\r"))

    def evenness(self) -> int:
        """How many of the first rows this delimiter cuts into the same number of cells."""
        widths = Counter(len(cells) for _, cells in self.head if len(cells) > 1)
        return max(widths.values(), default=0)


def text_sheets(file: str, utf8: bytes) -> list[TextSheet]:
    """The text cut at each delimiter that it may have, the likeliest first."""
    if len(utf8) > limits.LINES and TextSheet(file, utf8, ",").most_rows() > limits.LINES:
        raise InputError(f"the file has more than the limit of {limits.LINES:,} lines. Split the batch.", file=file)
    start = utf8[:200_000]
    sheets = [TextSheet(file, utf8, delimiter) for delimiter in "\t;,|" if delimiter.encode() in start]
    return sorted(sheets, key=TextSheet.evenness, reverse=True) or [TextSheet(file, utf8, ",")]
