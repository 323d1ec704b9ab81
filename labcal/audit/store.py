"""Keeping bytes for good, under their SHA-256, in Django's file storage."""

from django.core.files.base import ContentFile
from django.core.files.storage import default_storage

from labcal.audit.canonical import digest
from labcal.audit.models import DamagedFile, StoredFile
from labcal.audit.trail import acting, actor, is_acting, record


def put(data: bytes) -> StoredFile:
    """Store the bytes, unless they are there already.

    They are written before their row is, so a rollback or a crash can leave a spare file but never a missing one.
    Outside `acting` the row is put down to labcal itself, and the writing holds up nobody.
    """
    sha256 = digest(data)
    known = StoredFile.objects.filter(sha256=sha256).exists()
    written = keep(data)
    with acting(actor().user if is_acting() else None):
        stored = StoredFile.objects.get_or_create(sha256=sha256, defaults={"size": len(data)})[0]
        if known and written:
            record("damaged file replaced", stored.subject, sha256=sha256)
        return stored


def keep(data: bytes) -> bool:
    """Write the bytes alone, with no row. False if they were there, and whole."""
    stored = StoredFile(sha256=digest(data), size=len(data))
    try:
        stored.read()
    except DamagedFile:
        if default_storage.get_available_name(stored.path) != stored.path:  # this storage does not overwrite
            default_storage.delete(stored.path)
        name = default_storage.save(stored.path, ContentFile(data))
        if name != stored.path:  # another process is storing the same bytes
            default_storage.delete(name)
        return True
    return False
