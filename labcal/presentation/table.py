"""A table of finished text, which a page, a PDF or a CSV file only has to draw."""

from typing import Literal

from msgspec import Struct

from labcal.presentation.text import NOTHING
from labcal.presentation.tones import SYMBOLS, Tone


class Ref(Struct, frozen=True, gc=False):
    """What a cell or a dot stands for, so that a page can link it to that thing's page or working."""

    kind: Literal["compound", "curve", "fit", "point", "result", "ratio", "track", "check", "run", "batch", "change"]
    compound: str | None = None
    run: str | None = None  # for a curve, the series of a standard addition
    number: int | None = None  # a check's place in the evaluation, a fit's in the model advice, or a batch's id
    change: str = ""  # what is to be done to a run or a point, such as "void"
    step: str = ""  # how the label of its step in the working begins


class Cell(Struct, frozen=True, gc=False):
    text: str
    tone: Tone = "plain"
    ref: Ref | None = None
    hint: str = ""  # shown on hover; never the only place for something that matters

    @property
    def marked(self) -> str:
        """The text with the symbol of its tone, which says in print what colour says on a screen."""
        return f"{SYMBOLS[self.tone]} {self.text}" if self.tone not in ("plain", "muted") else self.text


class Column(Struct, frozen=True):
    title: str  # a second line, if it has one, is a lesser detail
    numeric: bool = False  # aligned to the right
    ref: Ref | None = None


class Table(Struct, frozen=True):
    """The first cell of a row names the row. A table without rows has nothing to say, and is left out."""

    title: str
    columns: tuple[Column, ...]
    rows: tuple[tuple[Cell, ...], ...]
    note: str = ""

    def trimmed(self) -> "Table":
        """Without the columns that hold nothing."""
        kept = [place for place in range(len(self.columns)) if any(row[place].text != NOTHING for row in self.rows)]
        rows = tuple(tuple(row[place] for place in kept) for row in self.rows)
        return Table(self.title, tuple(self.columns[place] for place in kept), rows, self.note)


def words(*titles: str) -> tuple[Column, ...]:
    return tuple(Column(title) for title in titles)


def numbers(*titles: str) -> tuple[Column, ...]:
    return tuple(Column(title, numeric=True) for title in titles)
