"""What goes into a reading and what comes out of it."""

from typing import Literal

from msgspec import Struct

from labcal.engine.errors import InputError
from labcal.engine.peaks import PeakTable

ALL_SHEETS = "*"  # no sheet can have this name


class File(Struct, frozen=True):
    name: str
    data: bytes


class ColumnMapping(Struct, frozen=True, omit_defaults=True):
    """How to read a table that is in no known format.

    `columns` gives the heading for each field of the peak table. A long table has a row for each run and compound.
    A wide one has a row for each run, and every column that is neither mapped nor in `ignore` is a compound.
    """

    columns: dict[str, str]
    shape: Literal["long", "wide"] = "long"
    response: Literal["area", "height"] = "area"  # what the cells of a wide table hold
    ignore: tuple[str, ...] = ()
    internal_standards: tuple[str, ...] = ()  # columns of a wide table that its `nominal` does not speak for


class ReadOptions(Struct, frozen=True, omit_defaults=True):
    """Answers to what a file may leave open. Where the file settles a matter itself, the file wins."""

    date_order: Literal["dmy", "mdy"] | None = None
    decimal: Literal["point", "comma"] | None = None
    sheet: str | None = None
    encoding: str | None = None
    mapping: ColumnMapping | None = None


class Question(Struct, frozen=True):
    """Something that a file leaves open. `option` is the field of ReadOptions that takes the answer."""

    option: str
    text: str
    choices: tuple[tuple[str, str], ...]  # value, label


class Reading(Struct, frozen=True):
    """`questions` are those that did not stop the reading; the table's warnings say what was done without an answer."""

    table: PeakTable
    formats: tuple[str, ...] = ()
    questions: tuple[Question, ...] = ()


class Ambiguous(InputError):
    """The file cannot be read until the question is answered."""

    def __init__(self, question: Question, *, file: str | None = None, place: str | None = None) -> None:
        super().__init__(question.text, file=file, place=place)
        self.question = question


class Unrecognised(InputError):
    """The file is in no known format. If it holds a table, a ColumnMapping can read it."""
