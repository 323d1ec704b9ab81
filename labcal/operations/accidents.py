"""What has gone wrong around labcal, and how to mend it. These checks are quick enough for every home page.

The start of the server, `labcal doctor` and the administrator's home page all say the same.
"""

from collections.abc import Iterator
from datetime import timedelta
from itertools import islice
from typing import Literal, NamedTuple

from django.conf import settings
from django.db.models import Q
from django.utils import timezone

from labcal.audit import keyring, restores
from labcal.jobs import queue
from labcal.jobs.apps import SEND_MAIL
from labcal.methods.instruments import unread_files
from labcal.runs import raw_files
from labcal.runs.models import Batch
from labcal.runs.newer_exports import newer_exports

RECENT = timedelta(days=7)
MEND_OLD_COPY = (
    "If there is a newer database, put that back. If this one was restored on purpose, record that with "
    "“labcal audit restored”. Otherwise run “labcal audit verify”, and tell the quality manager."
)


class Accident(NamedTuple):
    part: str
    state: Literal["warn", "fail"]
    found: str
    mend: str

    def __str__(self) -> str:
        return f"{self.found} {self.mend}"


def accidents(*, thorough: bool = False) -> Iterator[Accident]:
    """Only a `thorough` look covers the raw files of batches that were closed more than a week ago."""
    for fault in settings.LABCAL_SETTING_FAULTS:
        yield Accident("settings", "fail", fault, "Correct the file, and start labcal again.")
    if fault := keyring.secret_fault():
        yield Accident("trail secret", "fail", fault, keyring.mend_secret())
    if fault := keyring.key_fault():
        yield Accident("key", "fail", fault, keyring.mend_key())
    yield from _raw_files(thorough)
    yield from _watched_folders()
    yield from _services()
    if (loss := restores.last_loss()) and loss.at > timezone.now() - RECENT:
        yield Accident(
            "restore",
            "warn",
            f"An earlier state of the records was restored on {loss.at:%Y-%m-%d}, so any later work is gone.",
            f"Import and approve it again. Report numbers now end in {restores.number_mark()}, so none is used twice.",
        )


def _raw_files(thorough: bool) -> Iterator[Accident]:
    closed = Q(status__in=(Batch.Status.APPROVED, Batch.Status.WITHDRAWN), status_since__lt=timezone.now() - RECENT)
    if lost := list(islice(raw_files.lost(Q() if thorough else ~closed, thorough=False), 4)):
        yield Accident("raw files", "fail", " ".join(lost[:3]) + " So are others." * bool(lost[3:]), raw_files.MEND)


def _watched_folders() -> Iterator[Accident]:
    for newer in newer_exports(Q()):
        yield Accident("watched", "fail", newer.found, newer.mend)
    for note in unread_files().filter(Q(name="") | Q(name__endswith="/")).select_related("instrument"):
        found = f"The watched folder of {note.instrument}{note.name and f', at {note.name}'}: {note.problem}"
        yield Accident("watched", "fail", found, "labcal looks again every ten seconds.")


def _services() -> Iterator[Accident]:
    troubled = queue.outstanding().exclude(error="").order_by("-pk")
    for part, what, jobs in (
        ("mail", "E-mails", troubled.filter(name=SEND_MAIL)),
        ("timestamps", "Reports", troubled.filter(error__startswith="NoTimestamp: ")),
    ):
        if job := jobs.first():
            cause = job.error.removeprefix("NoTimestamp: ").removeprefix("NotSent: ")
            mend = "Retry or cancel them on the Jobs page." if job.status == "failed" else "labcal keeps trying."
            yield Accident(part, "fail", f"{what} that are held up: {jobs.count()}. {cause}", mend)
