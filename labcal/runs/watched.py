"""Imports the exports that instruments save into their watched folders. It never changes or moves a file."""

import logging
import os
import time
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from stat import S_ISDIR, S_ISREG

from django.conf import settings
from django.db import DatabaseError
from django.db.models import Q
from django.utils import timezone

from labcal.accounts.models import Lab
from labcal.accounts.rights import Right
from labcal.audit.canonical import digest
from labcal.audit.models import Event
from labcal.audit.trail import Refused, acting, record, storable
from labcal.engine.batch.sequence import apply_rules
from labcal.engine.errors import InputError
from labcal.jobs.queue import queue
from labcal.methods.models import Instrument, WatchedFile
from labcal.methods.versions import version_in_force
from labcal.readers import ReadOptions
from labcal.readers.signals import is_signal
from labcal.runs.assembly import in_zone
from labcal.runs.importing import AlreadyImported, earlier_batch, import_batch, read_files, store_uploads
from labcal.runs.models import Batch, ImportFile, Run, SourceFile
from labcal.runs.newer_exports import earlier_version, outdates
from labcal.runs.repeats import repeat_of, signatures
from labcal.runs.saved_options import saved_mappings, saved_options
from labcal.runs.tables import table_of

logger = logging.getLogger(__name__)

QUIET_SECONDS = 30
FOLDER = ""  # the name under which a problem with the folder itself is noted
UNFINISHED = (".tmp", ".temp", ".part", ".partial", ".filepart", ".crdownload", ".lock", "~")
CLUTTER = ("thumbs.db", "desktop.ini")
INJECTION_FOLDERS = (".d", ".raw")
DEEPEST = 6
ONLY_SIGNALS = "Signals are not imported on their own here. Zip them with their export, or add them on the Peaks page."


class Outdates(Refused):
    """The file is a later state of a batch's export."""

    def __init__(self, batch: Batch, file: SourceFile, *, grown: bool = False) -> None:
        self.batch, self.file, self.grown = batch, file, grown
        super().__init__(
            f"Its runs are already in {batch}, and it has grown or changed since. Supersede the export there."
        )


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
            files, obstacles = _listing(Path(instrument.watched_folder))
            setup = _settings(instrument)
        except (OSError, Refused) as error:
            problem = f"It cannot be read: {error.strerror}." if isinstance(error, OSError) else str(error)
            log.note(FOLDER, "", problem=problem)
            return
        log.clear_problems(but=set(map(storable, (*files, *obstacles))))
        for name, problem in obstacles.items():
            log.note(name, "", problem=problem)

        before = self.sightings.get(instrument.pk, {})
        self.sightings[instrument.pk] = seen = {}
        for name, stamp in files.items():
            earlier, since = before.get(name, ("", now))
            seen[name] = stamp, since if earlier == stamp else now
        imports = log.imports_by_name()
        for name, stamp in files.items():
            # So that a failure is looked at again under other settings, or once someone has imported the file.
            failed = digest(f"{stamp} {setup} {imports[name.rpartition('/')[2]]}")
            if now - seen[name][1] >= QUIET_SECONDS and log.stamp(name) not in (stamp, failed):
                _attempt(instrument, name, stamp, failed, log)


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

    def note(self, name: str, stamp: str, *, problem: str = "", **ids: int) -> None:
        name, problem = storable(name), storable(problem)
        if self.latest.get(name) != (stamp, problem):
            with acting(None, "Watched folder"):
                WatchedFile.objects.create(instrument=self.instrument, name=name, stamp=stamp, problem=problem, **ids)

    def clear_problems(self, but: set[str]) -> None:
        for name, (_, problem) in self.latest.items():
            if problem and name not in but:
                self.note(name, "")


def _listing(top: Path) -> tuple[dict[str, str], dict[str, str]]:
    """Each file's stamp by its path within the folder, and what keeps labcal out of a subfolder.

    The oldest file is first, so that a calibration comes in before the batches that need it.
    """
    found, obstacles = [], {}
    # The first release passed over subfolders, so what lay in them before the upgrade may be an archive.
    upgraded = Event.objects.filter(action="upgraded").values_list("at", flat=True).first()
    own = {Path(each) for each in (settings.DATA_DIR, settings.KEY_DIR, settings.CHECKPOINT_DIR, settings.MEDIA_ROOT)}
    folders = [""]
    for folder in folders:
        try:
            entries = list(os.scandir(top / folder))
        except OSError as error:
            if not folder:
                raise
            obstacles[folder] = f"It cannot be read: {error.strerror}."
            continue
        for entry in entries:
            name = entry.name.lower()
            if name.startswith((".", "~")) or name.endswith(UNFINISHED) or name in CLUTTER:
                continue
            try:
                # Not the entry's own figures: on Windows they lag behind a file that is open for writing.
                stat = os.lstat(entry.path)
            except FileNotFoundError:
                continue
            old = bool(upgraded and max(stat.st_ctime, stat.st_mtime) < upgraded.timestamp())
            if S_ISREG(stat.st_mode) and not (folder and old):
                found.append((stat.st_mtime_ns, folder + entry.name, _stamp(stat)))
            elif not S_ISDIR(stat.st_mode) or name.startswith("_") or Path(entry.path).resolve() in own:
                continue
            elif name.endswith(INJECTION_FOLDERS):
                if not old:
                    obstacles[folder or "./"] = (
                        "It holds a folder for each injection, and labcal cannot tell when their sequence is complete. "
                        "Zip them into one file, and move the folders out or under a folder whose name starts with _."
                    )
            elif folder.count("/") < DEEPEST:
                folders.append(f"{folder}{entry.name}/")
            else:
                obstacles[folder] = f"Its subfolders are not read, as they lie more than {DEEPEST} deep."
    return {name: stamp for _, name, stamp in sorted(found)}, obstacles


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


def _attempt(instrument: Instrument, name: str, stamp: str, failed: str, log: _Log) -> None:
    path = Path(instrument.watched_folder, name)
    try:
        if is_signal(name):
            raise Refused(ONLY_SIGNALS)
        assert instrument.watched_analyst
        with path.open("rb") as stream:
            files = store_uploads(instrument.watched_analyst, path.name, stream)
        if _stamp(path.stat()) == stamp:  # else it is being written to again
            log.note(name, stamp, batch_id=_import(instrument, files).pk)
    except Outdates as newer:
        with acting(None, "Watched folder"):
            log.note(name, failed, problem=str(newer), batch_id=newer.batch.pk, newer_file_id=newer.file.pk)
            if newer.grown and newer.batch.status == Batch.Status.DRAFT:
                queue(
                    "calibrations.export_grew",
                    user=instrument.watched_analyst,
                    subject=newer.batch.subject,
                    title=f"Take the rest of {path.name} into {newer.batch.number}",
                    key=f"grew:{newer.batch.pk}",
                    batch_id=newer.batch.pk,
                    file_id=newer.file.pk,
                )
    except (InputError, Refused) as error:
        log.note(name, failed, problem=str(error))
    except OSError as error:
        # Another program may hold it open, so it gets no stamp and is tried at every scan.
        log.note(name, "", problem=f"It cannot be read or stored: {error.strerror}.")
    except DatabaseError:
        raise
    except Exception:  # one file must not hold up those behind it
        logger.exception("Importing %s failed", path)
        log.note(name, failed, problem="labcal failed on this file. The server's log has the details.")


def _import(instrument: Instrument, files: list[SourceFile]) -> Batch:
    """`files` are one export and the signals that were zipped with it."""
    method, analyst = instrument.watched_method, instrument.watched_analyst
    assert method and analyst
    file = next((each for each in files if not is_signal(each.name)), None)
    if file is None:
        raise Refused(ONLY_SIGNALS)
    options = saved_options(instrument, method, [file])
    try:
        _refuse_what_needs_a_person(instrument, file, file.stored.read(), options)
        batch = import_batch(analyst, method=method, instrument=instrument, files=files, options=options)
    except AlreadyImported as error:
        return error.batch
    with acting(None):
        record("imported from a watched folder", batch.subject, folder=instrument.watched_folder, name=file.name)
    return batch


def _refuse_what_needs_a_person(instrument: Instrument, file: SourceFile, data: bytes, options: ReadOptions) -> None:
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
    assert version
    engine_method = version.engine_method()
    if (begun := earlier_version(instrument, file, data)) and begun.method_version.method == method:
        held = table_of(begun.imports.latest("pk"))
        same = (table.runs, signatures(table)) == (held.runs, signatures(held))
        raise AlreadyImported(begun) if same else Outdates(begun, file, grown=True)
    runs = {(run.name, run.acquired) for run in table.runs}
    times = [acquired for _, acquired in runs if acquired]
    # Without times, names such as "Blank" prove nothing, unless the file's name is the same too.
    related = Q(acquired__range=(min(times), max(times))) if times else Q(source__files__file__name=file.name)
    known = Run.objects.filter(related, batch__instrument=instrument, batch__method_version__method=method)
    known = known.exclude(batch__status=Batch.Status.WITHDRAWN).select_related("batch").order_by("-batch")
    shared = [run for run in known if (run.name, run.acquired) in runs]
    samples = {run.name for run in table.runs if apply_rules(engine_method, run).type == "sample"}
    for batch in dict.fromkeys(run.batch for run in shared):
        same_name = batch.imports.filter(files__file__name=file.name).exists()
        has_samples = any(run.batch == batch and run.name in samples for run in shared)
        if outdates(table, batch, same_name=same_name, has_samples=has_samples):
            raise Outdates(batch, file)
    if (repeat := repeat_of(method.pk, engine_method, table)) and not repeat.new:
        raise AlreadyImported(repeat.batch)
    if shared:
        raise Refused(
            f"Its run {shared[0].name} is already in {shared[0].batch}. If this export is newer, use it there to "
            "supersede the old one or to append runs. If it is another sequence, import it by hand."
        )
