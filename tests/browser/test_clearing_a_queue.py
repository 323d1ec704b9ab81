"""What only a browser shows of a reviewer's day: keys, double clicks, and paper."""

import pytest
from playwright.sync_api import expect

from labcal.review.workflow import submit
from tests.support.audit import PASSWORD
from tests.support.batches import days_work, standards

pytestmark = pytest.mark.browser

SPILLS = """() => [...document.querySelectorAll(".scroll")].some((box) => box.scrollHeight > box.clientHeight + 1)"""
SEND_TWICE = """(form) => {
    const sent = [];
    addEventListener("submit", (event) => { sent.push(!event.defaultPrevented); event.preventDefault(); });
    form.requestSubmit();
    form.requestSubmit();
    return sent;
}"""


def test_a_reviewer_clears_the_queue_without_the_mouse(analyst, reviewer, import_rows, window):
    first, second = import_rows(standards(), days_work()), import_rows(days_work("2026-03-03"), name="b.csv")
    for batch in (first, second):
        submit(analyst, batch)

    page = window(reviewer)
    page.keyboard.press("j")
    page.keyboard.press("Enter")
    page.wait_for_url(f"**/batches/{first.pk}/")
    page.keyboard.press("s")
    page.keyboard.type(reviewer.username)
    page.keyboard.press("Tab")
    page.keyboard.type(f"{PASSWORD}\n")
    expect(page.get_by_text(f"{first.number} is approved")).to_be_visible()
    page.wait_for_load_state()
    page.keyboard.press("n")
    page.wait_for_url(f"**/batches/{second.pk}/")

    page.get_by_text("Add a comment").click()
    page.get_by_label("Comment, which").fill("Once")
    assert page.locator("form[action$='/comment/']").evaluate(SEND_TWICE) == [True, False]
    page.reload()  # the comment never arrived
    expect(page.get_by_label("Comment, which")).to_have_value("Once")
    page.get_by_role("button", name="Add the comment").click()
    expect(page.get_by_text("Your comment is added")).to_be_visible()
    page.wait_for_load_state()
    expect(page.get_by_label("Comment, which")).to_have_value("")

    # On paper, a table that is still cut to the screen's height runs over whatever follows it.
    page.goto(f"/batches/{second.pk}/results/")
    page.locator("tbody").evaluate("(body) => (body.innerHTML = body.innerHTML.repeat(20))")
    assert page.evaluate(SPILLS)
    page.emulate_media(media="print")
    assert not page.evaluate(SPILLS)
