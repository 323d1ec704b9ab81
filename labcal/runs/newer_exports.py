"""Exports in a watched folder that grew or were integrated again after they had become a batch."""

from typing import NamedTuple

from django.db.models import Exists, OuterRef, Q
from django.utils import timezone

from labcal.audit.canonical import digest
from labcal.engine.peaks import PeakTable
from labcal.methods.instruments import unread_files
from labcal.methods.models import Instrument, WatchedFile
from labcal.runs.models import Batch, ImportFile, SourceFile
from labcal.runs.repeats import signatures
from labcal.runs.tables import table_of


class NewerExport(NamedTuple):
    batch: Batch
    note: WatchedFile

    @property
    def found(self) -> str:
        when = timezone.localtime(self.note.at)
        return f"{self.batch.number} is out of date: the instrument saved a newer {self.note.name} on {when:%Y-%m-%d}."

    @property
    def mend(self) -> str:
        first = "Supersede" if self.batch.is_open else "Open an amendment, and supersede"
        return f"{first} the batch's export with it. If the older one was right, then go back to it with a reason."


def newer_exports(batches: Q) -> list[NewerExport]:
    """The latest for each batch that has not taken it in. `batches` is a condition on `Batch`.

    An open batch stays out of date when the file leaves the folder, since labcal has kept it.
    """
    live = Batch.objects.filter(batches).exclude(status=Batch.Status.WITHDRAWN)
    notes = WatchedFile.objects.filter(newer_file_id__isnull=False)
    later = notes.filter(batch_id=OuterRef("batch_id"), pk__gt=OuterRef("pk"))
    found = []
    for note in notes.filter(~Exists(later), batch_id__in=live.values("pk")):
        batch, file = Batch.objects.get(pk=note.batch_id or 0), SourceFile.objects.get(pk=note.newer_file_id or 0)
        same = Q(file__stored=file.stored_id) | Q(file__name=file.name, source__at__gt=note.at)
        taken = ImportFile.objects.filter(same, source__batch=batch).exists()
        if not taken and (batch.is_open or unread_files().filter(pk=note.pk).exists()):
            found.append(NewerExport(batch, note))
    return found


def earlier_version(instrument: Instrument, file: SourceFile, data: bytes) -> Batch | None:
    """The batch whose latest export is the beginning of this file, under the same name."""
    uses = ImportFile.objects.filter(file__name=file.name, source__batch__instrument=instrument)
    use = uses.exclude(source__batch__status=Batch.Status.WITHDRAWN).select_related("file__stored", "source").last()
    if use is None or use.file.stored.size >= len(data) or digest(data[: use.file.stored.size]) != use.file.sha256:
        return None
    return use.source.batch


def outdates(table: PeakTable, batch: Batch, *, same_name: bool, has_samples: bool) -> bool:
    """Whether this export is a later state of the batch's, and not just one that repeats its standards."""
    runs, responses = {run.name: run for run in table.runs}, signatures(table)
    pairs = []
    for source in batch.imports.all():
        held = table_of(source).only(set(batch.runs.filter(source=source).values_list("name", flat=True)))
        before = signatures(held)
        shared = [run for run in held.runs if run.name in runs and run.acquired == runs[run.name].acquired]
        pairs += [(run, before[run.name]) for run in shared]
    same = [run for run, before in pairs if before == responses[run.name]]
    if not any(run.acquired for run, _ in pairs) and not any(responses[run.name] for run in same):
        return False  # without times, names alone prove nothing
    changed = len(same) < len(pairs) or (same_name and any(run != runs[run.name] for run in same))
    grown = len(pairs) == batch.runs.count() and len(runs) > len(pairs) and (same_name or has_samples)
    return changed or grown
