"""Whether the exports behind batches are still in the file store."""

from collections.abc import Iterator

from django.core.files.storage import default_storage
from django.db.models import Q

from labcal.audit.models import DamagedFile, StoredFile
from labcal.runs.models import Batch, ImportFile

MEND = "Upload the same file again on the Import page, or put it back with “labcal restore BACKUP --missing”."


def lost(batches: Q, *, thorough: bool) -> Iterator[str]:
    """A sentence for each. `batches` is a condition on `Batch`. Only a `thorough` look reads the files."""
    uses = ImportFile.objects.filter(source__batch__in=Batch.objects.filter(batches))
    for use in uses.select_related("file__stored", "source").defer("source__text").iterator():
        if not _is_there(use.file.stored, thorough):
            yield f"The raw file {use.file.name} of {Batch.number_of(use.source.batch_id)} is missing or damaged."


def _is_there(stored: StoredFile, thorough: bool) -> bool:
    if not thorough:
        return default_storage.exists(stored.path)
    try:
        stored.read()
    except DamagedFile:
        return False
    return True
