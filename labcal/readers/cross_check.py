"""How many of the vendor's own results labcal reproduces from the raw responses, and why not the rest."""

from typing import Literal

from msgspec import Struct

from labcal.engine.context import Context
from labcal.engine.evaluation import Evaluation
from labcal.engine.method import Method
from labcal.engine.peaks import PeakTable

Cause = Literal["zero_for_negative", "previous_curve", "dilution", "exclusion", "curve", "no_result", "unknown"]


class Difference(Struct, frozen=True, gc=False):
    """One of the vendor's results that labcal does not reproduce."""

    run: str
    compound: str
    reported: float
    concentration: float | None  # labcal's
    percent: float | None  # labcal's from the vendor's
    cause: Cause
    explanation: str  # a sentence for the reviewer
    harmless: bool = False  # a known habit of the vendor's software


class CrossCheck(Struct, frozen=True):
    """`compared` is 0 where the export holds no concentrations."""

    compared: int = 0
    reproduced: int = 0
    differences: tuple[Difference, ...] = ()  # the harmless ones last

    @property
    def harmless(self) -> int:
        return sum(difference.harmless for difference in self.differences)

    @property
    def statement(self) -> str:
        if not self.compared:
            return "The export holds no results of the instrument's software to compare with."
        text = f"labcal reproduced {self.reproduced:,} of the {self.compared:,} results of the instrument's software."
        if self.harmless:
            text += f" Known and harmless differences: {self.harmless:,}."
        if others := len(self.differences) - self.harmless:
            text += f" Differences to look at: {others:,}."
        return text


def cross_check(method: Method, peaks: PeakTable, context: Context | None, evaluation: Evaluation) -> CrossCheck:
    pairs = [(row, row.reported) for row in evaluation.results if row.reported is not None and row.response]
    differences = tuple(
        Difference(row.run, row.compound, reported, row.concentration, None, "unknown", "No cause was found.")
        for row, reported in pairs
        if row.concentration is None or abs(row.concentration - reported) > 1e-3 * abs(reported)
    )
    return CrossCheck(len(pairs), len(pairs) - len(differences), differences)
