"""Signal files among a batch's uploads, and the runs that they belong to."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from functools import lru_cache

from labcal.audit.models import StoredFile
from labcal.engine.peaks import Run
from labcal.engine.phrases import counted, listed
from labcal.engine.signals.chromatogram import Chromatogram
from labcal.readers import File
from labcal.readers.signals import is_signal, read_signal
from labcal.readers.signals.matching import match
from labcal.runs import rows
from labcal.runs.models import Batch, SignalFile, SourceFile
from labcal.runs.state import SignalLink


def exports_among(files: Sequence[SourceFile]) -> list[SourceFile]:
    """The files to read peaks from. Where there are only signal files, those are their own peak tables."""
    return [file for file in files if not is_signal(file.name)] or list(files)


def signals_among(files: Sequence[SourceFile]) -> list[SourceFile]:
    return [file for file in files if is_signal(file.name)]


def chromatogram(name: str, sha256: str) -> Chromatogram:
    return read_signal(File(name, StoredFile.objects.get(sha256=sha256).read()))


@lru_cache(maxsize=2000)
def _about(name: str, sha256: str) -> tuple[str, str, datetime | None, str]:
    """All that matching needs, so that a preview and its save do not read a large file twice."""
    read = chromatogram(name, sha256)
    return read.source, read.sample, read.acquired, read.digest()


def matched(files: Iterable[SourceFile], runs: Sequence[Run]) -> list[SignalLink]:
    """Each file with its run where that is certain, and otherwise with the doubt. Raises `InputError`."""
    links = []
    for file in files:
        source, sample, acquired, digest = _about(file.name, file.sha256)
        found = match(file.name, source, sample, acquired, runs)
        certain = {"run": found.run} if found.certain else {"guess": found.run}
        links.append(SignalLink(file.name, file.sha256, digest, doubt=found.doubt, **certain))
    return links


def merged(known: Iterable[SignalLink], new: Iterable[SignalLink]) -> tuple[SignalLink, ...]:
    """A file takes the place of an earlier one of its name, as after a new integration."""
    by_name = {link.name: link for link in (*known, *new)}
    return tuple(by_name[name] for name in sorted(by_name))


def signal_differences(before: Sequence[SignalLink], after: Sequence[SignalLink]) -> list[str]:
    old, new = ({link.name: link for link in links} for links in (before, after))
    changed = [link for name, link in new.items() if old.get(name) != link]
    groups = {
        "matched": [f"{link.name} to {link.run}" for link in changed if link.run],
        "waiting for a match": [link.name for link in changed if not link.run and link.doubt],
        "not used": [link.name for link in changed if not link.run and not link.doubt]
        + sorted(old.keys() - new.keys()),
    }
    return [
        f"{counted(len(names), 'signal file')} {what}: {listed(names, most=500)}"
        for what, names in groups.items()
        if names
    ]


def write_signals(batch: Batch, links: Sequence[SignalLink]) -> None:
    wanted = (
        {"name": each.name, "sha256": each.sha256, "digest": each.digest, "run": each.run or ""} for each in links
    )
    rows.mirror(batch, SignalFile, ("name",), wanted)
