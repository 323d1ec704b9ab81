"""A printed report, whose columns are set apart by spaces."""

import re
from collections.abc import Iterator

from labcal.readers.files.decimal_mark import looks_numeric
from labcal.readers.files.sheets import Row, Sheet, TextSheet
from labcal.readers.finder.rows import Kind, kind_of

_CELL = re.compile(r"\S+(?: \S+)*")
_WORD = re.compile(r"\S+")
Span = tuple[int, int]


class SpacedSheet(Sheet):
    """Two spaces end a cell. Under a heading, each cell belongs to the column that it stands below."""

    def __init__(self, text: TextSheet) -> None:
        super().__init__(text.file)
        self.text = text
        self.ends_cleanly = text.ends_cleanly

    def most_rows(self) -> int:
        return self.text.most_rows()

    def rows(self) -> Iterator[Row]:
        columns: list[Span] = []
        previous = Kind.TITLE
        for line, text in self.text.lines():
            found = list(_CELL.finditer(text[:2000].expandtabs()))
            if not found:
                continue
            cells, spans = [each[0] for each in found], [each.span() for each in found]
            kind = kind_of(cells)
            if kind in (Kind.HEADING, Kind.NAMES) and not (previous == Kind.HEADING and len(spans) < len(columns)):
                columns = spans
            elif columns and kind not in (Kind.FACTS, Kind.TRIMMING):
                placed = _under(found, columns)
                in_table = kind == Kind.VALUES and previous in (Kind.HEADING, Kind.VALUES)
                if placed is None and in_table and len(cells) != len(columns):
                    raise self.error("the cells of this line do not stand under the headings. Export it as CSV.", line)
                cells = placed or cells
            previous = previous if kind == Kind.TRIMMING else kind
            yield line, cells


def _under(found: list[re.Match[str]], columns: list[Span]) -> list[str] | None:
    """None unless every cell has a column to itself. A wide number may leave only one space beside it."""
    pieces: list[tuple[str, Span]] = []
    for cell in found:
        words = [
            (each[0], (cell.start() + each.start(), cell.start() + each.end())) for each in _WORD.finditer(cell[0])
        ]
        apart = len({_below(span, columns) for _, span in words}) == len(words)
        pieces += words if apart and sum(looks_numeric(word) for word, _ in words) > 1 else [(cell[0], cell.span())]
    cells = {_below(span, columns): text for text, span in pieces}
    if len(pieces) == len(columns):
        return [text for text, _ in pieces] if len(cells) == len(pieces) else None
    gaps = (
        max(span[0], columns[at][0]) - min(span[1], columns[at][1])
        for at, (_, span) in zip(cells, pieces, strict=False)
    )
    return [cells.get(at, "") for at in range(len(columns))] if len(cells) == len(pieces) and max(gaps) < 4 else None


def _below(span: Span, columns: list[Span]) -> int:
    """The column that it overlaps most, else the nearest."""
    return max(range(len(columns)), key=lambda at: min(span[1], columns[at][1]) - max(span[0], columns[at][0]))
