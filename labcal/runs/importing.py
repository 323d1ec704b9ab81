"""From uploaded exports to a new batch."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from pathlib import PureWindowsPath
from typing import IO, NamedTuple

import msgspec
from django.utils import timezone
from msgspec.structs import replace

from labcal.accounts.models import Lab, User
from labcal.accounts.rights import Right, require
from labcal.audit import store
from labcal.audit.canonical import digest
from labcal.audit.trail import Refused, acting
from labcal.engine import evaluate
from labcal.engine.batch.names import match_names
from labcal.engine.batch.sequence import apply_rules
from labcal.engine.context import Context
from labcal.engine.errors import InputError
from labcal.engine.method import Method as EngineMethod
from labcal.engine.peaks import RUN_TYPES, PeakTable, Run, RunType
from labcal.engine.phrases import counted, listed
from labcal.jobs.models import Job
from labcal.jobs.queue import queue
from labcal.methods.models import Instrument, Method, MethodVersion
from labcal.methods.models.method import today
from labcal.methods.versions import version_in_force
from labcal.readers import File, Reading, ReadOptions, read
from labcal.readers.options import REVISION
from labcal.readers.signals.unzipping import separated
from labcal.runs import rows, tables
from labcal.runs.assembly import Entry, assemble, corrected, in_zone
from labcal.runs.labels import one_line, run_differences
from labcal.runs.models import Batch, BatchVersion, Import, ImportFile, SourceFile
from labcal.runs.repeats import Repeat, repeat_of, repeats
from labcal.runs.reruns import with_known_preparation
from labcal.runs.saved_options import keep_mapping
from labcal.runs.signals import exports_among, matched, merged, signal_differences, signals_among, write_signals
from labcal.runs.state import SignalLink, State

UNSAVED = 2**62  # stands for an import's id until it has one; it sorts after every real one
MAPPED = "Mapped columns"  # the format of a table that was read through a mapping
_REMEMBERED_BYTES = 10_000_000


class Label(NamedTuple):
    type: RunType
    level: str | None = None


class AlreadyImported(Refused):
    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        super().__init__(f"This export was already imported as {batch}. Withdraw that batch to import it again.")


class PartlyImported(Refused):
    def __init__(self, repeat: Repeat) -> None:
        super().__init__(
            f"Part of this export was already imported as {repeat.batch}: {listed(repeat.held)}. Append the other runs "
            "to that batch, or choose “Import only the new runs” on the Import page."
        )


@dataclass(frozen=True)
class Export:
    """Files that were read and are not yet part of a batch."""

    files: Sequence[SourceFile]
    options: ReadOptions
    time_zone: str
    formats: str
    table: PeakTable
    signals: tuple[SignalLink, ...] = ()  # the signal files that came with them

    @classmethod
    def read(cls, files: Sequence[SourceFile], options: ReadOptions, version: MethodVersion) -> "Export":
        options = replace(_with_date_order(options, version), revision=REVISION)
        reading = read_files(files, options, version)
        if MAPPED not in reading.formats:
            options = replace(options, mapping=None)
        require_known_compounds(version.engine_method(), reading.table)
        zone = Lab.current().time_zone
        table = in_zone(reading.table, zone)
        signals = merged((), matched(signals_among(files), table.runs))
        return cls(exports_among(files), options, zone, ", ".join(reading.formats), table, signals)

    @property
    def names(self) -> str:
        names = [file.name for file in self.files]
        return ", ".join(names) if len(names) < 4 else f"{names[0]} and {len(names) - 1} other files"

    def save(self, user: User, batch: Batch) -> Import:
        if self.options.mapping and batch.imports.exists():  # for a new batch, the analyst decides
            keep_mapping(batch.instrument, self.options.mapping)
        source = Import.objects.create(
            batch=batch,
            user=user,
            fingerprint=_fingerprint(self.files, self.options),
            options=msgspec.json.encode(self.options).decode(),
            time_zone=self.time_zone,
            formats=self.formats,
            text=tables.outline_text(self.table),
        )
        for file in self.files:
            ImportFile.objects.create(source=source, file=file)
        tables.store_peaks(source, self.table)
        return source


def store_upload(user: User, name: str, data: bytes) -> SourceFile:
    """Keeps the bytes, whether or not they become a batch."""
    name = "".join(filter(str.isprintable, PureWindowsPath(name).name))[-255:] or "export"
    with acting(user, "Uploaded"):
        require(user, Right.SUBMIT, Right.MANAGE_METHODS)
        stored = store.put(data)
        known = SourceFile.objects.filter(stored=stored, name=name, user=user).first()
        return known or SourceFile.objects.create(stored=stored, name=name, user=user)


def store_uploads(user: User, name: str, stream: IO[bytes]) -> list[SourceFile]:
    """As `store_upload`, but a zip with signals is kept as its single files, which are taken out one at a time."""
    return [store_upload(user, part.name, part.data) for part in separated(name, stream)]


def read_files(files: Sequence[SourceFile], options: ReadOptions, version: MethodVersion | None = None) -> Reading:
    contents = tuple(File(file.name, file.stored.read()) for file in exports_among(files))
    options = replace(_with_date_order(options, version), revision=None)
    if sum(len(file.data) for file in contents) > _REMEMBERED_BYTES:
        return read(contents, options)
    return _remembered(contents, msgspec.json.encode(options))


@lru_cache(maxsize=2)
def _remembered(contents: tuple[File, ...], options: bytes) -> Reading:
    """The preview, each of its refreshes and the import all need the same reading."""
    return read(contents, msgspec.json.decode(options, type=ReadOptions))


def require_known_compounds(method: EngineMethod, table: PeakTable) -> None:
    """Another method's export would become a failed calibration, and hold up the batches after it."""
    tunes = {run.name for run in table.runs if apply_rules(method, run).type == "tune"}
    names = {peak.compound for peak in table.peaks if peak.run not in tunes}
    if names and not match_names(method.compound, names):
        raise InputError(
            f"None of the export's compounds is in this method: {listed(sorted(names))}. Is it the right method?"
        )


def doubt_about_method(method: EngineMethod, table: PeakTable) -> str:
    """Why a calibration may be another method's, or nothing if it has at least half of this one's compounds."""
    if not any(apply_rules(method, run).type == "calibration" for run in table.runs):
        return ""
    found = set(match_names(method.compound, {peak.compound for peak in table.peaks}).values())
    absent = [compound.name for row, compound in enumerate(method.compound) if row not in found]
    if len(absent) <= len(found):
        return ""
    return f"The export has {len(found)} of the method's {len(method.compound)} compounds, and lacks {listed(absent)}."


def earlier_batch(files: Sequence[SourceFile], options: ReadOptions, method: Method) -> Batch | None:
    """The batch of this method that already holds these very files.

    An export that was added to the wrong batch, and taken out by going back, is free again.
    """
    imports = Import.objects.filter(fingerprint=_fingerprint(files, options), batch__method_version__method=method)
    for source in imports.exclude(batch__status=Batch.Status.WITHDRAWN).select_related("batch").reverse():
        batch = source.batch
        # The runs of a superseded export come from a later one.
        if batch.runs.filter(source__gte=source.pk, name__in=[run.name for run in source.outline.runs]).exists():
            return batch
    return None


def import_batch(
    user: User,
    *,
    method: Method,
    instrument: Instrument,
    files: Sequence[SourceFile],
    options: ReadOptions | None = None,
    name: str = "",
    labels: Mapping[str, Label] | None = None,
    right_method: bool = False,
) -> Batch:
    """Makes a batch of the whole export and queues its evaluation."""
    (batch,) = import_batches(
        user,
        method=method,
        instrument=instrument,
        files=files,
        options=options or ReadOptions(),
        name=name,
        labels=labels or {},
        right_method=right_method,
    )
    return batch


def import_batches(
    user: User,
    *,
    method: Method,
    instrument: Instrument,
    files: Sequence[SourceFile],
    options: ReadOptions,
    name: str,
    labels: Mapping[str, Label],
    parts: Sequence[Collection[str]] = (),
    seen: MethodVersion | None = None,
    right_method: bool = False,
    remember: bool = True,
) -> list[Batch]:
    """Makes a batch for each of `parts`, which name runs, or one of the whole export. All are made, or none.

    `labels` corrects the type and level of runs, by name. `seen` is the version that a preview showed. `right_method`
    says that a person has confirmed it.
    """
    with acting(user):
        version = _guard(user, method, instrument, files, seen)
        if not parts and (earlier := earlier_batch(files, options, method)):
            raise AlreadyImported(earlier)
    export = Export.read(files, options, version)
    entries = _labelled(version.engine_method(), export.table, labels)
    chosen = [tuple(entry for entry in entries if entry.name in part) for part in parts] or [entries]
    planned = [_plan(version, instrument, export, its_entries, right_method) for its_entries in chosen]
    name = one_line(name.replace("\0", "")) or one_line(PureWindowsPath(files[0].name).stem)

    with acting(user, "Imported"):
        # Again: another upload may have got in first, or another version been approved.
        _guard(user, method, instrument, files, version)
        if not parts and (earlier := earlier_batch(files, options, method)):
            raise AlreadyImported(earlier)
        for plan in planned:
            require_new(version, plan.table)
        if remember and export.options.mapping:
            keep_mapping(instrument, export.options.mapping)
        names = [f"{name[:180]}, part {number}" for number in range(1, len(parts) + 1)] if parts[1:] else [name[:200]]
        return [_save(user, version, instrument, export, *each) for each in zip(planned, names, strict=True)]


class _Plan(NamedTuple):
    """A batch that was checked and is not saved yet."""

    entries: tuple[Entry, ...]
    table: PeakTable
    lines: list[str]  # for its history


def _plan(
    version: MethodVersion, instrument: Instrument, export: Export, entries: tuple[Entry, ...], right_method: bool
) -> _Plan:
    method, names = version.engine_method(), {entry.name for entry in entries}
    entries = with_known_preparation(version.method_id, None, {UNSAVED: export.table}, entries, names)
    table = assemble({UNSAVED: export.table}, entries)
    require_new(version, table)
    doubt = doubt_about_method(method, table)
    if doubt and not right_method:
        raise Refused(
            f"{doubt} Its standards would replace the current calibration on {instrument}. Is it the right method? "
            "If so, confirm that on the Import page, or send right_method=true to the API."
        )
    try:
        evaluate(method, table, Context(time_zone=export.time_zone))  # refuses what no result could rest on
    except InputError as error:
        raise InputError(error.cause, file=error.file or export.names, place=error.place) from None

    exported = {run.name: run for run in export.table.runs}
    lines = [f"Imported {counted(len(entries), 'run')} from {export.names}"]
    lines += repeats(instrument.pk, version.method_id, table)
    if elsewhere := [name for name in exported if name not in names]:
        lines.append(f"Not taken, as they belong to another batch: {listed(elsewhere, most=200)}")
    if doubt:
        lines.append(f"Confirmed as the right method. {doubt}")
    for run in table.runs:
        lines += run_differences(method, exported[run.name], run)
    return _Plan(entries, table, lines)


def _save(user: User, version: MethodVersion, instrument: Instrument, export: Export, plan: _Plan, name: str) -> Batch:
    now = timezone.now()
    batch = Batch(
        name=name, method_version=version, instrument=instrument, analyst=user, imported_at=now, status_since=now
    )
    batch.started, batch.ended, batch.timed = time_span(plan.table, now)
    batch.save()
    source = export.save(user, batch)
    entries = tuple(replace(entry, source=source.pk) for entry in plan.entries)
    rows.write_runs(batch, {source.pk: export.table}, entries)
    signals = tuple(link for link in export.signals if link.run is None or any(e.name == link.run for e in entries))
    if signals:
        write_signals(batch, signals)
    BatchVersion.objects.create(
        batch=batch,
        number=1,
        kind="import",
        summary="\n".join(map(one_line, [*plan.lines, *signal_differences((), signals)])),
        reason="Imported",
        user=user,
        text=msgspec.json.encode(State(version.pk, entries, signals=signals)).decode(),
    )
    queue_evaluation(user, batch, "Imported")
    return batch


def require_new(version: MethodVersion, table: PeakTable) -> None:
    """Refuses runs whose samples another batch reports already."""
    if repeat := repeat_of(version.method_id, version.engine_method(), table):
        raise PartlyImported(repeat) if repeat.new else AlreadyImported(repeat.batch)


def queue_evaluation(user: User | None, batch: Batch, cause: str, *, bulk: bool = False) -> Job:
    return queue(
        "calibrations.evaluate",
        user=user,
        subject=batch.subject,
        title=f"Calculate {batch.number}",
        key=f"evaluate:{batch.pk}",
        bulk=bulk,
        batch_id=batch.pk,
        cause=cause,
    )


def time_span(table: PeakTable, otherwise: datetime) -> tuple[datetime, datetime, bool]:
    """The first and last injection, and whether the runs have times at all."""
    times = [run.acquired for run in table.runs if run.acquired]
    return min(times, default=otherwise), max(times, default=otherwise), bool(times)


def relabelled(method: EngineMethod, entry: Entry, exported: Run, label: Label) -> Entry:
    """A label that only repeats what the export and the method's rules say is no correction."""
    if label.type not in RUN_TYPES:
        raise Refused(f"“{label.type}” is not a run type.")
    ruled = apply_rules(method, exported)
    if (label.type, label.level or None) == (ruled.type, ruled.level):
        return corrected(entry, exported, type=exported.type, level=exported.level, relabelled=False)
    return corrected(entry, exported, type=label.type, level=label.level or None, relabelled=True)


def _labelled(method: EngineMethod, table: PeakTable, labels: Mapping[str, Label]) -> tuple[Entry, ...]:
    if unknown := labels.keys() - {run.name for run in table.runs}:
        raise Refused(f"The export has no run called “{min(unknown)}”.")
    return tuple(
        relabelled(method, Entry(run.name, UNSAVED), run, Label(*labels[run.name]))
        if run.name in labels
        else Entry(run.name, UNSAVED)
        for run in table.runs
    )


def _guard(
    user: User, method: Method, instrument: Instrument, files: Sequence[SourceFile], seen: MethodVersion | None
) -> MethodVersion:
    require(user, Right.SUBMIT)
    if not files:
        raise Refused("Choose a file to import.")
    if not instrument.active:
        raise Refused(f"{instrument} is no longer in use, and takes no new batches.")
    version = version_in_force(method, today())
    if version is None:
        raise Refused(f"“{method}” has no approved version in force today.")
    if seen and seen.pk != version.pk:
        raise Refused(f"Nothing was imported: {version} came into force meanwhile. Import the export again.")
    return version


def _with_date_order(options: ReadOptions, version: MethodVersion | None) -> ReadOptions:
    if options.date_order or version is None:
        return options
    return replace(options, date_order=version.engine_method().date_order)


def _fingerprint(files: Sequence[SourceFile], options: ReadOptions) -> str:
    # Two sheets of one workbook are two batches.
    return digest(" ".join([*sorted({file.sha256 for file in exports_among(files)}), options.sheet or ""]))
