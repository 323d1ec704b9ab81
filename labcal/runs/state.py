"""All that people decide about a batch, as one value. Each version stores it, so going back restores it exactly."""

from msgspec import Struct

from labcal.engine.method import Model, Origin, Weighting
from labcal.runs.assembly import Entry


class CurveChoice(Struct, frozen=True, omit_defaults=True):
    """What was chosen for a compound on the day. None leaves the method's setting."""

    compound: str
    model: Model | None = None
    origin: Origin | None = None
    weighting: Weighting | None = None
    internal_standard: str | None = None


class ExcludedPoint(Struct, frozen=True):
    compound: str
    run: str
    reason: str


class SignalLink(Struct, frozen=True, omit_defaults=True):
    """A signal file of the batch. Without a run it either waits for an answer to `doubt`, or is not used."""

    name: str
    sha256: str
    digest: str  # of the signal alone
    run: str | None = None
    doubt: str = ""
    guess: str | None = None  # the run that it may be


class State(Struct, frozen=True, omit_defaults=True):
    method_version: int
    entries: tuple[Entry, ...]
    choices: tuple[CurveChoice, ...] = ()  # by compound
    exclusions: tuple[ExcludedPoint, ...] = ()  # by compound and run
    lots: tuple[int, ...] = ()
    fallback: int | None = None  # the batch whose calibration is used in place of a failed one
    signals: tuple[SignalLink, ...] = ()  # by name
