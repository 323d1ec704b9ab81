"""Each role's day in a real browser, with the real worker. `window` fails a test on any console error."""

import pytest
from playwright.sync_api import expect

from labcal.review.workflow import submit
from tests.support._acting import fetch, link, press, sign
from tests.support.batches import days_work, peak_table, standards
from tests.support.reports import assert_pdfsig_accepts

pytestmark = pytest.mark.browser


def test_an_export_goes_from_upload_to_a_signed_report_that_the_auditor_verifies(
    analyst, reviewer, auditor, instrument, method_version, worker, window
):
    page = window(analyst)
    link(page, "Import an export").click()
    export = {
        "name": "monday.csv",
        "mimeType": "text/csv",
        "buffer": peak_table(standards(top_benzene=1.5), days_work()),
    }
    page.locator("input[type=file]").set_input_files(export)
    press(page, "Read the export")
    page.get_by_role("button", name="Import").click()
    expect(page.get_by_role("heading", name="QC failed: the calibration failed")).to_be_visible()

    link(page, "Benzene").click()
    point = page.get_by_role("link", name="CAL-L5: 20 µg/L").first
    point.hover()
    expect(page.locator(".tip")).to_contain_text("Read back +36.4 %")  # 1.5 / 1.1
    point.click()
    page.get_by_label("Reason").fill("The detector saturated")
    press(page, "Save the change")
    page.goto("/")
    link(page, "monday").click()
    expect(page.get_by_role("heading", name="Accepted: no check failed")).to_be_visible()
    press(page, "Submit for review")

    page = window(reviewer)
    link(page, "monday").click()
    expect(page.locator("#changes")).to_contain_text("Cleared a failure")
    expect(page.get_by_text("Each integrity question needs an answer")).to_be_visible()
    page.get_by_role("textbox", name="Answer").fill("The peak is flat on top")
    press(page, "Record answer")
    sign(page, reviewer)
    report = fetch(page, link(page, "Batch report"))
    assert_pdfsig_accepts(report)

    page = window(auditor)
    link(page, "Verify a report").click()
    page.locator("input[type=file]").set_input_files({"name": "r.pdf", "mimeType": "application/pdf", "buffer": report})
    press(page, "Verify")
    expect(page.get_by_text("Verified. This lab signed the file")).to_be_visible()
    page.keyboard.press("/")
    page.keyboard.type("well 1\n")
    link(page, "Well 1").click()
    link(page, "8.00").click()
    expect(page.get_by_role("dialog", name="Show the math")).to_contain_text("16000 / 100000")
    page.goto("/trail/verify/")
    press(page, "Verify now")
    expect(page.get_by_text("The trail was sound")).to_be_visible()


def test_the_reviewer_answers_findings_by_keyboard_and_proposes_an_exclusion(analyst, reviewer, import_rows, window):
    batch = import_rows(standards(top_benzene=1.5), days_work(ccv=9))
    submit(analyst, batch)
    page = window(reviewer)
    page.keyboard.press("j")
    page.keyboard.press("Enter")
    findings = page.get_by_role("article")
    expect(findings).to_have_count(2)
    page.wait_for_load_state()
    findings.last.get_by_role("textbox", name="Cause").fill("Not sent yet")
    for key in ("Escape", "k"):
        page.keyboard.press(key)
    expect(findings.first).to_be_focused()
    page.keyboard.press("Enter")
    page.keyboard.type("saturated")
    page.keyboard.press("Tab")
    page.keyboard.type("just a screening run\n")
    expect(findings.first).to_contain_text("Deviation Cause: saturatedEffect on the data: just a screening run")
    page.wait_for_load_state()
    page.keyboard.press("j")
    expect(findings.last).to_be_focused()
    expect(findings.last.get_by_role("textbox", name="Cause")).to_have_value("Not sent yet")
    page.keyboard.press("?")
    expect(page.get_by_role("dialog", name="Keys")).to_be_visible()
    page.keyboard.press("Escape")

    link(page, "Benzene").click()
    for key, compound in (("j", "Toluene"), ("k", "Benzene")):
        page.wait_for_load_state()
        page.keyboard.press(key)
        expect(page.get_by_role("heading", name=compound, exact=True)).to_be_visible()
    link(page, "Log axes").click()
    page.get_by_role("link", name="CAL-L5: 20 µg/L").first.click()
    page.get_by_label("Reason").fill("It looks saturated")
    press(page, "Propose to the analyst")

    page = window(analyst)
    link(page, batch.number).click()
    press(page, "Make this change")
    expect(page.get_by_text("Done: Exclude CAL-L5 from Benzene")).to_be_visible()


def test_the_administrator_adds_an_instrument_and_a_user_and_has_a_limit_approved(
    admin, reviewer, method_version, window
):
    page = window(admin)
    link(page, "Add an instrument").click()
    link(page, "New instrument").click()
    page.get_by_label("Name", exact=True).fill("GCMS-7")
    press(page, "Save")
    expect(page.get_by_role("heading", name="GCMS-7")).to_be_visible()

    page.get_by_text("Lab", exact=True).click()
    page.get_by_role("link", name="Users and roles").click()
    link(page, "Invite a user").click()
    page.get_by_label("Full name").fill("New Analyst")
    page.get_by_label("User name").fill("new")
    page.get_by_label("Analyst").check()
    page.keyboard.press("Enter")
    invited = window()
    invited.goto(page.get_by_label("One-time link").input_value())
    expect(invited.get_by_role("heading", name="Welcome, New Analyst")).to_be_visible()

    page.get_by_role("link", name="Methods").click()
    for name in ("Version 1", "Edit", "Limits"):
        link(page, name).click()
    page.get_by_role("textbox", name="RSD limit").first.fill("20")
    page.get_by_label("Reason").fill("As in the procedure")
    press(page, "Save to the draft")

    page = window(reviewer)
    link(page, "Aromatics, version 2").click()
    link(page, "Approve").click()
    sign(page, reviewer)
    expect(page.get_by_role("heading", level=1)).to_contain_text("In force")
