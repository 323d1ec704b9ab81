"""The peak table: what the readers produce and the engine takes."""

from datetime import datetime, time
from typing import Literal

from msgspec import Struct

from labcal.engine.run_types import TYPES
from labcal.engine.run_types import RunType as RunType

RUN_TYPES: tuple[RunType, ...] = tuple(TYPES)
RUN_TYPE_NAMES: dict[RunType, str] = {key: each.name for key, each in TYPES.items()}


class Run(Struct, frozen=True, omit_defaults=True):
    """One injection, or one track of a plate."""

    name: str
    sample: str | None = None
    type: RunType = "sample"
    level: str | None = None
    acquired: datetime | None = None  # without a zone it is the lab's time
    dilution: float = 1.0
    parent: str | None = None
    prep_batch: str | None = None
    matrix: str | None = None
    sample_amount: float | None = None
    extract_volume: float | None = None
    moisture: float | None = None  # %
    relabelled: bool = False  # a person set the type and level, so the method's run rules leave them alone
    collected: datetime | None = None  # midnight stands for a date alone: see `is_date_alone`
    prepared: datetime | None = None


def is_date_alone(moment: datetime) -> bool:
    """Whether only the day is known, so that the time may be any on that day."""
    return moment.time() == time.min


def day_or_moment(moment: datetime) -> str:
    return f"{moment:%Y-%m-%d}" if is_date_alone(moment) else f"{moment:%Y-%m-%d %H:%M}"


class QualifierIon(Struct, frozen=True, omit_defaults=True, gc=False):
    """A confirming ion of a peak. Ratios are in % of the quantifier's response."""

    name: str
    response: float | None = None
    ratio: float | None = None
    expected: float | None = None


class Peak(Struct, frozen=True, omit_defaults=True, gc=False):
    """One compound in one run, as the export gave it."""

    run: str
    compound: str
    area: float | None = None  # None or 0: not detected
    height: float | None = None
    rt: float | None = None  # minutes, or R_F on a plate
    nominal: float | None = None  # the true concentration, or the amount added; for an IS, its amount in this run
    reported: float | None = None  # the concentration that the instrument's software calculated
    reported_step: float | None = None  # one unit of the last digit printed of `reported`
    manual: bool = False
    excluded: bool = False  # the instrument's software left this standard out of its curve
    ions: tuple[QualifierIon, ...] = ()
    file: str | None = None
    line: int | None = None  # the line of a text file, or the row of a sheet
    sheet: str | None = None
    tailing: float | None = None
    plates: float | None = None
    saturated: bool = False  # the detector was overloaded, so the result is above the range and has no number
    unit: str | None = None  # of `nominal` and `reported`, where it is not the one that its `StatedCompound` has
    ion: str | None = None  # the quantifier: an m/z, or a transition such as 413>369
    start: float | None = None  # of the integration, in minutes
    end: float | None = None
    baseline_start: float | None = None  # the baseline's height there
    baseline_end: float | None = None


class StatedCompound(Struct, frozen=True, omit_defaults=True):
    """What an export says about a compound. But for the unit, it feeds only drafts and the vendor cross-check."""

    name: str
    role: Literal["target", "surrogate", "internal_standard"] | None = None
    internal_standard: str | None = None
    concentration: float | None = None
    unit: str | None = None
    model: str | None = None
    origin: str | None = None
    weighting: str | None = None
    coefficients: tuple[float, ...] = ()
    levels: dict[str, float] = {}  # concentration by level, where the export only implies it


class PeakTable(Struct, frozen=True, omit_defaults=True):
    """The runs of one batch and their peaks, at most one peak for each run and compound."""

    runs: tuple[Run, ...]
    peaks: tuple[Peak, ...]
    compounds: tuple[StatedCompound, ...] = ()
    warnings: tuple[str, ...] = ()

    def only(self, names: set[str]) -> "PeakTable":
        """The same table with just the runs named."""
        return PeakTable(
            tuple(run for run in self.runs if run.name in names),
            tuple(peak for peak in self.peaks if peak.run in names),
            self.compounds,
        )
