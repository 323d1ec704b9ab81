import pytest
from django.urls import reverse
from playwright.sync_api import expect

pytestmark = pytest.mark.browser


def test_an_analyst_fills_the_preparation_down_but_not_the_moisture(window, analyst, evaluated_batch):
    page = window(analyst)
    page.goto(reverse("batch-samples", args=[evaluated_batch.pk]))
    prep, moisture = (page.locator(f'input[type=text][name$="-{name}"]') for name in ("prep_batch", "moisture"))
    prep.nth(-2).fill("EX-7")
    moisture.nth(-2).fill("12")
    page.get_by_role("button", name="Fill empty cells from above").click()
    expect(prep.last).to_have_value("EX-7")
    expect(moisture.last).to_have_value("")
    page.get_by_role("button", name="Show the effect", exact=True).click()
    expect(page.get_by_text("S2: preparation batch none → EX-7")).to_be_visible()
