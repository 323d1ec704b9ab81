import errno
import os

import pytest

from labcal.audit.models import StoredFile
from labcal.jobs.models import Job, Status
from labcal.reports.models import Report
from labcal.runs.importing import store_upload
from labcal.runs.models import SourceFile
from tests.support.installs import wait_for


@pytest.fixture
def full_disk(monkeypatch):
    """While `full_disk.is_full`, the file store takes a file's bytes and then fails."""
    from labcal.site import storage

    class Disk:
        is_full = False

        def __getattr__(self, name):
            return getattr(os, name)

        def fsync(self, handle):
            if self.is_full:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            os.fsync(handle)

    monkeypatch.setattr(storage, "os", Disk())
    return storage.os


def test_an_upload_to_a_full_disk_leaves_neither_a_row_nor_a_part_of_a_file(analyst, full_disk, settings):
    full_disk.is_full = True
    with pytest.raises(OSError, match="space"):
        store_upload(analyst, "export.csv", b"run,compound,area")
    assert (SourceFile.objects.count(), StoredFile.objects.count()) == (0, 0)
    assert [path for path in settings.MEDIA_ROOT.rglob("*") if path.is_file()] == []

    full_disk.is_full = False
    assert store_upload(analyst, "export.csv", b"run,compound,area").stored.read() == b"run,compound,area"


def test_a_report_waits_for_the_disk_and_is_then_issued_by_itself(
    evaluated_batch, release, full_disk, request, work_finishes
):
    approval = release(evaluated_batch)
    full_disk.is_full = True
    request.getfixturevalue("worker")
    wait_for(Job.objects.filter(name="reports.issue", status=Status.WAITING, error__contains="space").exists)
    assert not Report.objects.filter(approval=approval).exists()

    full_disk.is_full = False
    work_finishes()
    assert Report.objects.filter(approval=approval).first().file.read().startswith(b"%PDF")
