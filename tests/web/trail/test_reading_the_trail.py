import csv
import io
from datetime import timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse
from django.utils import timezone

from labcal.audit.attachments import attach
from labcal.audit.models import Event, Signature
from labcal.audit.trail import Refused, acting, record
from labcal.calibrations.changes import change_batch
from labcal.calibrations.edits import Exclude
from labcal.methods.instruments import edit_instrument
from labcal.reports.models import Report
from labcal.review.remarks import comment
from tests.support.audit import PASSWORD, last_event, rename_lab, tamper
from tests.support.page_forms import Page
from tests.support.pages import links_of
from tests.support.reports import pages_of


@pytest.fixture
def changed(client, admin, auditor):
    rename_lab(admin, "First")
    rename_lab(admin, "=1+1", "<b>Merged</b> with R&D")
    with acting(auditor):
        record("noted", "batch:12", remark="Ask about the blank")
    client.force_login(auditor)


def listed(client, **filters):
    return [entry.what for entry, *_ in client.get(reverse("trail"), filters).context["rows"]]


def test_the_trail_can_be_filtered(client, changed, admin):
    today = timezone.localdate()
    assert listed(client, kind="changes") == listed(client, text="merged") == ["Lab changed: =1+1"]
    assert listed(client, text="B-00012") == listed(client, text="the blank") == ["Noted"]
    assert listed(client, user=admin.pk)[:2] == ["Lab changed: =1+1", "Lab created: First"]
    assert len(listed(client, first_day=today - timedelta(days=1), last_day=today)) == Event.objects.count()
    assert listed(client, first_day=today + timedelta(days=1)) == []


@pytest.mark.parametrize("wrong", [{"last_day": "9999-12-31"}, {"user": "x"}, {"kind": "x"}, {"text": "\0"}])
def test_a_filter_that_is_wrong_says_so_and_shows_nothing(client, changed, wrong):
    page = client.get(reverse("trail"), wrong)
    assert (list(page.context["form"].errors), page.context["rows"]) == (list(wrong), [])
    assert client.get(reverse("trail-export"), wrong).status_code == 400


def test_a_history_page_shows_old_and_new_and_keeps_text_as_text(client, changed):
    page = client.get(reverse("history", args=["lab"])).text
    assert "Name: First → =1+1" in page and "&lt;b&gt;Merged&lt;/b&gt; with R&amp;D" in page
    assert "Ask about the blank" not in page
    assert client.get(reverse("history", args=["batch:13"])).status_code == 404


def test_the_trail_can_still_be_read_after_it_was_tampered_with(client, changed):
    tamper(
        "DELETE FROM accounts_historicallab",
        "UPDATE audit_event SET details = 'no JSON' WHERE number IN (1, 2)",
        """UPDATE audit_event SET "table" = 'gone' WHERE number = 3""",
    )
    assert client.get(reverse("trail")).text.count("cannot be found") == 5


def test_the_export_has_old_and_new_values_and_no_formulas_and_is_recorded(client, changed, auditor):
    response = client.get(reverse("trail-export"), {"kind": "changes"})
    (row,) = csv.DictReader(io.StringIO(b"".join(response.streaming_content).decode("utf-8-sig")))
    assert (row["Item"], row["Old value"], row["New value"]) == ("Name", "First", "'=1+1")
    assert (row["Who"], row["Link in the chain"]) == ("Test Administrator (admin)", last_event("changed").link)
    assert last_event("trail exported").user == auditor


def test_an_attachment_is_downloaded_and_never_shown(client, admin, auditor):
    attached = attach(admin, "lab", 'C:\\runs\\пик "1"\r\n.html', b"<script>1</script>", "Before and after")
    client.force_login(auditor)
    response = client.get(reverse("attachment", args=[attached.pk]))
    assert b"".join(response.streaming_content) == b"<script>1</script>"
    assert response["Content-Type"] == "application/octet-stream"
    assert response["Content-Disposition"].startswith("attachment; filename*=utf-8''%D0%BF")
    assert (last_event("downloaded").user, last_event("downloaded").data) == (auditor, {"file": 'пик "1".html'})
    with pytest.raises(Refused, match="empty"):
        attach(admin, "lab", "nothing.txt", b"")


def test_the_page_verifies_in_a_job_and_a_failure_raises_an_alert(
    client, changed, admin, run_jobs, settings, mailoutbox, django_capture_on_commit_callbacks
):
    client.post(reverse("trail-verify"))
    run_jobs()
    assert "The trail was sound" in client.get(reverse("trail-verify")).text
    tamper("UPDATE accounts_lab SET name = 'x'")
    settings.EMAIL_HOST = "127.0.0.1"
    client.post(reverse("trail-verify"))
    with django_capture_on_commit_callbacks(execute=True):
        run_jobs()
    assert "Lab 1 differs from what was last saved, in: name" in client.get(reverse("trail-verify")).text
    assert "failed verification" in client.get(reverse("account")).text
    assert [mail.to for mail in mailoutbox] == [[admin.email]]


def test_a_review_of_the_trail_is_signed_and_recorded(client, reviewer):
    client.force_login(reviewer)
    review = {"first_day": "2020-01-01", "last_day": "2020-01-31", "findings": "Nothing amiss", "username": "reviewer"}
    assert "Nothing amiss" in client.post(reverse("trail-review"), {**review, "password": "a guess"}).text
    future = client.post(reverse("trail-review"), {**review, "password": PASSWORD, "last_day": "8000-01-01"})
    assert "today at the latest" in future.text
    client.post(reverse("trail-review"), {**review, "password": PASSWORD})
    assert Signature.objects.get().contents["findings"] == "Nothing amiss"
    assert "Reviewed up to 2020-01-31 by Test Reviewer" in client.get(reverse("trail")).text
    assert str(client.get(reverse("trail-review")).context["form"].initial["first_day"]) == "2020-02-01"


def test_the_runs_of_an_import_fold_into_one_line(client, evaluated_batch, auditor):
    client.force_login(auditor)
    page = client.get(reverse("history", args=[evaluated_batch.subject])).text
    assert "8 runs created" in page and "Run created: CAL-L1" in page and "24 peaks added" in page


def test_corrections_are_listed_apart_and_found_by_their_reason(client, evaluated_batch, analyst, run_jobs):
    change_batch(analyst, evaluated_batch, Exclude("Toluene", "CAL-L5"), "Насыщение детектора")
    run_jobs()
    client.force_login(analyst)
    version = f"Version 2 of {evaluated_batch.number}: {evaluated_batch.versions.last().summary}"
    assert "CAL-L5" in version and "Toluene" in version
    assert listed(client, kind="corrections") == [version]
    assert version in listed(client, text="НАСЫЩЕНИЕ")
    assert listed(client, kind="changes", text=evaluated_batch.number) == [f"Batch changed: {evaluated_batch}"]


def test_search_finds_what_a_row_shows_in_any_order(client, evaluated_batch, analyst, admin, run_jobs):
    change_batch(analyst, evaluated_batch, Exclude("Toluene", "CAL-L5"), "Cracked septum on the B12 vial")
    comment(analyst, evaluated_batch, "Carry-over suspected")
    client.force_login(analyst)
    exclusion = "Exclusion created: CAL-L5 left out of Toluene"
    for words in ("septum cracked", "toluene", "b12", f"b{evaluated_batch.pk} CAL-L5 septum", '"cracked septum"'):
        assert exclusion in listed(client, text=words), words
    assert listed(client, text='"septum cracked"') == listed(client, text="septum zebra") == []
    assert listed(client, text="suspected carry") == ["Comment added: Carry-over suspected"]
    assert listed(client, text=f"{evaluated_batch.calibration.number} created")
    assert listed(client, text="well 2", kind="batches")

    edit_instrument(admin, evaluated_batch.instrument, "Relabelled", name="Bertha", description="", active=True)
    assert "Instrument created: GCMS-1" in listed(client, text="bertha")  # its row now shows the new name


def test_a_search_that_has_not_read_every_event_says_so(client, changed, monkeypatch):
    monkeypatch.setattr("labcal.web.trail.views.PATIENCE_SECONDS", 0)
    assert "have not been searched yet" in client.get(reverse("trail"), {"text": "merged"}).text


@pytest.mark.parametrize(("route", "first", "last"), [("trail", "first_day", "last_day"), ("batches", "first", "last")])
def test_a_period_that_runs_backwards_is_an_error(client, changed, route, first, last):
    assert "To is before From" in client.get(reverse(route), {first: "2026-03-02", last: "2026-03-01"}).text


def test_the_signed_pdf_keeps_the_filter_and_goes_on_in_parts(client, changed, admin, run_jobs, monkeypatch):
    for name in ("Second", "Third"):
        rename_lab(admin, name, "Merged again")
    monkeypatch.setattr("labcal.reports.queueing.EVENTS_IN_A_PART", 2)
    trail = client.get(reverse("trail"), {"text": "merged", "kind": "changes", "first_day": "2020-01-01"})
    (link,) = (link for link in links_of(trail) if link.startswith(reverse("trail-report")))
    Page(client, link).send(end="")
    run_jobs()
    first, second = Report.objects.order_by("pk")
    assert second.title == "Events from 2020-01-01; What: Changes and deletions; Words: merged (part 2 of 2)"
    printed = [" ".join(pages_of(report.file.read())) for report in (first, second)]
    assert [text.count("Lab changed:") for text in printed] == [2, 1]
    assert "Third" in printed[1] and "Ask about the blank" not in "".join(printed)


def test_a_csv_of_results_is_a_download_and_a_failed_verification_a_failure(client, auditor, evaluated_batch):
    client.force_login(auditor)
    client.get(reverse("batch-csv", args=[evaluated_batch.pk]))
    client.post(reverse("verify"), {"file": SimpleUploadedFile("forged.pdf", b"%PDF-1.7 invented")})
    assert listed(client, kind="downloads") == ["Results downloaded"]
    assert listed(client, kind="refusals") == ["File verified"]
