import re

from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from labcal.audit.keys import generate
from labcal.calibrations.changes import change_batch
from labcal.calibrations.edits import Dilute
from labcal.reports.pdf.sheet import Letterhead, Sheet
from labcal.reports.pdf.signature import certify
from labcal.review.workflow import amend
from tests.support.reports import package_of


def upload(client, data, name="report.pdf"):
    return client.post(reverse("verify"), {"file": SimpleUploadedFile(name, data)}, follow=True)


def test_the_page_says_whether_a_genuine_report_is_still_current(client, analyst, approved_batch, release, run_jobs):
    run_jobs()
    client.force_login(analyst)
    pdf, package = approved_batch.reports.get(kind="batch").file.read(), package_of()
    assert "Verified. This lab signed the file" in upload(client, pdf).text
    assert "Not verified" in upload(client, pdf + b"\n").text
    letter = re.search(rb"/Contents ?<[0-9]*([A-F])", pdf).start(1)
    respelt = upload(client, pdf[:letter] + pdf[letter : letter + 1].lower() + pdf[letter + 1 :]).text
    assert "not the file that was issued" in respelt and "genuine" not in respelt

    amend(analyst, approved_batch, "Dilution was not recorded")
    assert "being amended" in upload(client, pdf).text
    change_batch(analyst, approved_batch, Dilute("S1", 2.0), "From the bench sheet")
    run_jobs()
    release(approved_batch)
    run_jobs()
    superseded = f"Superseded by report {approved_batch.number}-R2"
    assert superseded in upload(client, pdf).text

    waiting = upload(client, package, "package.zip")
    run_jobs()
    text = client.get(waiting.redirect_chain[0][0]).text
    assert "were worked out again" in text
    assert superseded in text


def test_a_file_that_is_not_the_labs_is_not_verified(client, auditor):
    client.force_login(auditor)
    foreign = certify(Sheet(Letterhead("Lab"), "<b>Report</b>", "B-00001-R1").finish(), generate("labcal"), "Test")
    text = upload(client, foreign).text
    assert "Not verified" in text
    assert "&lt;b&gt;Report" in text
    assert "neither a PDF nor a zip" in upload(client, b"hello").text
    assert "file is empty" in upload(client, b"").text
