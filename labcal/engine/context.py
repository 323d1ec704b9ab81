"""What a daily batch needs from earlier ones."""

from datetime import date, datetime

from msgspec import Struct

from labcal.engine import revisions
from labcal.engine.peaks import PeakTable, Run
from labcal.engine.results import Status
from labcal.engine.signals.findings import RunSignal


class LinkedResult(Struct, frozen=True, omit_defaults=True, gc=False):
    """A result that another batch's evaluation gave."""

    compound: str
    status: Status
    concentration: float | None = None  # dilution applied, as in `Result`
    nominal: float | None = None
    rejected: bool = False  # it carries the qualifier R


class LinkedRun(Struct, frozen=True, omit_defaults=True):
    """A run of another batch that bears on this one: QC of a shared extraction, a spike's parent, a rerun.

    It comes with results and not with peaks, because another curve may have quantified it.
    """

    batch: str
    run: Run
    results: tuple[LinkedResult, ...] = ()


class Lot(Struct, frozen=True, omit_defaults=True):
    """A lot that the batch's standards, CCVs or spikes were made from."""

    name: str
    expires: date | None = None


class Context(Struct, frozen=True, omit_defaults=True):
    """Runs in the context get no results, and their names may repeat those of the batch."""

    calibration: PeakTable | None = None  # the batch that holds the standards, with its ICV and tune
    last_ccv: PeakTable | None = None  # the latest CCV before this batch on the same calibration
    linked: tuple[LinkedRun, ...] = ()
    lots: tuple[Lot, ...] = ()
    time_zone: str | None = None  # IANA name for times that carry no zone, where the method names none
    received: datetime | None = None  # when the export was in hand: no run can be later
    signals: tuple[RunSignal, ...] = ()
    unmatched_signals: tuple[str, ...] = ()  # files that wait for someone to say which run they are
    revision: int = revisions.CURRENT  # of the calculation rules; an earlier one only to redo a stored evaluation
