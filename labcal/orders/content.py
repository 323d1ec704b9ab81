"""All that a client is told, as finished text. The order's page, the PDF and every deliverable are drawn from it.

It is stored under its hash when it is signed, so its structs only gain fields that have defaults. No Django.
Times are the lab's, as "2026-03-31 14:30", or "2026-03-31" where only the day is known.
"""

from collections.abc import Iterator

import msgspec
from msgspec import Struct

from labcal.engine.peaks import RunType

BATCH_QC = "batch QC"  # all that a spike of another client's sample is called


class Judged(Struct, frozen=True, omit_defaults=True):
    """A recovery or an RPD in %, with its limits."""

    value: str
    low: str = ""
    high: str = ""
    failed: bool = False

    @property
    def limits(self) -> str:
        if self.low and self.high:
            return f"{self.low}–{self.high}"
        return f"≤ {self.high}" if self.high else f"≥ {self.low}" if self.low else "none"


class Line(Struct, frozen=True, omit_defaults=True):
    """One compound in one run."""

    compound: str
    cas: str = ""
    surrogate: bool = False
    value: str = ""  # as it is printed: "2.00", "< 3.00", or why there is no number
    number: str = ""  # the same where it is a number, and else empty
    qualifiers: tuple[str, ...] = ()
    calculated: tuple[str, ...] | None = None  # labcal's qualifiers, where the reviewer changed them
    limit: str = ""  # the reporting limit and the MDL, for this run's dilution, amount and moisture
    mdl: str = ""
    uncertainty: str = ""  # U, in the result's unit
    study: str = ""  # that gives U
    detected: bool = False
    undetected: bool = False  # neither holds where nothing can be said
    rejected: bool = False
    final: bool = False
    why: str = ""  # it is the final result, where there was more than one
    chosen_by: str = ""  # who overruled labcal's proposal
    summed: bool = False  # a total that is made from the final results of its parts, and is not this run's own
    added: str = ""
    recovery: Judged | None = None
    rpd: Judged | None = None
    blank_failed: bool = False

    @property
    def unanswered(self) -> bool:
        """It has no number, as when the detector was saturated, and is neither a non-detect nor rejected."""
        return bool(self.value) and not (self.number or self.undetected or self.rejected or self.surrogate)

    @property
    def text(self) -> str:
        return " ".join((self.value, *self.qualifiers))


class Injection(Struct, frozen=True, omit_defaults=True):
    """A run of one of the client's samples, or of the QC that went with them."""

    sample: str  # the client's name for it, or for QC a name that no other run has
    type: RunType
    method: str
    batch: str
    unit: str
    lines: tuple[Line, ...]
    run: str = ""  # empty for batch QC
    parent: str = ""  # the client's sample that was spiked or duplicated
    batch_qc: bool = False  # a spike or duplicate of someone else's sample: it has recoveries and RPDs alone
    prep_batch: str = ""
    prepared: str = ""
    analysed: str = ""
    dilution: str = "1"
    basis: str = ""  # "dry", "wet", or nothing for a liquid
    moisture: str = ""
    amount: str = ""
    amount_unit: str = ""
    volume: str = ""
    volume_unit: str = ""
    instrument: str = ""
    analyst: str = ""


class Received(Struct, frozen=True, omit_defaults=True):
    """A sample of the order."""

    name: str
    lab_name: str
    matrix: str = ""
    location: str = ""
    collected: str = ""
    received: str = ""
    condition: str = ""
    methods: tuple[str, ...] = ()


class Source(Struct, frozen=True, omit_defaults=True):
    """A batch that results or QC were taken from."""

    number: str
    method: str
    version: int
    criteria: str
    evaluation: str  # its SHA-256
    approved: str = ""  # by whom, and when


class Change(Struct, frozen=True):
    """Something that a corrected report says otherwise than the one before it."""

    what: str
    was: str
    now: str


class Content(Struct, frozen=True, omit_defaults=True):
    order: str  # its number, or that of a batch which is delivered without an order
    lab: str
    time_zone: str
    samples: tuple[Received, ...]
    injections: tuple[Injection, ...]
    sources: tuple[Source, ...]
    legend: tuple[tuple[str, str], ...]  # the qualifiers used, with their meanings
    client: str = ""
    address: str = ""
    project: str = ""
    reference: str = ""
    studies: tuple[str, ...] = ()  # the numbers of the uncertainty studies that are cited
    # The signer adds the rest.
    number: str = ""
    narrative: str = ""
    replaces: str = ""
    correction: str = ""  # why it replaces that report
    changes: tuple[Change, ...] = ()
    narrative_changed: bool = False

    def runs_of(self, sample: Received, method: str) -> list[Injection]:
        return [run for run in self.injections if (run.type, run.sample, run.method) == ("sample", sample.name, method)]

    def finals(self) -> Iterator[tuple[Injection, Line]]:
        """The final results of the client's samples."""
        for run in self.injections:
            if run.type == "sample":
                yield from ((run, line) for line in run.lines if line.final and not line.surrogate)

    def encode(self) -> bytes:
        return msgspec.json.encode(self)

    @classmethod
    def decode(cls, data: bytes) -> "Content":
        return msgspec.json.decode(data, type=cls)
