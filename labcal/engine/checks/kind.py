"""How a check declares itself and its limits."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated, Any, NamedTuple

from pydantic import AfterValidator, Field

from labcal.engine.findings import Check, Consequence

# The sections of the limits page. A module names its own as GROUP.
FIT, VERIFICATION, IDENTITY, BATCH = "Calibration", "Verification", "Internal standards and identity", "Batch QC"
REQUIRED, HOLDING, METALS = "QC that must be there", "Holding times", "Metals and anions"
TWO_COLUMNS, ASSAY = "Two columns and breakdown", "Bracketed assay"

# Which way a failure leaves a result off. LOST is so low that a non-detect proves nothing. See `reporting.marks`.
HIGH, LOW, LOST = "J+", "J-", "lost"
SATURATED = "the peak is saturated"


def by_recovery(check: Check) -> str:
    if check.note == SATURATED or (check.value is not None and check.high is not None and check.value >= check.high):
        return HIGH
    return LOST if check.value is None or check.value < 10 else LOW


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
    default: Any = None  # where neither the preset nor the method sets it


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
    qualifier: str | Callable[[Check], str] = "J"  # what a failure marks the results that it touches with
    # The runs that it exists for, and the attribute of `Judge` that flags its compounds (none: the run as a whole).
    # Whatever of these it leaves without a limit is listed as not judged.
    judges: tuple[str, ...] = ()
    compounds: str = "targets"
    # How a finding tells one failure, with {run}, {compound}, {value}, {note}, and as concentrations {found}, {true}
    # and {most} (the limit). Without it, or without one of those numbers, the title and the value are given.
    says: str = ""
    unit_by_limit: bool = False  # its value is in the unit that its limit ends with
    signed: bool = False  # its value is shown with a plus sign
    decimals: int | None = None  # the fewest that its value is shown with; 0 for a count
    subject: str = "{}"  # how a row's `compound` is written, where that is no compound
    skipped_with: str = ""  # the id of a check: a method that skips that one skips this one too
    covered_by: "Kind | None" = None  # a share of failing compounds; where that is set, this only qualifies
    advises_with: tuple[str, ...] = ()  # keys of limits that, where set, decide in its place
    other_conditions: bool = False  # a value inside the limit can still fail

    def mark(self, check: Check) -> str:
        return self.qualifier if isinstance(self.qualifier, str) else self.qualifier(check)

    @property
    def is_requirement(self) -> bool:
        """Whether it only counts QC that has to be there."""
        return self.id.startswith("required.")
