import io
import json
from datetime import date

import pytest
from msgspec.structs import replace
from PIL import Image

from labcal.accounts.models import Lab
from labcal.audit import keyring
from labcal.audit.trail import Refused, acting
from labcal.audit.verification import verify as verify_trail
from labcal.calibrations.changes import change_batch
from labcal.calibrations.edits import Dilute
from labcal.engine.studies.record import Choices
from labcal.orders.queues import stages
from labcal.reports.batch_records import as_approved
from labcal.reports.verify.orders import misreported
from labcal.review.remarks import write_deviation
from labcal.review.workflow import amend
from labcal.studies import gathering, workflow
from tests.support.audit import PASSWORD, credentials
from tests.support.batches import evaluation_of
from tests.support.orders import CLIENT, read_equis, solvents, vial
from tests.support.page_forms import page_for
from tests.support.reports import assert_pdfsig_accepts, package_of, pages_of, poppler, rezip, unzip, verified


def test_the_report_tells_a_client_of_each_exception_and_of_nobody_elses_sample(desk, analyst, reviewer, admin, lims):
    with acting(admin, "A logo"):
        Image.new("RGB", (60, 20), "teal").save(logo := io.BytesIO(), "PNG")
        lab = Lab.current()
        lab.logo = logo.getvalue()
        lab.save()
    order = desk.order("W-1", "W-2", layouts=["EQuIS"])
    desk.order("X-77", client="Birch Mining")
    batch = desk.batch(
        vial("MB", 0.9, kind="blank"),
        vial("LCS", 10, 6, 10, kind="lcs", level="L4"),
        vial("W-1", 2, 5),
        vial("W-2", surrogate=9),
        vial("X-77", 7.77, surrogate=5),
        vial("X-77 MS", 17.77, 10, 10, kind="ms", level="L4", parent="X-77"),
        approved=False,
    )
    lcs = next(each for each in evaluation_of(batch).snapshot.result.findings if each.check == "lcs.recovery")
    write_deviation(analyst, batch, lcs.key, "Foam from x-77 (MX-77) of Birch Mining", "Results may be low")
    desk.release(batch)

    page = page_for(reviewer, f"/orders/{order.pk}/report/")
    (draft,) = page.values("narrative")
    assert f"The method blank {batch.number}-MB1 held 0.900 µg/L of Benzene" in draft
    assert "was 60.0 %; the limit is 70–130 %. Flagged J: m,p-Xylene and Xylenes in MW-1. Flagged UJ:" in draft
    assert "assessment: Foam from another sample (another sample) of another client. Results may be low.\n" in draft
    assert "surrogate" not in draft  # the one that failed is the stranger's
    signing = {"username": "reviewer", "password": PASSWORD, "sign": ""}
    refused = page.send(narrative=f"{draft}\n\nAs in X-77.", **signing)
    assert "names X-77" in refused.text and refused.values("narrative")[0].endswith("As in X-77.")
    assert "is signed" in refused.send(narrative=f"{draft}\n\nCall us at <b>any</b> time.", **signing).text
    desk.run_jobs()

    approval = order.approvals.get()
    pdf, equis = approval.report.file.read(), approval.deliverables.get().file.read()
    assert_pdfsig_accepts(pdf)
    pages = pages_of(pdf)
    text = " ".join(pages)
    assert CLIENT in pages[0] and "Authorised by Test Reviewer" in pages[0] and f"Page 1 of {len(pages)}" in pages[0]
    assert " image " in poppler("pdfimages", pdf, "-list")
    assert "Call us at <b>any</b> time." in text and "matrix spike, batch QC" in text
    assert "Benzene 71-43-2 2.00 B 1.00 0.200 µg/L 1 2026-03-02 09:10" in text
    assert "Toluene-d8 90.0 (limits 70–130)" in text
    answer = lims.get(f"/orders/{order.pk}/results")
    for told in (text, str(read_equis(equis)), approval.file.read().decode(), answer.text):
        assert not [secret for secret in ("X-77", "Birch", "7.77", "17.8") if secret.lower() in told.lower()]
    first = answer.json()["results"][0]
    assert (first["sample"], first["text"], first["value"], first["limit"]) == ("MW-1", "2.00 B", 2, 1)
    assert lims.get(f"/orders/{order.pk}").json()["reports"] == [approval.report.pk]
    assert [each["status"] for each in lims.get("/orders").json()["items"]] == ["reported", "ready"]
    assert verify_trail().problems == []


def test_an_amended_batch_marks_the_report_and_the_corrected_one_says_what_changed(desk, analyst, reviewer, lims):
    order, batch = desk.order("W-1", layouts=["EQuIS"]), desk.batch(vial("W-1", 8))
    first = desk.sign(order, "All went well.")
    with pytest.raises(Refused, match="Nothing has changed since"):
        desk.sign(order, correction="For no reason")
    stale = page_for(reviewer, f"/orders/{order.pk}/report/")

    amend(analyst, batch, "The dilution was not recorded")
    desk.run_jobs()
    assert first.report.caution == f"It rests on {batch.number}, which is being amended."
    assert first.report.caution in page_for(analyst, f"/batches/{batch.pk}/").text
    assert first.report.caution in page_for(reviewer, "/").text
    assert lims.get(f"/orders/{order.pk}/results").status_code == 409
    change_batch(analyst, batch, Dilute("W-1", 2.0), "From the bench sheet")
    desk.run_jobs()
    desk.release(batch)
    assert stages([order])[0].status == "to_correct"

    signing = {"username": "reviewer", "password": PASSWORD, "sign": ""}
    page = stale.send(correction="The dilution was not recorded", **signing)
    assert "changed since you opened it" in page.text and order.approvals.count() == 1
    assert (
        page.values("narrative")[0].lstrip().startswith("All went well.")
        and "2-fold dilution" in page.values("narrative")[0]
    )
    page.send(**signing)
    desk.run_jobs()
    old, new = order.approvals.all()
    assert (old.report.caution, new.report.caution) == (f"Superseded by report {new.number}.", "")
    assert old.deliverables.get().caution == f"Superseded by {new.number}-equis.zip."
    pages = pages_of(new.report.file.read())
    assert f"This report replaces {old.number}" in pages[0] and "The dilution was not recorded" in pages[0]
    assert "MW-1: Benzene 8.00 µg/L, RL 1.00, MDL 0.200 16.0 µg/L D, RL 2.00, MDL 0.400" in pages[1]


def test_reports_and_deliverables_are_packed_and_verify_offline(desk, monkeypatch):
    monkeypatch.setattr("labcal.reports.package.write.issue_method_report", lambda *_: None)
    order = desk.order("W-1", layouts=["EQuIS"])
    first = desk.batch(vial("W-1", 8, 50, 3))
    desk.batch(vial("W-1", 0.8, 4.8, dilution=10), day="2026-03-03")
    approval = desk.sign(order)
    desk.run_jobs()
    package, name = package_of(order=order.pk), f"{approval.number}-equis.zip"
    found = verified(package, [keyring.lab_key().certificate])
    assert (found.faults, found.differences, found.passed) == ([], [], True)
    assert (list(found.reports), list(found.deliverables)) == ([approval.number], [name])
    files = unzip(package)
    assert order.subject.encode() in files["trail/events-1.json"]
    assert not verified(rezip(files | {f"deliverables/{name}": b"other"})).passed

    # The package of one batch would otherwise give away the results of the other.
    alone = unzip(package_of(batch=first.pk))
    assert json.loads(alone["manifest.json"])["orders_left_out"] == [approval.number]
    assert not [path for path in alone if approval.number in path]

    run = approval.content.injections[0]
    wrong = replace(approval.content, injections=(replace(run, lines=(replace(run.lines[0], value="0.80"),)),))
    assert list(misreported(wrong, first.number, evaluation_of(first).snapshot)) == [
        f"Benzene in MW-1 is given as 0.80, and {first.number} has 8.00"
    ]


def test_both_reports_cite_the_approved_uncertainty(desk, analyst, reviewer):
    spikes = [vial(f"LCS{n}", 9 + 2 * (n % 2), 10, 10, kind="lcs", level="L4") for n in range(20)]
    desk.batch(*spikes)
    record = gathering.work_out(
        desk.method, Choices("uncertainty", date(2026, 3, 1), date(2026, 3, 31), of_spike=0, certificate="Mix 7")
    )
    study = workflow.keep(analyst, desk.method, record, "For the assessor")
    workflow.approve(reviewer, study, credentials(reviewer))
    order = desk.order("W-1", "W-2", "W-3")
    batch = desk.batch(vial("W-1", 8), vial("W-2", 0.5), vial("W-3", 30), day="2026-03-03")
    # s = √(2000 / 19) = 10.26 and no bias, so U = 2 · √(s² + s² / 20) = 21.0 %. The others are outside the range.
    assert [line.uncertainty for (_, name), line in desk.finals(order).items() if name == "Benzene"] == ["1.7", "", ""]
    (row,) = as_approved(batch.approvals.get()).uncertainty.rows
    assert [cell.text for cell in row] == ["W-1", "Benzene", "8.00", "± 1.7 µg/L", "21", study.number]
    approval = desk.sign(order)
    desk.run_jobs()
    text = " ".join(pages_of(approval.report.file.read()))
    assert "Benzene 71-43-2 8.00 1.7 1.00" in text and f"approved study {study.number}" in text
    assert "k = 2" in text and "does not include sampling" in text


def test_a_rejection_is_put_down_to_the_check_that_caused_it_and_unchecked_work_is_called_so(
    desk, analyst, approved_method
):
    limits = solvents().limits.model_dump(exclude_defaults=True) | {"clock_hours": 0.25}
    approved_method(solvents(limits=limits))
    order = desk.order("W-1", "W-2")
    runs = (
        vial("CCV", 10, 10, 10, kind="ccv", level="L4"),
        vial("W-1", 2),
        vial("LCS", 6, 10, 10, kind="lcs", level="L4"),
    )
    desk.batch(*runs, vial("W-2", 2), approved=False)
    draft = desk.next(order).draft
    assert "Rejected, and not to be used: every compound in MW-2." in draft
    assert "was 60.0 %; the limit is 70–130 %. Flagged J: Benzene in MW-1." in draft

    bare = approved_method(solvents(name="Screening", criteria="none", limits={})).method
    screened = desk.order("W-3", methods=[bare])
    desk.batch(vial("W-3", 2), method=bare, approved=False)
    assert "The method sets no QC limits to check." in desk.next(screened).draft
