"""Imports the exports that instruments save into their watched folders. It never changes or moves a file."""

import logging
import os
import time
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from django.db import DatabaseError
from django.db.models import Q
from django.utils import timezone

from labcal.accounts.models import Lab
from labcal.accounts.rights import Right
from labcal.audit.canonical import digest
from labcal.audit.trail import Refused, acting, record, storable
from labcal.engine.errors import InputError
from labcal.methods.models import Instrument, WatchedFile
from labcal.methods.versions import version_in_force
from labcal.readers import ReadOptions
from labcal.readers.limits import check_file_size
from labcal.runs.assembly import in_zone
from labcal.runs.importing import AlreadyImported, earlier_batch, import_batch, read_files, store_upload
from labcal.runs.models import Batch, ImportFile, Run, SourceFile
from labcal.runs.repeats import repeat_of
from labcal.runs.saved_options import saved_mappings, saved_options

logger = logging.getLogger(__name__)

QUIET_SECONDS = 30
FOLDER = ""  # the name under which a problem with the folder itself is noted
UNFINISHED = (".tmp", ".temp", ".part", ".partial", ".filepart", ".crdownload", ".lock", "~")
CLUTTER = ("thumbs.db", "desktop.ini")


@dataclass
class Watcher:
    """A file is finished once its size and time have stood still for `QUIET_SECONDS` on this machine's clock.

    Its own time would not do: a copy keeps the original's, and a file server's clock may be off.
    """

    sightings: dict[int, dict[str, tuple[str, float]]] = field(default_factory=dict)

    def scan(self, now: float | None = None) -> None:
        watched = Instrument.objects.filter(active=True).exclude(watched_folder="")
        with timezone.override(Lab.current().zone):
            for instrument in watched.select_related("watched_method", "watched_analyst"):
                self._scan(instrument, time.monotonic() if now is None else now)

    def _scan(self, instrument: Instrument, now: float) -> None:
        log = _Log(instrument)
        try:
            files = _listing(Path(instrument.watched_folder))
            settings = _settings(instrument)
        except (OSError, Refused) as error:
            problem = f"It cannot be read: {error.strerror}." if isinstance(error, OSError) else str(error)
            log.note(FOLDER, "", problem=problem)
            return
        log.clear_problems(but={storable(path.name) for path in files})

        before = self.sightings.get(instrument.pk, {})
        self.sightings[instrument.pk] = seen = {}
        for path, stamp in files.items():
            earlier, since = before.get(path.name, ("", now))
            seen[path.name] = stamp, since if earlier == stamp else now
        imports = log.imports_by_name()
        for path, stamp in files.items():
            # So that a failure is looked at again under other settings, or once someone has imported the file.
            failed = digest(f"{stamp} {settings} {imports[path.name]}")
            if now - seen[path.name][1] >= QUIET_SECONDS and log.stamp(path.name) not in (stamp, failed):
                _attempt(instrument, path, stamp, failed, log)


class _Log:
    """The latest note on each file of one instrument. A note is added only when it says something new."""

    def __init__(self, instrument: Instrument) -> None:
        self.instrument = instrument
        notes = instrument.watched_files.order_by("id").values_list("name", "stamp", "problem")
        self.latest = {name: (stamp, problem) for name, stamp, problem in notes}

    def stamp(self, name: str) -> str:
        return self.latest.get(storable(name), ("", ""))[0]

    def imports_by_name(self) -> Counter[str]:
        imported = ImportFile.objects.filter(source__batch__instrument=self.instrument)
        return Counter(imported.values_list("file__name", flat=True))

    def note(self, name: str, stamp: str, *, problem: str = "", batch_id: int | None = None) -> None:
        name, problem = storable(name), storable(problem)
        if self.latest.get(name) != (stamp, problem):
            with acting(None, "Watched folder"):
                WatchedFile.objects.create(
                    instrument=self.instrument, name=name, stamp=stamp, problem=problem, batch_id=batch_id
                )

    def clear_problems(self, but: set[str]) -> None:
        for name, (_, problem) in self.latest.items():
            if problem and name not in but:
                self.note(name, "")


def _listing(folder: Path) -> dict[Path, str]:
    """Each file's stamp, oldest first, so that a calibration comes in before the batches that need it."""
    found = []
    with os.scandir(folder) as entries:
        for entry in entries:
            name = entry.name.lower()
            if name.startswith((".", "~")) or name.endswith(UNFINISHED) or name in CLUTTER:
                continue
            try:
                if entry.is_file(follow_symlinks=False):
                    # Not the entry's own figures: on Windows they lag behind a file that is open for writing.
                    found.append((os.stat(entry.path), Path(entry.path)))
            except FileNotFoundError:
                continue
    return {path: _stamp(stat) for stat, path in sorted(found, key=lambda each: (each[0].st_mtime_ns, each[1]))}


def _stamp(stat: os.stat_result) -> str:
    return f"{stat.st_size} {stat.st_mtime_ns}"


def _settings(instrument: Instrument) -> str:
    """All that decides how a file is read and judged. Raises Refused if no file could be imported."""
    method, analyst = instrument.watched_method, instrument.watched_analyst
    if analyst is None or not analyst.can(Right.SUBMIT):
        raise Refused(f"{analyst} may no longer import batches. Choose another analyst for the folder.")
    version = method and version_in_force(method, timezone.localdate())
    if not method or not version:
        raise Refused(f"“{method}” has no approved version in force, so nothing is imported.")
    withdrawn = instrument.batches.filter(status=Batch.Status.WITHDRAWN).count()
    return f"{version.pk} {instrument.options} {withdrawn} {saved_mappings(instrument, method) or ''}".strip()


def _attempt(instrument: Instrument, path: Path, stamp: str, failed: str, log: _Log) -> None:
    try:
        check_file_size(path.name, path.stat().st_size)
        data = path.read_bytes()
        if _stamp(path.stat()) == stamp:  # else it is being written to again
            log.note(path.name, stamp, batch_id=_import(instrument, path.name, data).pk)
    except (InputError, Refused) as error:
        log.note(path.name, failed, problem=str(error))
    except OSError as error:
        # Another program may hold it open, so it gets no stamp and is tried at every scan.
        log.note(path.name, "", problem=f"It cannot be read or stored: {error.strerror}.")
    except DatabaseError:
        raise
    except Exception:  # one file must not hold up those behind it
        logger.exception("Importing %s failed", path)
        log.note(path.name, failed, problem="labcal failed on this file. The server's log has the details.")


def _import(instrument: Instrument, name: str, data: bytes) -> Batch:
    method, analyst = instrument.watched_method, instrument.watched_analyst
    assert method and analyst
    file = store_upload(analyst, name, data)
    options = saved_options(instrument, method, [file])
    try:
        _refuse_what_needs_a_person(instrument, file, options)
        batch = import_batch(analyst, method=method, instrument=instrument, files=[file], options=options)
    except AlreadyImported as error:
        return error.batch
    with acting(None):
        record("imported from a watched folder", batch.subject, folder=instrument.watched_folder, name=file.name)
    return batch


def _refuse_what_needs_a_person(instrument: Instrument, file: SourceFile, options: ReadOptions) -> None:
    """An export that has grown or was re-integrated must not become a second batch of the same injections."""
    method = instrument.watched_method
    assert method
    if earlier := earlier_batch([file], options, method):
        raise AlreadyImported(earlier)
    version = version_in_force(method, timezone.localdate())
    reading = read_files([file], options, version)
    if reading.questions:
        raise Refused(f"{reading.questions[0].text} Import it by hand once, and save the answer for this instrument.")

    table = in_zone(reading.table, Lab.current().time_zone)
    if version and (repeat := repeat_of(method.pk, version.engine_method(), table)) and not repeat.new:
        raise AlreadyImported(repeat.batch)
    runs = {(run.name, run.acquired) for run in table.runs}
    times = [acquired for _, acquired in runs if acquired]
    # Without times, names such as "Blank" prove nothing, unless the file's name is the same too.
    related = Q(acquired__range=(min(times), max(times))) if times else Q(source__files__file__name=file.name)
    known = Run.objects.filter(related, batch__instrument=instrument, batch__method_version__method=method)
    for run in known.exclude(batch__status=Batch.Status.WITHDRAWN).select_related("batch"):
        if (run.name, run.acquired) in runs:
            raise Refused(
                f"Its run {run.name} is already in {run.batch}. If this export is newer, use it there to "
                "supersede the old one or to append runs."
            )
