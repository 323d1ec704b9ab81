"""What a batch's signal files show. Each run is examined once, and the outcome is kept in a cache on disk.

The cache can be deleted at any time. Its entries are sealed, so an edited one is worked out again.
"""

import hmac
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

import msgspec
from django.conf import settings
from django.utils.crypto import salted_hmac
from msgspec.structs import replace

from labcal import __version__
from labcal.calibrations.batch_data import BatchData
from labcal.calibrations.snapshot import Snapshot, fingerprint
from labcal.disk import write_private
from labcal.engine.context import Context
from labcal.engine.method import Method
from labcal.engine.signals.examine import Picture, Sought, examine, sought
from labcal.engine.signals.findings import RunSignal
from labcal.runs.models import Batch, SignalFile
from labcal.runs.signals import chromatogram

Files = tuple[tuple[str, str], ...]  # each name and SHA-256
_SEAL = 32  # bytes


class _Examined(msgspec.Struct):
    signal: msgspec.Raw
    pictures: dict[str, msgspec.Raw]  # a page decodes only the one that it draws


def with_signals(context: Context, method: Method, own: BatchData) -> Context:
    """The context with what the batch's signal files show."""
    if not own.state.signals:
        return context
    files: dict[str, Files] = defaultdict(tuple)
    for link in own.state.signals:
        files[link.run or ""] += ((link.name, link.sha256),)
    earlier, signals = _filed_before(own), []
    for run, wanted in sought(method, own.table, context.calibration).items():
        if run in files:
            signal = msgspec.msgpack.decode(_examined(run, files[run], wanted).signal, type=RunSignal)
            before = tuple(name for digest in signal.digests for name in earlier.get((run, digest), ()))
            signals.append(replace(signal, files=files[run], filed_before=before))
    waiting = tuple(link.name for link in own.state.signals if link.doubt)
    return replace(context, signals=tuple(signals), unmatched_signals=waiting)


class Pictures:
    """The signal around each peak of one evaluation. `otherwise` lends its files to runs that had none then."""

    def __init__(self, snapshot: Snapshot, otherwise: Iterable[RunSignal] = ()) -> None:
        self._files = {each.run: each.files for each in (*otherwise, *snapshot.context.signals)}
        self._sought = sought(snapshot.method, snapshot.peaks, snapshot.context.calibration) if self._files else {}

    def __call__(self, run: str, compound: str) -> Picture | None:
        if run not in self._files or run not in self._sought:
            return None
        found = _examined(run, self._files[run], self._sought[run]).pictures.get(compound)
        return None if found is None else msgspec.msgpack.decode(found, type=Picture)


def pictures_before(batch: Batch, snapshot: Snapshot) -> Pictures | None:
    """Those of the batch's first export, where a later one has superseded it."""
    first = batch.evaluations.first() if snapshot.context.signals else None
    if first is None or first.snapshot.provenance.peaks.sources == snapshot.provenance.peaks.sources:
        return None
    return Pictures(first.snapshot, snapshot.context.signals)


def _examined(run: str, files: Files, wanted: Sequence[Sought]) -> _Examined:
    key = fingerprint((__version__, run, files, tuple(wanted)))
    path = Path(settings.DATA_DIR, "cache", "signals", key[:2], key)
    kept = path.read_bytes() if path.exists() else b""
    data = kept[_SEAL:]
    if not hmac.compare_digest(kept[:_SEAL], _seal(key, data)):
        signal, pictures = examine(run, [chromatogram(*file) for file in files], wanted)
        data = msgspec.msgpack.encode({"signal": signal, "pictures": pictures})
        write_private(path, _seal(key, data) + data, replace=True)
    return msgspec.msgpack.decode(data, type=_Examined)


def _seal(key: str, data: bytes) -> bytes:
    return salted_hmac(key, data, algorithm="sha256").digest()


def _filed_before(own: BatchData) -> dict[tuple[str, str], list[str]]:
    """For a run and its signal, the earlier batches that have that signal under another run's name."""
    links = [link for link in own.state.signals if link.run and link.digest]
    others = SignalFile.objects.filter(digest__in={link.digest for link in links}, batch__lt=own.batch.pk)
    others = others.exclude(run="").exclude(batch__status=Batch.Status.WITHDRAWN).order_by("batch")
    found: dict[tuple[str, str], list[str]] = defaultdict(list)
    for other in others:
        for link in (link for link in links if link.digest == other.digest and link.run != other.run):
            # The run is not named: it may be another client's sample.
            found[link.run or "", link.digest].append(f"a run of {Batch.number_of(other.batch_id)}")
    return found
