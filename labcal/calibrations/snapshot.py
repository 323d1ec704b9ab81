"""An evaluation's stored form: its inputs, where they came from, and the result. The offline verifier reads it too."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from labcal import __version__
from labcal.engine import revisions
from labcal.engine.context import Context
from labcal.engine.evaluation import Evaluation
from labcal.engine.method import Method
from labcal.engine.peaks import PeakTable
from labcal.readers import File, ReadOptions, read
from labcal.readers.drafts.cross_check import CrossCheck
from labcal.runs.assembly import Entry, assemble, in_zone

FORMAT = 1


class FileRef(Struct, frozen=True):
    name: str
    sha256: str


class Source(Struct, frozen=True):
    """How one import's files were read."""

    id: int
    files: tuple[FileRef, ...]
    options: ReadOptions
    time_zone: str
    formats: str


class Recipe(Struct, frozen=True):
    """How a peak table follows from raw files. For the context it names only the runs that were taken."""

    batch_id: int
    batch: str  # its number
    version: int
    sources: tuple[Source, ...]
    entries: tuple[Entry, ...]

    def rebuild(self, fetch: Callable[[FileRef], bytes]) -> PeakTable:
        """Read the raw files again and apply the corrections."""
        tables = {
            source.id: in_zone(
                read([File(ref.name, fetch(ref)) for ref in source.files], source.options).table, source.time_zone
            )
            for source in self.sources
        }
        return assemble(tables, self.entries)


class Provenance(Struct, frozen=True):
    peaks: Recipe
    method: str
    method_version: int  # its number
    method_hash: str
    instrument: str
    calibration: Recipe | None = None  # of `Context.calibration`
    last_ccv: Recipe | None = None  # of `Context.last_ccv`


class _Stored(Struct, frozen=True, omit_defaults=True):
    format: int
    software: str
    provenance: Provenance
    method: dict[str, Any]
    peaks: PeakTable
    context: Context
    result: Evaluation
    cross_check: CrossCheck
    revision: int = 1  # of the calculation; kept out of `context`, where an absent one would mean today's


def _canonical(value: object) -> bytes:
    return msgspec.json.encode(value, order="deterministic")


def fingerprint(*parts: Method | PeakTable | Context | tuple[Any, ...] | None) -> str:
    """A hash that tells whether inputs changed. Defaults stay out, so that a new optional field moves none."""
    plain = [
        part.model_dump(mode="json", exclude_defaults=True) if isinstance(part, Method) else part for part in parts
    ]
    return hashlib.sha256(_canonical(plain)).hexdigest()


@dataclass(frozen=True)
class Snapshot:
    method: Method  # the version's method, with the calibration's choices and the frozen preset
    peaks: PeakTable
    context: Context
    result: Evaluation
    cross_check: CrossCheck
    provenance: Provenance
    software: str = __version__

    def encode(self) -> bytes:
        """Canonical JSON in UTF-8. An evaluation's hash is the SHA-256 of these bytes."""
        method = self.method.model_dump(mode="json", exclude_none=True)
        inputs = self.provenance, method, self.peaks, replace(self.context, revision=revisions.CURRENT)
        return _canonical(_Stored(FORMAT, self.software, *inputs, self.result, self.cross_check, self.context.revision))

    @classmethod
    def decode(cls, data: bytes) -> "Snapshot":
        stored = msgspec.json.decode(data, type=_Stored)
        if stored.format > FORMAT or stored.revision > revisions.CURRENT:
            raise ValueError(f"This evaluation was stored by labcal {stored.software}, which is newer than this one.")
        return cls(
            Method.model_validate(stored.method),
            stored.peaks,
            replace(stored.context, revision=stored.revision),
            stored.result,
            stored.cross_check,
            stored.provenance,
            stored.software,
        )
