import errno
import os

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from labcal.audit.models import StoredFile
from labcal.jobs.models import Job, Status
from labcal.reports.models import Report
from labcal.runs.models import SourceFile
from tests.support.batches import days_work, peak_table
from tests.support.installs import wait_for


@pytest.fixture
def full_disk(monkeypatch):
    """While `full_disk.is_full`, the file store takes a file's bytes and then fails."""
    from labcal import disk

    class Disk:
        is_full = False

        def __getattr__(self, name):
            return getattr(os, name)

        def fsync(self, handle):
            if self.is_full:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            os.fsync(handle)

    monkeypatch.setattr(disk, "os", Disk())
    return disk.os


def test_an_upload_to_a_full_disk_leaves_neither_a_row_nor_a_part_of_a_file(
    client, analyst, instrument, method_version, full_disk, settings
):
    client.force_login(analyst)

    def upload():
        export = SimpleUploadedFile("export.csv", peak_table(days_work()))
        form = {"method": method_version.method_id, "instrument": instrument.pk, "exports": export}
        return client.post(reverse("upload"), form)

    def stored():
        return StoredFile.objects.count(), [path for path in settings.MEDIA_ROOT.rglob("*") if path.is_file()]

    before = stored()
    full_disk.is_full = True
    refused = upload()
    assert refused.status_code == 503 and "No space left" in refused.text
    assert (SourceFile.objects.count(), stored()) == (0, before)

    full_disk.is_full = False
    assert upload().status_code == 302
    assert SourceFile.objects.get().stored.read() == peak_table(days_work())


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
