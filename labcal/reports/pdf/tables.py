"""Prints a Table of any size: headers repeat, cells wrap, and too many columns go on in a further table.

Each cell is measured once and drawn once, so the cost is linear. reportlab's own Table measures all that is left
again at every page break.
"""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from labcal.presentation.table import Cell, Table, numbers, words
from labcal.presentation.tones import COLOURS, Tone
from labcal.reports.pdf.pen import Pen
from labcal.reports.pdf.sheet import Sheet
from labcal.reports.pdf.style import BOLD, CELL, MUTED, RULE, SHADE, SMALL, TINTS, Style

PAD_X, PAD_Y, GUTTER = 3.0, 1.3, 14.0
LONGEST_WORD = 105.0  # points; a longer one, such as a hash, may be broken
NAME_WIDTH = 126.0  # what the first column keeps where a table goes on in a further one
KEPT_WHOLE = 8  # a table with no more rows is not split over two pages
AFTER_NUMBERS = 5.0  # words that follow a column of numbers stand off from it
SMALL_LACK, STEP = 24.0, 4.0
MOST_SLACK = 24.0  # between columns of words, or the eye loses the line
MOST_LINES = 12  # a taller row goes on in the next, so that it can cross a page
HEAD = Style(BOLD, 6.5)
STYLES = {tone: replace(CELL, colour=colour) for tone, colour in COLOURS.items()}
FILLED: tuple[Tone, ...] = ("warn", "fail")

Row = list[tuple[list[str], Tone]]  # the lines of each cell


class Span(NamedTuple):
    """The room that a column needs for its longest word, and for each of its cells on one line, narrowest first."""

    least: float
    cells: list[float]

    @property
    def most(self) -> float:
        return max(self.least, self.cells[-1])

    def gain(self, width: float) -> float:
        """The lines that one more point of width would save: a cell that wraps takes its length over the width."""
        return sum(self.cells[bisect_right(self.cells, width) :]) / width**2


def is_too_wide(table: Table, room: float) -> bool:
    """Whether it would go on in a further table, and is long enough for that to be a nuisance."""
    return len(table.rows) > 4 and sum(_measure(table, place).least for place in range(len(table.columns))) > room


def draw_table(sheet: Sheet, table: Table, *, titled: bool = True) -> None:
    """Prints nothing for a table without rows."""
    if not table.rows:
        return
    spans = [_measure(table, place) for place in range(len(table.columns))]
    groups = _column_groups(spans, sheet.width)
    if len(groups) > 2 and len(table.rows) <= KEPT_WHOLE < len(table.columns) - 1:
        draw_table(sheet, _turned(table), titled=titled)
        return
    all_words = not any(column.numeric for column in table.columns)
    for number, places in enumerate(groups):
        title = table.title + (f" (part {number + 1} of {len(groups)})" if len(groups) > 1 else "")
        abreast = len(table.rows) > 12 and 2 * sum(spans[place].most for place in places) + GUTTER <= sheet.width
        room = (sheet.width - GUTTER) / 2 if abreast else sheet.width
        widths = _share([spans[place] for place in places], room, all_words=all_words)
        note = SMALL.wrap(table.note, sheet.width) if table.note and places is groups[-1] else []
        below = min(len(note), MOST_LINES) * SMALL.leading + 4 * bool(note)
        grid = _Grid(table, places, widths)
        keep = grid.head_height + sum(
            _height(row) for row in grid.rows[: KEPT_WHOLE if len(grid.rows) <= KEPT_WHOLE else 3]
        )
        keep = min(keep + below * (len(grid.rows) <= KEPT_WHOLE), sheet.top / 2)
        if titled or number:
            sheet.subheading(title, keep=keep, bookmark=not number)
        sheet.need(keep)
        grid.draw(sheet, title, 2 if abreast else 1, below)
        sheet.y -= 4
    if table.note:
        sheet.text(table.note, SMALL, after=0)
    sheet.y -= 6


def _turned(table: Table) -> Table:
    """Rows as columns: one compound in sixty standards reads better down the page than in fifteen tables."""
    names, *others = zip(*table.rows, strict=True)
    headings = (Cell(column.title.replace("\n", ", ")) for column in table.columns[1:])
    columns = words(table.columns[0].title) + numbers(*(name.marked for name in names))
    rows = tuple((heading, *cells) for heading, cells in zip(headings, others, strict=True))
    return Table(table.title, columns, rows, table.note)


def _measure(table: Table, place: int) -> Span:
    column, texts = table.columns[place], [row[place].marked for row in table.rows]
    by_text = {text: max(map(CELL.width, text.split("\n"))) for text in set(texts)}
    widths = sorted(by_text[text] for text in texts)
    word = widths[-1] if column.numeric else max(map(CELL.longest_word, by_text))
    least = min(max(word, HEAD.longest_word(column.title)), LONGEST_WORD)
    around = 2 * PAD_X + _indent(table, place) + 0.1
    return Span(least + around, [width + around for width in widths])


def _indent(table: Table, place: int) -> float:
    return AFTER_NUMBERS if place and table.columns[place - 1].numeric and not table.columns[place].numeric else 0


def _column_groups(spans: Sequence[Span], room: float) -> list[list[int]]:
    """As few groups as fit, of about equal size, each led by the first column."""
    if sum(span.least for span in spans) <= room:
        return [list(range(len(spans)))]
    rest, names = list(range(1, len(spans))), min(spans[0].most, NAME_WIDTH)
    for count in range(2, len(spans)):
        size = -(-len(rest) // count)
        groups = [rest[start : start + size] for start in range(0, len(rest), size)]
        if all(names + sum(spans[place].least for place in group) <= room for group in groups):
            break
    return [[0, *group] for group in groups]


def _share(spans: Sequence[Span], room: float, *, all_words: bool) -> list[float]:
    """Room goes where it saves the most lines, but first to the columns that a little spares every break."""
    widths = [span.least for span in spans]
    while (spare := room - sum(widths)) > 0.01:
        lacks = {place: span.most - widths[place] for place, span in enumerate(spans) if span.most > widths[place]}
        if not lacks:
            break
        place = min(lacks, key=lacks.__getitem__)
        if lacks[place] <= min(spare, SMALL_LACK):
            widths[place] = spans[place].most
        else:
            place = max(lacks, key=lambda place: spans[place].gain(widths[place]))
            widths[place] += min(STEP, spare)
    slack = min(spare / len(widths), MOST_SLACK) if all_words else spare / len(widths)
    widths = [width + slack for width in widths]
    widths[-1] += room - sum(widths)
    return widths


def _height(row: Row) -> float:
    return max(len(lines) for lines, _ in row) * CELL.leading + 2 * PAD_Y


class _Grid:
    """Some columns of a table, wrapped to their widths."""

    def __init__(self, table: Table, places: Sequence[int], widths: Sequence[float]) -> None:
        self.widths, self.width = widths, sum(widths)
        self.numeric = [table.columns[place].numeric for place in places]
        self.indents = [_indent(table, place) for place in places]
        self.rooms = [width - indent - 2 * PAD_X for width, indent in zip(widths, self.indents, strict=True)]
        self.head = [HEAD.wrap(table.columns[p].title, room) for p, room in zip(places, self.rooms, strict=True)]
        self.head_height = max(map(len, self.head)) * HEAD.leading + 4 * PAD_Y
        self.rows = [part for row in table.rows for part in self._wrap([row[place] for place in places])]

    def _wrap(self, cells: Sequence[Cell]) -> Iterator[Row]:
        row = [(CELL.wrap(cell.marked, room), cell.tone) for cell, room in zip(cells, self.rooms, strict=True)]
        for start in range(0, max(len(lines) for lines, _ in row), MOST_LINES):
            yield [(lines[start : start + MOST_LINES], tone) for lines, tone in row]

    def draw(self, sheet: Sheet, title: str, panes: int, below: float) -> None:
        """`below` is the room that a note needs, which is never left on a page without a row."""
        heights = [_height(row) for row in self.rows]
        start, remaining = 0, sum(heights)
        while True:
            # On the last page the panes end level with each other.
            room = min(sheet.room - self.head_height, remaining / panes + max(heights[start : start + 200]) * 0.75)
            if remaining / panes <= room and sheet.room - self.head_height - below < remaining / panes:
                room = min(room, sheet.room - self.head_height - below)
            bottoms = []
            with sheet.pen() as pen:
                for pane in range(panes):
                    x = sheet.left + pane * (self.width + GUTTER)
                    y = top = self._draw_head(pen, x, sheet.y)
                    while start < len(self.rows) and (y == top or top - y + heights[start] <= room):
                        self._draw_row(pen, x, y, self.rows[start], heights[start])
                        y, remaining, start = y - heights[start], remaining - heights[start], start + 1
                    pen.line([(x, y), (x + self.width, y)], RULE, 0.3)
                    bottoms.append(y)
                    if start == len(self.rows):
                        sheet.y = min(bottoms)
                        return
            sheet.new_page()
            sheet.text(SMALL.shorten(title, sheet.width - 60) + ", continued", SMALL, after=2)

    def _draw_head(self, pen: Pen, x: float, y: float) -> float:
        bottom = y - self.head_height
        pen.box(x, bottom, self.width, self.head_height, SHADE)
        pen.line([(x, bottom + 0.4), (x + self.width, bottom + 0.4)], MUTED, 0.5)
        for place, lines in enumerate(self.head):
            self._draw_lines(pen, x, bottom + len(lines) * HEAD.leading + 2 * PAD_Y, place, lines, HEAD)
            x += self.widths[place]
        return bottom

    def _draw_row(self, pen: Pen, left: float, y: float, row: Row, height: float) -> None:
        x = left
        for place, (lines, tone) in enumerate(row):
            if tone in FILLED:
                pen.box(x, y - height, self.widths[place], height - 0.2, TINTS[tone])
            self._draw_lines(pen, x, y - PAD_Y, place, lines, STYLES[tone])
            x += self.widths[place]
        if row[0][0]:  # else it is the rest of the row above
            pen.line([(left, y), (x, y)], RULE, 0.3)

    def _draw_lines(self, pen: Pen, x: float, top: float, place: int, lines: list[str], style: Style) -> None:
        numeric = self.numeric[place]
        x += self.widths[place] - PAD_X if numeric else PAD_X + self.indents[place]
        for number, line in enumerate(lines):
            pen.text(x, top - style.size - number * style.leading, line, style, "right" if numeric else "left")
