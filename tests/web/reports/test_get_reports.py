import io
import os
import time
import zipfile

from django.core.files.storage import default_storage
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from labcal.audit.models import Event
from labcal.methods.versions import save_draft
from labcal.reports import downloads
from labcal.reports.models import Report
from tests.support.batches import aromatics
from tests.support.reports import assert_pdfsig_accepts, pages_of, verified


def waited_for(client, run_jobs, response):
    """The page shows progress, and once the job has run the same address gives the answer."""
    address = response.url
    assert b"hx-get" in client.get(address).content
    run_jobs()
    return client.get(address)


def downloaded():
    return [(event.username, event.data["name"]) for event in Event.objects.filter(action="downloaded")]


def test_an_auditor_finds_a_report_and_gets_the_stored_bytes_which_the_trail_notes(
    client, auditor, approved_batch, run_jobs
):
    run_jobs()
    client.force_login(auditor)
    report = approved_batch.reports.get(kind="batch")
    with CaptureQueriesContext(connection) as for_one:
        assert list(client.get(reverse("reports"), {"q": report.number.lower()}).context["page"]) == [report]
    count = len(for_one)
    with CaptureQueriesContext(connection) as for_two:
        assert len(client.get(reverse("reports")).context["page"]) == 2
    assert len(for_two) <= count

    assert client.get(reverse("report", args=[report.pk])).getvalue() == report.file.read()
    assert downloaded() == [("auditor", f"{report.number}.pdf")]

    with default_storage.open(report.file.path, "ab") as file:
        file.write(b" ")
    assert b"has been altered" in client.get(reverse("report", args=[report.pk])).content


def test_a_draft_says_so_on_every_page_and_is_neither_signed_nor_kept(
    client, analyst, auditor, evaluated_batch, run_jobs
):
    client.force_login(analyst)
    ordered = client.get(reverse("batch-draft", args=[evaluated_batch.pk]))
    pdf = waited_for(client, run_jobs, ordered).getvalue()
    assert all("DRAFT" in page for page in pages_of(pdf))
    assert "has no signature" in verified(pdf).faults[0]
    assert not Report.objects.exists()

    path = downloads.path_of(ordered.url.split("/")[-2])
    downloads.remove_old()
    assert default_storage.exists(path)
    os.utime(default_storage.path(path), (0, time.time() - 25 * 3600))
    downloads.remove_old()
    assert b"Ask for it again" in client.get(ordered.url).content
    client.force_login(auditor)
    assert client.get(ordered.url).status_code == 404


def test_a_package_is_made_in_the_background_and_its_download_is_noted(client, auditor, approved_batch, run_jobs):
    run_jobs()
    client.force_login(auditor)
    ordered = client.get(reverse("batch-package", args=[approved_batch.pk]))
    assert b"Download the package" in waited_for(client, run_jobs, ordered).content
    assert verified(client.get(f"{ordered.url}?save").getvalue()).passed
    assert downloaded() == [("auditor", f"audit-package-{approved_batch.number}.zip")]

    ordered = client.post(reverse("period-package"), {"start": "2020-01-01"})
    waited_for(client, run_jobs, ordered)
    assert "approved from 2020-01-01" in verified(client.get(f"{ordered.url}?save").getvalue()).what


def test_a_period_that_holds_nothing_is_refused_and_keeps_what_was_typed(client, auditor):
    client.force_login(auditor)
    for page, start, end, message in [
        ("period-package", "2020-01-01", "2020-01-31", "nothing to package"),
        ("period-package", "2020-02-01", "2020-01-31", "before it starts"),
        ("trail-report", "2020-01-01", "2020-01-31", "has no events"),
        ("trail-report", "0001-01-01", "9999-12-31", "between the years"),
    ]:
        text = client.post(reverse(page), {"start": start, "end": end}).text
        assert message in text
        assert f'value="{start}"' in text


def test_the_workbook_is_handed_out_and_noted(client, auditor, evaluated_batch, run_jobs):
    client.force_login(auditor)
    ordered = client.get(reverse("batch-workbook", args=[evaluated_batch.pk]))
    assert b"Download the workbook" in waited_for(client, run_jobs, ordered).content
    workbook = client.get(f"{ordered.url}?save").getvalue()
    assert b"Benzene" in zipfile.ZipFile(io.BytesIO(workbook)).read("xl/sharedStrings.xml")
    assert downloaded() == [("auditor", f"{evaluated_batch.number}-evaluation-1.xlsx")]


def test_a_method_version_has_one_signed_report_and_its_next_draft_an_unsigned_one(
    client, admin, method_version, run_jobs
):
    client.force_login(admin)
    address = reverse("method-report", args=[method_version.pk])
    client.get(address)
    run_jobs()
    pdf = client.get(address, follow=True).getvalue()
    assert_pdfsig_accepts(pdf)
    text = " ".join(pages_of(pdf))
    for expected in ("Aromatics, version 1", "Approved", "All compounds 1 2 5 10 20", method_version.content_hash):
        assert expected in text

    draft = save_draft(admin, method_version.method, aromatics(limits={"rsd_max": 20, "ccv_max": 20}), "Looser")
    pages = pages_of(waited_for(client, run_jobs, client.get(reverse("method-report", args=[draft.pk]))).getvalue())
    assert all("DRAFT" in page for page in pages)
    assert "15 → 20" in pages[0]
    assert Report.objects.count() == 1


def test_a_stretch_of_the_trail_is_issued_as_a_signed_report(client, auditor, method_version, run_jobs):
    client.force_login(auditor)
    count = Event.objects.count()
    client.post(reverse("trail-report"))
    run_jobs()
    pdf = Report.objects.get(kind="trail").file.read()
    assert_pdfsig_accepts(pdf)
    pages = pages_of(pdf)
    assert "The audit trail verifies" in pages[0]
    assert f"numbers 1 to {count}" in pages[0]
    assert "Compound created: Benzene" in " ".join(pages)


def test_the_trail_report_says_when_the_trail_does_not_verify(client, auditor, method_version, run_jobs):
    client.force_login(auditor)
    client.post(reverse("trail-report"))
    with connection.cursor() as cursor:
        cursor.execute("UPDATE methods_method SET name = 'Altered'")
    run_jobs()
    report = Report.objects.get(kind="trail")
    assert report.outcome == "failed"
    assert "does not verify" in pages_of(report.file.read())[0]
