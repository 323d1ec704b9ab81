"""Verifies a file that somebody uploads, against this lab's own certificates and its register of reports."""

import hashlib
import secrets
from typing import IO, NamedTuple

import msgspec
from django.core.files import File
from django.core.files.storage import default_storage

from labcal.accounts.models import User
from labcal.accounts.rights import Right, require
from labcal.audit import keyring
from labcal.audit.progress import Progress
from labcal.audit.trail import acting, record, storable
from labcal.jobs.queue import queue
from labcal.orders.models import Deliverable
from labcal.reports import downloads
from labcal.reports.models import Report, listed_reports
from labcal.reports.verify import Verification, verify


class Registered(NamedTuple):
    number: str
    report: Report | Deliverable | None  # None where this lab's register has nothing with these bytes


def verify_upload(user: User, name: str, file: IO[bytes]) -> str:
    """Returns the token of the outcome. A PDF's is ready at once; a package is recomputed by a job."""
    require(user, Right.VIEW)
    token, name = secrets.token_hex(16), storable(name)
    is_zip = file.read(2) == b"PK"
    file.seek(0)
    deliverable = Deliverable.objects.filter(file__sha256=hashlib.file_digest(file, "sha256").hexdigest()).last()  # type: ignore[call-overload]
    file.seek(0)
    if deliverable:
        _conclude(user, token, name, verify(file, keyring.folder().certificates(), seal=deliverable.seal.encode()))
    elif is_zip:
        default_storage.save(downloads.path_of(f"{token}.upload"), File(file))
        queue("reports.verify", user=user, subject=f"verify:{token}", title=f"Verify {name}", token=token, name=name)
    else:
        _conclude(user, token, name, verify(file, keyring.folder().certificates()))
    return token


def verify_stored(user: User | None, token: str, name: str, progress: Progress) -> None:
    upload = downloads.path_of(f"{token}.upload")
    if default_storage.exists(upload):  # else this job has run before
        with default_storage.open(upload) as file:
            _conclude(user, token, name, verify(file, keyring.folder().certificates(), progress))
        default_storage.delete(upload)


def outcome(token: str) -> tuple[str, Verification] | None:
    """The file's name and what was found, once there is an answer."""
    try:
        with default_storage.open(downloads.path_of(f"{token}.outcome")) as file:
            return msgspec.json.decode(file.read(), type=tuple[str, Verification])
    except (FileNotFoundError, msgspec.DecodeError):  # not written yet, or being written
        return None


def registered(verification: Verification) -> list[Registered]:
    if not verification.trusted:
        return []
    known = {one.number: one for one in listed_reports().filter(file__sha256__in=verification.reports.values())}
    sent = {one.name: one for one in Deliverable.objects.filter(file__sha256__in=verification.deliverables.values())}
    found = [Registered(number, known.get(number)) for number in verification.reports]
    return found + [Registered(name, sent.get(name)) for name in verification.deliverables]


def _conclude(user: User | None, token: str, name: str, verification: Verification) -> None:
    for number, report in registered(verification):
        if report is None and Report.objects.filter(number=number).exists():
            verification.faults.append(
                f"This is not the file that was issued as {number}: its bytes differ from those on record. "
                "Get the issued file from Reports."
            )
    with downloads.writing(f"{token}.outcome") as file:
        file.write(msgspec.json.encode((name, verification)))
    with acting(user):
        record("file verified", "lab", name=name, outcome="passed" if verification.passed else "failed")
