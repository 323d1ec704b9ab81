"""Changes to instruments and their maintenance."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec
from django.conf import settings
from django.db.models import Exists, OuterRef, QuerySet
from django.utils import timezone

from labcal.accounts.models import User
from labcal.accounts.rights import Right, require
from labcal.audit.trail import Refused, acting
from labcal.jobs.queue import queue
from labcal.methods.editing import apply_edit
from labcal.methods.guards import require_reason, require_unused
from labcal.methods.models import Instrument, Maintenance, Method, WatchedFile

if TYPE_CHECKING:
    from labcal.readers import ReadOptions


def add_instrument(user: User, name: str, description: str = "") -> Instrument:
    with acting(user, "New instrument"):
        require(user, Right.MANAGE_LAB)
        require_unused(name, Instrument.objects.all(), "instrument")
        return Instrument.objects.create(name=name.strip(), description=description)


def edit_instrument(
    user: User,
    instrument: Instrument,
    reason: str,
    *,
    name: str,
    description: str,
    active: bool,
    seen: str | None = None,
) -> None:
    with acting(user, reason):
        require(user, Right.MANAGE_LAB)
        require_reason(reason)
        require_unused(name, Instrument.objects.exclude(pk=instrument.pk), "instrument")
        apply_edit(instrument, seen, name=name.strip(), description=description, active=active)


def save_read_options(user: User, instrument: Instrument, options: "ReadOptions") -> None:
    """Remember the answers for this instrument's next export."""
    with acting(user, "Saved how this instrument's exports are read"):
        require(user, Right.SUBMIT, Right.MANAGE_LAB)
        instrument.refresh_from_db()
        if instrument.options != (text := msgspec.json.encode(options).decode()):
            instrument.options = text
            instrument.save()


def forget_read_options(user: User, instrument: Instrument) -> None:
    """The answers and the column mappings, so that the next import asks again."""
    from labcal.readers import ReadOptions

    with acting(user, "Forgot how this instrument's exports are read"):
        save_read_options(user, instrument, ReadOptions())
        for mapping in instrument.mappings.all():
            mapping.delete()


def watch_folder(
    user: User,
    instrument: Instrument,
    reason: str,
    *,
    watched_folder: str,
    watched_method: Method | None,
    watched_analyst: User | None,
    seen: str | None = None,
) -> None:
    """Have the exports in a folder imported by themselves. An empty folder name ends the watch."""
    folder, method, analyst = watched_folder, watched_method, watched_analyst
    # A network share that is down can take long to answer, so ask before the transaction starts.
    found = bool(folder) and user.can(Right.MANAGE_LAB) and is_outside_folder(Path(folder))
    with acting(user, reason):
        require(user, Right.MANAGE_LAB)
        require_reason(reason)
        if not folder:
            method = analyst = None
        elif not found:
            raise Refused(
                f"“{folder}” cannot be watched. Give the full path of a folder on the server, not one of labcal's own."
            )
        elif method is None or analyst is None:
            raise Refused("A watched folder needs a method and an analyst.")
        elif not analyst.can(Right.SUBMIT):
            raise Refused(f"{analyst} may not import batches. Choose an analyst.")
        else:
            _require_unwatched(Path(folder), instrument)
        apply_edit(instrument, seen, watched_folder=folder, watched_method=method, watched_analyst=analyst)


def record_maintenance(
    user: User, instrument: Instrument, at: datetime, description: str, *, ends_calibration: bool = False
) -> Maintenance:
    with acting(user, description):
        require(user, Right.SUBMIT, Right.MANAGE_LAB)
        _require_done(at, description)
        maintenance = Maintenance.objects.create(
            instrument=instrument, at=at, description=description, ends_calibration=ends_calibration, user=user
        )
        if ends_calibration:
            _recheck_batches(user, instrument)
        return maintenance


def correct_maintenance(
    user: User,
    maintenance: Maintenance,
    reason: str,
    *,
    at: datetime,
    description: str,
    ends_calibration: bool,
    seen: str | None = None,
) -> None:
    """Only an administrator corrects an entry, since that can bring an ended calibration back into force."""
    with acting(user, reason):
        require(user, Right.MANAGE_LAB)
        require_reason(reason)
        _require_done(at, description)
        apply_edit(maintenance, seen, at=at, description=description, ends_calibration=ends_calibration)
        _recheck_batches(user, maintenance.instrument)


def unread_files() -> QuerySet[WatchedFile]:
    """What still lies in a watched folder and could not be imported."""
    later = WatchedFile.objects.filter(instrument=OuterRef("instrument"), name=OuterRef("name"), pk__gt=OuterRef("pk"))
    return WatchedFile.objects.exclude(problem="").exclude(instrument__watched_folder="").filter(~Exists(later))


def _recheck_batches(user: User, instrument: Instrument) -> None:
    title = f"Find the batches that maintenance on {instrument} affects"
    queue(
        "calibrations.instrument_changed",
        user=user,
        subject=instrument.subject,
        title=title,
        instrument_id=instrument.pk,
    )


def _require_done(at: datetime, description: str) -> None:
    if not description.strip():
        raise Refused("Say what work was done.")
    if at > timezone.now():
        raise Refused("That time is in the future. Record maintenance once it is done.")


def is_outside_folder(path: Path) -> bool:
    try:
        if not (path.is_absolute() and path.is_dir()):
            return False
        # What labcal keeps for itself, above all its keys, must never be read as an export or written over.
        own = [Path(folder).resolve() for folder in (settings.KEY_DIR, settings.CHECKPOINT_DIR, settings.MEDIA_ROOT)]
        path = path.resolve()
        return path != Path(settings.DATA_DIR).resolve() and not any(path.is_relative_to(folder) for folder in own)
    except (OSError, ValueError):
        return False


def _require_unwatched(folder: Path, instrument: Instrument) -> None:
    for other in Instrument.objects.exclude(pk=instrument.pk).exclude(watched_folder=""):
        if Path(other.watched_folder) == folder:
            raise Refused(f"That folder is already watched for {other}. Each instrument needs its own.")
