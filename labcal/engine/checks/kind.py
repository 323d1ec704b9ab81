"""How a check declares itself and its limits."""

from dataclasses import dataclass, field
from typing import Annotated, Any, NamedTuple

from pydantic import AfterValidator, Field

from labcal.engine.findings import Consequence

# The sections of the limits page. A module names its own as GROUP.
FIT, VERIFICATION, IDENTITY, BATCH = "Calibration", "Verification", "Internal standards and identity", "Batch QC"
REQUIRED = "QC that must be there"


def _ordered(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise ValueError(f"a range is [low, high], and {ends[0]:g} is above {ends[1]:g}")
    return ends


Range = Annotated[tuple[float, float], AfterValidator(_ordered)]
Percent = Annotated[float, Field(ge=0, le=100)]


class Limit(NamedTuple):
    """One key of `[limits]`. The title and description are what the method editor and the manual show."""

    type: Any
    title: str
    description: str
    whole_batch: bool = False  # a compound cannot override it


@dataclass(frozen=True, eq=False)
class Kind:
    """A kind of check. An id that starts with "ical.", "icv." or "tune." judges the calibration."""

    id: str
    title: str
    formula: str  # what is held against the limit, for the manual and the PDF
    unit: str = ""
    consequence: Consequence = "qualify"  # under a preset that says nothing else
    limits: dict[str, Limit] = field(default_factory=dict)
    without_preset: Consequence = "reject"
    qualifier: str = "J"  # what a failure marks the results that it touches with; see `reporting.qualifiers`
    signed: bool = False  # its value is shown with a plus sign
    decimals: int | None = None  # the fewest that its value is shown with; 0 for a count
    subject: str = "{}"  # how a row's `compound` is written, where that is no compound
    skipped_with: str = ""  # the id of a check: a method that skips that one skips this one too
    covered_by: "Kind | None" = None  # a share of failing compounds; where that is set, this only qualifies
    advises_with: tuple[str, ...] = ()  # keys of limits that, where set, decide in its place
    other_conditions: bool = False  # a value inside the limit can still fail

    @property
    def is_requirement(self) -> bool:
        """Whether it only counts QC that has to be there."""
        return self.id.startswith("required.")
