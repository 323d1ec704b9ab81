"""Hands out reports, and keeps drafts, workbooks and packages for a day. Each download enters the trail."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from tempfile import TemporaryFile
from typing import IO

from django.core.files import File
from django.core.files.storage import default_storage
from django.utils import timezone

from labcal.accounts.models import User
from labcal.accounts.rights import Right, require
from labcal.audit.trail import acting, record
from labcal.reports.models import Report

FOLDER = "downloads"
KEPT_FOR = timedelta(days=1)


def read_report(user: User, report: Report) -> bytes:
    require(user, Right.VIEW, subject=report.subject)
    pdf = report.file.read()
    note_download(user, report.subject, report.file_name)
    return pdf


def note_download(user: User, subject: str, name: str) -> None:
    with acting(user):
        record("downloaded", subject, name=name)


def path_of(token: str) -> str:
    return f"{FOLDER}/{token}"


@contextmanager
def writing(token: str) -> Iterator[IO[bytes]]:
    """A file that reaches the storage only once it is whole."""
    with TemporaryFile() as file:
        yield file
        default_storage.delete(path_of(token))  # left by an attempt that died
        default_storage.save(path_of(token), File(file))


def remove_old() -> None:
    try:
        _, tokens = default_storage.listdir(FOLDER)
    except FileNotFoundError:
        return
    for path in map(path_of, tokens):
        if default_storage.get_modified_time(path) < timezone.now() - KEPT_FOR:
            default_storage.delete(path)
