"""A review with all that an assessor asks about, an amendment, and then the assessor's own questions."""

from datetime import date

import pytest
from django.urls import reverse
from playwright.sync_api import expect

from labcal.calibrations import edits
from labcal.calibrations.changes import change_batch
from labcal.methods.lots import add_lot
from labcal.review.standard_texts import add_text
from labcal.review.workflow import submit
from tests.support._acting import fetch, link, press, sign
from tests.support.batches import UNKNOWN_LAYOUT, days_work, manually_integrated, peak_table, standards

pytestmark = [pytest.mark.browser, pytest.mark.usefixtures("without_reports")]

PHONE = {"width": 375, "height": 700}


def test_a_faulty_batch_is_reviewed_amended_and_audited(analyst, reviewer, auditor, import_file, run_jobs, window):
    export = manually_integrated("S1", standards(top_benzene=1.5), days_work())
    batch = import_file(export)
    change_batch(analyst, batch, edits.UseLots((add_lot(analyst, "Mix 7", date(2030, 1, 1)).pk,)), "Standards log")
    run_jobs()
    submit(analyst, batch)
    add_text(reviewer, "cause", "The detector saturated")
    home = reverse("batch", args=[batch.pk])

    page = window(reviewer)
    page.goto(home)
    finding = page.get_by_role("article").first
    expect(finding.get_by_role("table")).to_contain_text("20.3 %≤ 15 %")  # RFs of 1, 1, 1, 1 and 1.5
    finding.locator("abbr").first.focus()
    expect(page.locator(".tip")).to_contain_text("RSD: relative standard deviation")
    finding.get_by_label("Standard text for the cause").select_option("The detector saturated")
    finding.get_by_role("textbox", name="Effect on the data").fill(".")
    press(page, "Record deviation")
    expect(finding).to_contain_text("would tell a reader nothing")
    finding.get_by_role("textbox", name="Effect on the data").fill("Benzene is for screening only")
    press(page, "Record deviation")
    expect(finding).to_contain_text("Cause: The detector saturated")
    finding.get_by_text("Attach a file").click()
    finding.get_by_label("File", exact=True).set_input_files(
        {"name": "top.png", "mimeType": "image/png", "buffer": b"."}
    )
    press(page, "Attach")
    expect(finding.get_by_role("link", name="top.png")).to_be_visible()

    link(page, "Note the reasons").click()
    page.get_by_label("Response before, Benzene in S1").fill("15000")
    page.get_by_label("Reason, Benzene in S1").fill("Tail cut off")
    press(page, "Save the reasons")
    expect(page.locator("#integrations")).to_contain_text("Tail cut off")

    page.goto(reverse("batch-qualifiers", args=[batch.pk], query={"run": "S1", "compound": "Toluene"}))
    page.locator("[name=add]").select_option("J")
    page.get_by_label("Reason").fill("The vial had a bubble")
    press(page, "Save the qualifiers")
    sign(page, reviewer)
    expect(page.get_by_text(f"{batch.number} is approved")).to_be_visible()

    page.get_by_text("Amend", exact=True).click()
    page.get_by_label("Reason, which the new report prints").fill("A dilution was missed")
    press(page, "Open an amendment")
    expect(page.locator("#amendment")).to_be_visible()
    page.goto("/")  # the batch's page would reload itself as the jobs end
    for factor, run in ((10, "S2"), (2, "CCV"), (1, "CCV")):
        batch.refresh_from_db()
        change_batch(analyst, batch, edits.Dilute(run, factor), "From the bench sheet")
    run_jobs()
    submit(analyst, batch)
    page.goto("/")
    expect(page.get_by_role("row", name=batch.number).first).to_contain_text("Amendment")
    page.goto(home)
    expect(page.locator("#amendment")).to_contain_text("2.73 µg/L R27.3 µg/L D R")  # 3 / 1.1
    link(page, "Compare in full").click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("as signed")
    expect(page.get_by_text("S2: dilution 1 → 10")).to_be_visible()

    page = window(analyst)
    page.goto(home)
    page.get_by_text("Abandon the amendment").click()
    page.get_by_label("Why it is abandoned").fill("It was another batch")
    press(page, "Abandon it")
    expect(page.get_by_text("stand as they were approved")).to_be_visible()
    page.set_viewport_size(PHONE)
    page.goto(reverse("upload"))
    page.locator("input[type=file]").first.set_input_files(
        {"name": "a.csv", "mimeType": "text/csv", "buffer": UNKNOWN_LAYOUT}
    )
    press(page, "Read the export")
    page.wait_for_url("**/columns/**")
    change = reverse("batch-change", args=[import_file(peak_table(days_work("2026-03-03"))).pk, "void"]) + "?run=S1"
    for address in (page.url, reverse("trail", query={"text": "bubble vial"}), f"{home}history/", change):
        page.goto(address)
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"], address

    page = window(auditor)
    page.goto(reverse("exceptions", query={"first_day": "2026-01-01"}))
    for words in ("Response 15000 → 16000", "Benzene is for screening only", "The vial had a bubble", "Abandoned"):
        expect(page.locator(".events")).to_contain_text(words)
    page.goto(reverse("batch-results", args=[batch.pk], query={"run": "S1"}))
    link(page, "M R").click()
    dialog = page.get_by_role("dialog", name="Show the math")
    expect(dialog.locator(".behind tbody tr").first).to_contain_text("RRSD")
    expect(dialog).to_contain_text("Test Reviewer")
    assert fetch(page, dialog.get_by_role("link", name="export.csv")) == export
    dialog.get_by_role("link", name="Mix 7").click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("Mix 7")
