import dataclasses

import pytest
from msgspec.structs import replace

from labcal.audit import keyring
from labcal.audit.keys import generate
from labcal.audit.models import Event
from labcal.audit.progress import unwatched
from labcal.calibrations.changes import change_batch
from labcal.calibrations.edits import Dilute, Exclude
from labcal.engine.findings import Finding
from labcal.jobs import queue
from labcal.jobs.models import Job
from labcal.reports.batch_records import as_approved
from labcal.reports.batches import draft, issue_reports
from labcal.reports.documents.batch import batch_report
from labcal.reports.issuing import unissued
from labcal.reports.models import Report
from labcal.review.remarks import write_deviation
from labcal.review.workflow import amend, submit
from tests.support.audit import tamper
from tests.support.batches import aromatics, days_work, evaluation_of, sign_off, standards
from tests.support.reports import assert_pdfsig_accepts, pages_of, poppler, self_signed, verified


def pdf_of(batch, kind="batch"):
    return batch.reports.filter(kind=kind).first().file.read()


def test_approval_issues_a_signed_batch_report_and_calibration_report(approved_batch, run_jobs):
    run_jobs()
    number = f"{approved_batch.pk:05d}"
    assert {report.number for report in approved_batch.reports.all()} == {f"B-{number}-R1", f"C-{number}-R1"}
    for kind in ("batch", "calibration"):
        assert_pdfsig_accepts(pdf_of(approved_batch, kind))

    pdf = pdf_of(approved_batch)
    pages = pages_of(pdf)
    for expected in ("Verdict: accepted", "Approval Test Reviewer (reviewer)", "Aromatics, version 1", "Unit µg/L"):
        assert expected in pages[0]
    text, evaluation = " ".join(pages), evaluation_of(approved_batch)
    assert "Benzene 8.00" in text
    assert "Toluene 4.00 < 1.00 U" in text
    assert len(pages) <= 3
    assert evaluation.sha256 in text
    assert approved_batch.imports.get().files.get().file.sha256 in text
    assert any(link in text for link in Event.objects.values_list("link", flat=True))
    assert "DRAFT" not in text
    assert poppler("pdfimages", pdf, "-list").count("\n") == 2  # a heading and no image: the plots are vectors
    assert "Well 1" not in " ".join(pages_of(pdf_of(approved_batch, "calibration")))


def test_the_full_report_is_issued_once_on_request_and_adds_the_curves(approved_batch, run_jobs, visit, auditor, lims):
    def ask():
        return visit(auditor, "batch-draft", approved_batch.pk, kind="full")

    ask()
    assert "Full report of" in ask().text
    run_jobs()
    report = approved_batch.reports.get(kind="full")
    assert (report.number, ask().url) == (f"{approved_batch.number}-R1-FULL", f"/reports/{report.pk}/")
    assert lims.get(f"/batches/{approved_batch.pk}/full-report").getvalue() == report.file.read()
    factors = "Toluene 0.5000 0.5000 0.5000 0.5000 0.5000 0.5000"  # the RF at five levels, and its mean
    assert factors in " ".join(pages_of(report.file.read()))
    assert factors not in " ".join(pages_of(pdf_of(approved_batch)))


def test_issuing_twice_stores_one_report_and_leaves_its_bytes(approved_batch, run_jobs):
    run_jobs()
    first = pdf_of(approved_batch)
    issue_reports(None, approved_batch.approvals.get(), lambda *_: None)
    assert (Report.objects.count(), pdf_of(approved_batch)) == (2, first)


def test_findings_deviations_and_exclusions_are_printed_with_their_reasons(import_rows, analyst, reviewer, run_jobs):
    batch = import_rows(standards(), days_work(ccv=7))
    change_batch(analyst, batch, Exclude("Toluene", "CAL-L5"), "Detector saturated at <top> & above")
    run_jobs()
    submit(analyst, batch)
    (finding,) = evaluation_of(batch).snapshot.result.findings
    write_deviation(reviewer, batch, finding.key, "The source was dirty", "The client accepts R&D data.")
    sign_off(reviewer, batch)
    run_jobs()

    first, *rest = pages_of(pdf_of(batch))
    assert "Verdict: QC failed" in first
    assert "+40.0 %" in first
    assert "Deviation by Test Reviewer" in first
    assert "Changes since the import: 1. Those that cleared a failure or followed failed QC: 1." in first
    assert "Cause: The source was dirty Effect on the data: The client accepts R&D data." in first
    assert "Detector saturated at <top> & above" in " ".join(rest)
    assert "Verdict: accepted" in pages_of(pdf_of(batch, "calibration"))[0]  # a CCV says nothing about the standards


def test_a_daily_batch_gets_no_calibration_report_and_cites_its_calibration(import_rows, release, run_jobs):
    calibration = import_rows(standards())
    release(calibration)
    daily = import_rows(days_work("2026-03-03"))
    release(daily)
    run_jobs()
    assert [report.kind for report in daily.reports.all()] == ["batch"]
    assert f"C-{calibration.pk:05d}, approved by Test Reviewer" in pages_of(pdf_of(daily))[0]


def test_an_amended_report_cites_the_one_it_replaces_which_stays_as_approved(
    approved_batch, analyst, release, run_jobs
):
    first_job = Job.objects.get(name="reports.issue")
    queue.cancel(first_job.user, first_job)  # so the first report is printed only after the amendment
    amend(analyst, approved_batch, "Dilution was not recorded")
    change_batch(analyst, approved_batch, Dilute("S1", 2.0), "From the bench sheet")
    run_jobs()
    release(approved_batch)
    run_jobs()

    new, old = approved_batch.reports.filter(kind="batch")
    assert (new.replaces, new.caution, old.caution) == (old, "", f"Superseded by report {new.number}.")
    pages = pages_of(new.file.read())
    assert f"it replaces {approved_batch.number}-R1" in pages[0]
    assert "Dilution was not recorded" in pages[0]
    assert "Results that read otherwise: 2. Curves that differ: 0." in pages[1]
    assert "Well 1 (S1) Benzene 8.00 µg/L 16.0 µg/L D" in pages[1]
    before = " ".join(pages_of(old.file.read()))
    assert "Benzene 8.00" in before
    assert "bench sheet" not in before


def test_while_the_timestamp_server_is_down_nothing_is_issued_and_the_job_waits(
    approved_batch, reviewer, run_jobs, settings, timestamp_server
):
    settings.LABCAL_TIMESTAMP_URL, timestamp_server.mode = timestamp_server.url, "down"
    run_jobs(strict=False)
    job = Job.objects.get(name="reports.issue")
    assert (job.status, Report.objects.count()) == ("waiting", 0)
    assert "timestamp server" in job.error

    timestamp_server.mode = "up"
    queue.retry(reviewer, job)
    run_jobs()
    assert approved_batch.reports.get(kind="batch").timestamped
    assert "stamped by Test timestamp authority" in verified(pdf_of(approved_batch)).checked[1]


def test_an_expired_certificate_stops_the_job_until_it_is_replaced(approved_batch, reviewer, run_jobs, own_keys):
    own_keys.install(self_signed("Old", days=(-20, -10)))
    run_jobs()
    job = Job.objects.get(name="reports.issue")
    assert (job.status, Report.objects.count()) == ("failed", 0)
    assert "certificate expired" in job.error

    own_keys.install(generate("Test lab"))
    queue.retry(reviewer, job)
    run_jobs()
    assert verified(pdf_of(approved_batch), [keyring.lab_key().certificate]).passed


def test_both_approvers_are_printed_and_a_draft_in_between_shows_the_first(
    approved_method, import_rows, release, reviewer2, run_jobs
):
    approved_method(aromatics(), second_approver=True)
    batch = import_rows(standards(), days_work())
    release(batch)
    batch.refresh_from_db()
    first = pages_of(draft(batch, "batch", lambda *_: None))[0]
    assert "Approval Test Reviewer" in first
    assert "It has not been approved" in first
    sign_off(reviewer2, batch)
    run_jobs()
    assert "Second approval Second Reviewer" in pages_of(pdf_of(batch))[0]


@pytest.mark.parametrize(
    ("statement", "why"),
    [
        ("UPDATE audit_signature SET signer_name = 'Someone else'", "its seal was not made"),
        ("UPDATE review_approval SET signature_id = (SELECT min(id) FROM audit_signature)", "made on another record"),
    ],
)
def test_no_report_certifies_a_signature_that_was_altered_or_moved(approved_batch, run_jobs, statement, why):
    tamper(statement)
    run_jobs()
    assert why in Job.objects.get(name="reports.issue").error
    assert not Report.objects.exists()


def test_page_one_has_the_verdict_the_counts_and_the_signatures_however_many_findings_follow(import_rows, release):
    batch = import_rows(standards(), days_work())
    release(batch)
    record = as_approved(batch.approvals.get())
    one = Finding("key", "ccv.difference", "fail", "qualify", "CCV", "It read far too low. " * 20)
    evaluated = dataclasses.replace(record.batch, evaluation=replace(record.batch.evaluation, findings=(one,) * 60))
    first, second, *_ = pages_of(batch_report(unissued(), dataclasses.replace(record, reviewed=evaluated), unwatched))
    assert all(part in first for part in ("Verdict:", "with 4 target results", "60 findings", "Approval Test Reviewer"))
    assert "far too low" in second
