"""Keeping bytes for good, under their SHA-256, in Django's file storage."""

from django.core.files.base import ContentFile
from django.core.files.storage import default_storage

from labcal.audit.canonical import digest
from labcal.audit.models import DamagedFile, StoredFile
from labcal.audit.trail import acting, actor, is_acting


def put(data: bytes) -> StoredFile:
    """Store the bytes, unless they are there already.

    They are written before their row is, so a rollback or a crash can leave a spare file but never a missing one.
    Outside `acting` the row is put down to labcal itself, and the writing holds up nobody.
    """
    stored = StoredFile(sha256=digest(data), size=len(data))
    if not _is_whole(stored):
        _write(stored, data)
    with acting(actor().user if is_acting() else None):
        return StoredFile.objects.get_or_create(sha256=stored.sha256, defaults={"size": stored.size})[0]


def _is_whole(stored: StoredFile) -> bool:
    try:
        stored.read()
    except DamagedFile:
        return False
    return True


def _write(stored: StoredFile, data: bytes) -> None:
    if default_storage.exists(stored.path):  # half written when a process died
        default_storage.delete(stored.path)
    name = default_storage.save(stored.path, ContentFile(data))
    if name != stored.path:  # another process is storing the same bytes
        default_storage.delete(name)
