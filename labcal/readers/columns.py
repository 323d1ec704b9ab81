"""The columns of the peak table.

Each is declared here once, under the name of its field in `engine.peaks`. Reading, writing, the mapping page, the
sample sheet, storage and the table in docs/importing.md follow from the declaration.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from labcal.engine.peaks import RUN_TYPES


class Allowed(NamedTuple):
    """The numbers that a column takes."""

    words: str
    holds: Callable[[float], bool]


POSITIVE = Allowed("above zero", lambda value: 0 < value < math.inf)
PERCENT = Allowed("at least 0 and below 100 %", lambda value: 0 <= value < 100)


@dataclass(frozen=True)
class Column:
    """Headings stand between bars, the best first. Case, spaces, punctuation and a closing unit are overlooked."""

    name: str
    label: str
    of: Literal["run", "peak", "compound", "internal standard"]
    kind: Literal["text", "number", "time", "flag", "word"]  # which parser reads it; a word is one of a fixed list
    about: str = ""  # for the manual. A column without it is no part of labcal's own table, and needs a mapping
    headings: str = ""  # those that are read as this column, beside its name
    guesses: str = ""  # those that the mapping page proposes it for, too
    in_sheet: str = ""  # its headings in a sample sheet. Such a column can also be typed on the Samples tab
    allowed: Allowed | None = None
    signs: str = ""  # that may stand beside the number, as in 10x
    always_written: bool = False  # the others are written where a batch has a value for them

    @property
    def words(self) -> str:
        """The label inside a sentence."""
        return self.label if self.label[:2].isupper() else self.label[0].lower() + self.label[1:]


# In the order in which they are written. Scripts depend on the places of those that are always written.
_COLUMNS = (
    Column("run", "Run", "run", "text", "The injection's name, unique in the batch", "run name|run id",
           "data file|file name|file|injection|injection name|track|name|id", always_written=True),
    Column("sample", "Sample name", "run", "text", "The sample's name", "sample name|sample id", always_written=True),
    Column("type", "Run type", "run", "word",
           f"One of {', '.join(f'`{kind}`' for kind in RUN_TYPES)}. Empty is `sample`. In a `tune` each m/z is a "
           "`compound`", "run type|sample type", always_written=True),
    Column("level", "Level", "run", "text", "One of the method's levels", "cal level|calibration level",
           always_written=True),
    Column("acquired", "Date and time", "run", "time", "When the run was injected",
           "acquired at|date time|acquisition time|date",
           "acq. date-time|acquisition date|date acquired|injection date|injected", always_written=True),
    Column("time", "Time of day", "run", "word", "The time of day, where `acquired` has only the date"),
    Column("compound", "Compound", "peak", "text", "A name or an alias in the method", "compound name|analyte",
           "component|component name|peak name|substance|element|analyte name|target", always_written=True),
    Column("area", "Area", "peak", "number", "The peak's area", "peak area",
           "response|resp|signal|intensity|absorbance|counts|fläche", always_written=True),
    Column("height", "Height", "peak", "number", "The peak's height", "peak height", always_written=True),
    Column("rt", "Retention time", "peak", "number", "In minutes unless its heading ends in `(s)`. On a plate, R_F",
           "retention time|ret time", "rf|r.t.", always_written=True),
    Column("nominal", "Nominal concentration", "peak", "number", "The true concentration, or the amount added",
           "nominal concentration",
           "expected concentration|exp. conc.|std. conc|known concentration|true concentration|spike",
           always_written=True),
    Column("dilution", "Dilution", "run", "number", "1 if empty", "dilution factor|dil|df",
           allowed=POSITIVE, signs="xX×", always_written=True),
    Column("parent", "Parent run", "run", "text",
           "The run behind an `ms`, `msd`, `lcsd` or `duplicate`; the sample of an `addition`", always_written=True),
    Column("prep_batch", "Preparation batch", "run", "text", "The runs that share a blank, an LCS and spikes",
           in_sheet="prep batch|preparation batch|extraction batch|batch", always_written=True),
    Column("sample_amount", "Sample amount", "run", "number", "In the method's `amount_unit`",
           in_sheet="sample amount|amount|sample weight|weight|sample mass|mass|sample volume|initial volume",
           allowed=POSITIVE, always_written=True),
    Column("extract_volume", "Extract volume", "run", "number", "In the method's `volume_unit`",
           in_sheet="extract volume|final volume|extract", allowed=POSITIVE, always_written=True),
    Column("moisture", "Moisture", "run", "number", "In %", "moisture %|% moisture",
           in_sheet="moisture|moisture %|% moisture|percent moisture", allowed=PERCENT, signs="%", always_written=True),
    Column("reported", "Software's result", "peak", "number", "The software's concentration, dilution included",
           guesses="calculated concentration|calc. conc.|final conc.|result", always_written=True),
    Column("manual", "Manual integration", "peak", "flag", "`true` for a peak that was integrated by hand",
           always_written=True),
    Column("matrix", "Matrix", "run", "text", "Such as water or soil", in_sheet="matrix", always_written=True),
    Column("excluded", "Excluded standard", "peak", "flag", "`true` for a standard that the software left out",
           always_written=True),
    Column("role", "Compound's role", "compound", "word", "`target`, `surrogate` or `internal_standard`, for a draft",
           always_written=True),
    Column("is_name", "IS name", "internal standard", "text", "The compound's IS, for a draft", "internal standard",
           "is name|istd", always_written=True),
    Column("unit", "Unit", "compound", "text", "The unit of `nominal` and `reported` in this row", always_written=True),
    Column("collected", "Collected", "run", "time", "When the sample was taken. The date alone will do",
           "date collected|collection date|date sampled|sampling date|sampled",
           in_sheet="collected|date collected|collection date|date sampled|sampling date|sampled"),
    Column("prepared", "Prepared", "run", "time", "When it was extracted or digested. The date alone will do",
           "date prepared|preparation date|prep date|date extracted|extraction date",
           in_sheet="prepared|date prepared|preparation date|prep date|date extracted|extraction date|extracted"),
    Column("tailing", "Tailing factor", "peak", "number", "The peak's tailing factor",
           "tailing factor|usp tailing|symmetry factor", "asymmetry"),
    Column("plates", "Plate count", "peak", "number", "The number of theoretical plates",
           "plate count|theoretical plates|usp plate count"),
    Column("saturated", "Saturated", "peak", "flag", "`true` for a peak that overloaded the detector"),
    Column("ion", "Quantifier ion", "peak", "text", "The m/z or the transition that was integrated", "quantifier"),
    Column("start", "Integration start", "peak", "number", "Where the peak starts, in the unit of `rt`", "peak start"),
    Column("end", "Integration end", "peak", "number", "Where it ends", "peak end"),
    Column("baseline_start", "Baseline at the start", "peak", "number", "The baseline's height at `start`"),
    Column("baseline_end", "Baseline at the end", "peak", "number", "The baseline's height at `end`"),
    Column("is_area", "IS area", "internal standard", "number", guesses="is area|istd area|is response|istd response"),
    Column("is_height", "IS height", "internal standard", "number"),
    Column("is_rt", "IS retention time", "internal standard", "number"),
    Column("is_nominal", "IS amount", "internal standard", "number"),
)  # fmt: skip
COLUMNS = {column.name: column for column in _COLUMNS}
RUN_COLUMNS = tuple(column for column in _COLUMNS if column.of == "run" and column.name != "run")
SAMPLE_COLUMNS = {column.name: column for column in _COLUMNS if column.in_sheet}


def heading(column: Column) -> str:
    """As labcal writes it."""
    return "internal_standard" if column.name == "is_name" else column.name


HEADINGS = {
    column.name: "|".join(filter(None, (heading(column), column.headings))) for column in _COLUMNS if column.about
}
GUESSES = {
    column.name: names
    for column in _COLUMNS
    if (names := "|".join(filter(None, (HEADINGS.get(column.name), column.guesses))))
}
