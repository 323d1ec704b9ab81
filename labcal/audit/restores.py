"""What follows from going back to an earlier copy of the records."""

from labcal.audit import checkpoints, keyring
from labcal.audit.models import Event

RESTORED = "restored from a backup"
MARK = "-X"


def last_loss() -> Event | None:
    """The latest restore after which later work may be gone."""
    restores = Event.objects.filter(action=RESTORED).reverse()
    return next((event for event in restores if not event.data.get("nothing_lost")), None)


def number_mark() -> str:
    """What ends each report's number since a restore.

    The numbers that were issued after the backup cannot be known. The mark comes from the restore's own event, so it
    differs even where one backup is restored twice.
    """
    return f"{MARK}{loss.link[:6].upper()}" if (loss := last_loss()) else ""


def unrecorded() -> str:
    """How the database falls short of its newest checkpoint, as it does when an old copy was put in its place."""
    day = max((path.name[:10] for path in checkpoints.folder().glob("[0-9]*.jsonl")), default="")
    written = (checkpoint for _, checkpoint in checkpoints.read_checkpoints(day) if checkpoint)
    newest = max(written, key=lambda checkpoint: checkpoint.at, default=None)
    if newest is None or not newest.number or not newest.is_sealed_by(keyring.folder().certificates()):
        return ""
    if Event.objects.filter(number=newest.number, link=newest.link).exists():
        return ""
    return f"The database lacks work that a checkpoint vouches for ({newest}). It is an older copy, or was altered."
