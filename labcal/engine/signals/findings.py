"""What the signals of a run showed. An evaluation stores it, and the offline verifier works it out again."""

from msgspec import Struct

from labcal.engine.signals.areas import Outcome
from labcal.engine.signals.shapes import Doubt


class PeakSignal(Struct, frozen=True, omit_defaults=True, gc=False):
    """One compound. For a non-detect, `height` and `rt` are those of a clear peak where it would elute."""

    compound: str
    outcome: Outcome | None = None  # None for a non-detect
    recomputed: float | None = None
    reason: str = ""
    height: float | None = None
    rt: float | None = None
    doubts: tuple[Doubt, ...] = ()


class RunSignal(Struct, frozen=True, omit_defaults=True):
    run: str
    peaks: tuple[PeakSignal, ...] = ()
    digests: tuple[str, ...] = ()  # of each file's signal
    factor: float | None = None  # the unit of its areas, in signal × minutes
    filed_before: tuple[str, ...] = ()  # runs of earlier batches that have the same signal
    files: tuple[tuple[str, str], ...] = ()  # the name and SHA-256 of each
