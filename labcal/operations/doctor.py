"""Checks of an install, each of which says how to mend what it finds. None changes the lab's records."""

import shutil
import uuid
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from typing import Literal, NamedTuple
from urllib.parse import urlsplit

from django.conf import settings
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import Error, connection
from django.db.models.functions import Now
from django.utils import timezone

from labcal.audit import keyring, restores, triggers
from labcal.audit.checkpoints import read_checkpoints
from labcal.audit.models import Event, StoredFile
from labcal.jobs import broker, presence, queue
from labcal.jobs.models import Pulse, Status
from labcal.operations import schema
from labcal.operations.accidents import MEND_OLD_COPY, accidents
from labcal.operations.backup import BACKED_UP
from labcal.operations.errors import OperationError

KEY_NOTICE = timedelta(days=90)
BACKUP_AGE = timedelta(days=7)
CLOCK_SKEW = timedelta(seconds=10)
LOW_SPACE, NO_SPACE = 2e9, 2e8


class Diagnosis(NamedTuple):
    state: Literal["ok", "warn", "fail", "skip"]
    found: str
    mend: str = ""


def examine() -> Iterator[tuple[str, Diagnosis]]:
    database = _guarded(_database, "Check DATABASE_URL, and that the database's server is running.")
    yield "database", database
    for name, check, needs_database in _CHECKS:
        if needs_database and database.state == "fail":
            yield name, Diagnosis("skip", "Cannot be checked without the database.")
        else:
            yield name, _guarded(check, _AFTER_AN_ERROR.get(name, "Mend the cause of this error and check again."))
    if database.state == "fail":
        for fault in settings.LABCAL_SETTING_FAULTS:
            yield "settings", Diagnosis("fail", fault, "Correct the file.")
    else:
        yield from _accidents()


def _accidents() -> Iterator[tuple[str, Diagnosis]]:
    """A line only for those that have happened."""
    try:
        for accident in accidents(thorough=True):
            if accident.part != "key":  # it has a line of its own
                yield accident.part, Diagnosis(*accident[1:])
        if fault := restores.unrecorded():
            yield "restore", Diagnosis("fail", fault, MEND_OLD_COPY)
    except OSError as error:
        yield "files", Diagnosis("fail", str(error), _AFTER_AN_ERROR["files"])


def _guarded(check: Callable[[], Diagnosis], mend: str) -> Diagnosis:
    try:
        return check()
    except OperationError as error:
        return Diagnosis("fail", str(error))
    except Exception as error:  # one broken part must not hide the state of the rest
        return Diagnosis("fail", " ".join(str(error).split()) or type(error).__name__, mend)


def _database() -> Diagnosis:
    name = schema.database_name()
    if schema.pending():
        if schema.holds_data():
            return Diagnosis("fail", f"{name} is from an earlier version.", "Start `labcal serve`, which upgrades it.")
        return Diagnosis("fail", f"{name} is empty.", "Check LABCAL_DATA_DIR, or start `labcal serve` to create it.")
    if connection.vendor == "sqlite":
        with connection.cursor() as cursor:
            (outcome,) = cursor.execute("PRAGMA quick_check(1)").fetchone()
        if outcome != "ok":
            return Diagnosis("fail", f"{name} is damaged: {outcome}", "Restore a backup into a new data folder.")
    return Diagnosis("ok", f"{name} answers and is up to date.")


def _triggers() -> Diagnosis:
    if missing := triggers.missing():
        return Diagnosis(
            "fail",
            f"{len(missing)} missing or altered, such as {missing[0]}. Permanent records are open to change.",
            "Run `labcal audit verify` and find out who removed them; then `labcal doctor --mend-triggers`.",
        )
    return Diagnosis("ok", "All in place.")


def _key() -> Diagnosis:
    keys = keyring.folder()
    if _has_records() and (fault := keyring.key_fault()):
        return Diagnosis("fail", fault, keyring.mend_key())
    if not keys.has_key():
        return Diagnosis(
            "fail",
            f"There is no key in {keys.path}.",
            f"A new install gets one from `labcal serve`. Otherwise {keyring.PUT_BACK}.",
        )
    key = keys.current()
    renew = "An administrator makes or uploads a new key on the Certificate page. Old reports still verify."
    if key.expires <= timezone.now():
        return Diagnosis("fail", f"Its certificate expired on {key.expires:%Y-%m-%d}.", renew)
    if key.expires <= timezone.now() + KEY_NOTICE:
        return Diagnosis("warn", f"Its certificate expires on {key.expires:%Y-%m-%d}.", renew)
    return Diagnosis("ok", f"Its certificate expires on {key.expires:%Y-%m-%d}.")


def _has_records() -> bool:
    try:
        return schema.holds_data()
    except Error:
        return False


def _checkpoints() -> Diagnosis:
    anchored = max((checkpoint.number for _, checkpoint in read_checkpoints() if checkpoint), default=0)
    loose = Event.objects.filter(number__gt=anchored).first()
    if loose and loose.at < timezone.now() - timedelta(minutes=5):
        return Diagnosis(
            "warn",
            f"No checkpoint covers the events since {_shown(loose.at)}.",
            f"Start the scheduler, and check that it can write to {settings.CHECKPOINT_DIR}.",
        )
    return Diagnosis("ok", f"The trail is anchored up to event {anchored}.")


def _files() -> Diagnosis:
    default_storage.delete(default_storage.save(f"doctor-{uuid.uuid4().hex}", ContentFile(b"labcal")))
    mend = f"If its disk is mounted, {keyring.PUT_BACK}. “labcal audit verify” names each damaged file."
    files = StoredFile.objects.order_by("pk")
    if lost := [each for each in files.iterator() if not _is_whole(each)]:
        return Diagnosis("fail", f"Stored files that are missing or cut: {len(lost)}, such as {lost[0].path}.", mend)
    if newest := files.last():
        newest.read()
    return Diagnosis("ok", "The file store can be written and read.")


def _is_whole(stored: StoredFile) -> bool:
    return default_storage.exists(stored.path) and default_storage.size(stored.path) == stored.size


def _broker() -> Diagnosis:
    if broker.embedded():
        return Diagnosis("ok", "None is needed: `labcal serve` runs the jobs itself.")
    place = urlsplit(settings.CELERY_BROKER_URL).netloc.rpartition("@")[2]
    return Diagnosis("ok", f"{place} answers; messages waiting: {broker.backlog()}.")


def _process(role: presence.Role, command: str) -> Diagnosis:
    if count := presence.alive(role):
        return Diagnosis("ok", f"{count} running.")
    if broker.embedded():
        return Diagnosis("warn", "Not running, since the server is not.", "Start `labcal serve`.")
    return Diagnosis("fail", "None is running.", f"Start `labcal {command}` with the same settings as the server.")


def _jobs() -> Diagnosis:
    troubled = queue.outstanding().exclude(error="").exclude(status=Status.RUNNING).order_by("-pk")
    if job := troubled.first():
        found = f"{troubled.count()} failed or waiting out an error. {job.title}: {job.error}"
        return Diagnosis("warn", found, "Mend the cause, then retry or cancel them on the Jobs page.")
    if pulse := Pulse.objects.exclude(error="").first():
        return Diagnosis("warn", f"The {pulse.name} fails: {pulse.error}", "Mend the cause; it is tried again.")
    return Diagnosis("ok", "None has failed.")


def _clock() -> Diagnosis:
    mend = "Set the clock, and let the system keep it by NTP on every machine that runs labcal or its database."
    now = timezone.now()
    if newest := Event.objects.order_by("-number").annotate(now=Now()).values_list("at", "now").first():
        if newest[0] > now + CLOCK_SKEW:
            return Diagnosis("fail", f"It is {_shown(now)}, before the newest event at {_shown(newest[0])}.", mend)
        if abs(newest[1] - now) > CLOCK_SKEW:
            return Diagnosis("fail", f"It is {_shown(now)} here and {_shown(newest[1])} at the database.", mend)
    return Diagnosis("ok", f"{_shown(now)}, in step with the database and the trail.")


def _disk() -> Diagnosis:
    folders = (settings.DATA_DIR, settings.MEDIA_ROOT, settings.CHECKPOINT_DIR)
    free, folder = min((shutil.disk_usage(folder).free, str(folder)) for folder in folders)
    found = f"{free / 1e9:,.1f} GB free for {folder}."
    if free < LOW_SPACE:
        mend = "Free some space, or stop labcal and move the data folder to a larger disk."
        return Diagnosis("fail" if free < NO_SPACE else "warn", found, mend)
    return Diagnosis("ok", found)


def _backup() -> Diagnosis:
    mend = "Run `labcal backup FILE` every day, and keep the file on another machine."
    last = Event.objects.filter(action=BACKED_UP).last()
    if last is None:
        return Diagnosis("warn", "There has been no backup.", mend)
    found = f"The last was {last.data['file']}, at {_shown(last.at)}."
    if last.data["damaged_files"]:
        return Diagnosis("warn", f"{found} It lacks damaged files.", "`labcal audit verify` names them.")
    return Diagnosis("warn", found, mend) if last.at < timezone.now() - BACKUP_AGE else Diagnosis("ok", found)


def _shown(at: datetime) -> str:
    return f"{at:%Y-%m-%d %H:%M:%S} UTC"


# Name, check, and whether it needs the database.
_CHECKS: list[tuple[str, Callable[[], Diagnosis], bool]] = [
    ("triggers", _triggers, True),
    ("key", _key, False),
    ("checkpoints", _checkpoints, True),
    ("files", _files, True),
    ("broker", _broker, False),
    ("worker", lambda: _process("worker", "worker"), True),
    ("scheduler", lambda: _process("scheduler", "beat"), True),
    ("jobs", _jobs, True),
    ("clock", _clock, True),
    ("disk space", _disk, False),
    ("backup", _backup, True),
]
_AFTER_AN_ERROR = {
    "key": "The key's files cannot be read. Check their owner, or copy them back from a backup.",
    "files": "Check LABCAL_FILE_DIR, that its disk is mounted, and that this user may write to it.",
    "broker": "Check CELERY_BROKER_URL, and that Redis is running. No job is lost in the meantime.",
}
