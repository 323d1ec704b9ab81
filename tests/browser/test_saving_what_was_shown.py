"""What is saved is what the analyst saw, and nothing that they typed is lost."""

import pytest
from django.contrib.sessions.models import Session
from django.urls import reverse
from playwright.sync_api import expect

from labcal.calibrations.batch_data import BatchData
from tests.support._acting import link, press
from tests.support.audit import PASSWORD
from tests.support.batches import aromatics, days_work, injection, standards

pytestmark = [pytest.mark.browser, pytest.mark.usefixtures("without_reports")]

CROWDED = {"L1": 1, "L2": 2, "L3": 5, "L4": 10, "L5": 20, "L6": 400}


def test_an_analyst_trims_corrects_and_is_overtaken_without_losing_a_word(
    analyst, approved_method, import_rows, release, run_jobs, window
):
    approved_method(aromatics(levels=CROWDED))
    top = injection("CAL-L6", "calibration", "2026-03-02T08:50", 800, 700, level="L6")
    batch = import_rows(standards(), top, days_work())
    page = window(analyst)
    page.goto(reverse("login"))
    expect(page.get_by_role("heading", name="Home")).to_be_visible()

    # The two lowest standards lie two pixels apart, and the second is drawn over the first.
    page.goto(reverse("compound", args=[batch.pk], query={"name": "Benzene"}))
    box = page.get_by_role("link", name="CAL-L1: 1 µg/L").first.locator(".reach").bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    expect(page.get_by_label("Standard", exact=True)).to_have_value("CAL-L1")

    page.goto(reverse("batch", args=[batch.pk]))
    link(page, "Calibration").click()
    link(page, "Trim the calibration").click()
    press(page, "Take the proposals")
    page.get_by_label("Reason").fill("The detector is not linear at 400")
    press(page, "Save the change")
    expect(page.get_by_text("Saved as version 2")).to_be_visible()
    batch.refresh_from_db()
    assert batch.versions.last().summary == "CAL-L6 excluded from every curve"

    page.goto(reverse("batch-change", args=[batch.pk, "dilution"], query={"run": "S1"}))
    dilution, reason = page.get_by_label("Dilution", exact=True), page.get_by_label("Reason")
    dilution.fill("2")
    press(page, "Show the effect")
    reason.fill("From the bench sheet")
    dilution.fill("20")
    press(page, "Show the effect")
    expect(page.get_by_text("S1: dilution 1 → 20")).to_be_visible()
    expect(reason).to_have_value("From the bench sheet")
    dilution.fill("200")
    expect(page.get_by_text("You changed an entry")).to_be_visible()
    press(page, "Save the change")
    expect(page.get_by_text("Nothing was saved yet")).to_be_visible()
    expect(page.get_by_text("S1: dilution 1 → 200")).to_be_visible()

    Session.objects.all().delete()
    press(page, "Save the change")
    page.get_by_label("User name").fill(analyst.username)
    page.get_by_label("Password").fill(PASSWORD)
    press(page, "Log in")
    expect(page.get_by_text("From the bench sheet")).to_be_visible()
    press(page, "Send it again")
    expect(page.get_by_text("Saved as version 3")).to_be_visible()
    batch.refresh_from_db()
    assert (BatchData.of(batch).typed["S1"].dilution, batch.versions.last().reason) == (200, "From the bench sheet")

    page.goto(reverse("batch-samples", args=[batch.pk]))
    link(page, "Rename Well 2").click()
    page.get_by_label("Sample name").fill("MW-2")
    press(page, "Show the effect")
    reason.fill("As on the chain of custody")
    press(page, "Save the change")
    expect(page.get_by_text("Saved as version 4")).to_be_visible()

    page.goto("/")  # the batch's page would reload itself as the jobs end
    run_jobs()
    page.goto(reverse("batch-samples", args=[batch.pk]))
    page.get_by_label("Moisture of Well 1").fill("12.5")
    page.get_by_label("Preparation batch of MW-2").fill("EX-7")
    release(batch)
    press(page, "Show the effect")
    expect(page.locator("[data-kept]")).to_contain_text("Moisture of Well 112.5Preparation batch of MW-2EX-7")
    expect(link(page, batch.number)).to_have_attribute("href", reverse("batch", args=[batch.pk]))
    assert "409" in window.faults.pop()
