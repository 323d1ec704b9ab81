"""What goes into a reading and what comes out of it."""

from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from labcal.engine.errors import InputError
from labcal.engine.peaks import PeakTable, RunType
from labcal.readers.files.numbers import quoted

ALL_SHEETS = "*"  # no sheet can have this name
# Goes up whenever a correction changes what is read from a file that was accepted before. An import stores it, so that
# a signed result can be verified from its raw files as they were read then.
REVISION = 2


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
    run_types: dict[str, RunType] = {}  # the lab's own words, such as Eichung
    layout: str = ""  # `mappings.layout_of` the headings that it was made for


class ReadOptions(Struct, frozen=True, omit_defaults=True):
    """Answers to what a file may leave open. Where the file settles a matter itself, the file wins."""

    date_order: Literal["dmy", "mdy"] | None = None
    decimal: Literal["point", "comma"] | None = None
    sheet: str | None = None
    encoding: str | None = None
    mapping: ColumnMapping | None = None
    revision: int | None = None  # of the readers; the latest unless an old import is read again
    rows: Literal["runs", "compounds"] | None = None  # what the rows of a table are, where nothing shows it

    @property
    def as_first_release(self) -> bool:
        return self.revision == 1

    def stored(self) -> "ReadOptions":
        """For reading an import again. Those of the first release name no revision."""
        return replace(self, revision=self.revision or 1)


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
    ignored: tuple[str, ...] = ()  # the sheets, columns and rows of numbers that were not read


class Ambiguous(InputError):
    """The file cannot be read until the question is answered."""

    def __init__(self, question: Question, *, file: str | None = None, place: str | None = None) -> None:
        super().__init__(question.text, file=file, place=place)
        self.question = question


class Unrecognised(InputError):
    """The file is in no known format. If it holds a table, a ColumnMapping can read it."""


def which_sheet(names: list[str], file: str) -> Ambiguous:
    text = f"More than one sheet holds a batch: {', '.join(map(quoted, names))}."
    choices = (*((name, f"Only {name}") for name in names), (ALL_SHEETS, "All of them, as one batch"))
    return Ambiguous(Question("sheet", text, choices), file=file)
