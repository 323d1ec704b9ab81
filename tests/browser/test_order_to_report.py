"""An order in a real browser, with the real worker."""

import pytest
from playwright.sync_api import expect

from labcal.runs.importing import import_batch, store_upload
from tests.support._acting import fetch, link, press
from tests.support.audit import PASSWORD
from tests.support.batches import sign_off
from tests.support.orders import export, read_equis, solvents, vial
from tests.support.reports import assert_pdfsig_accepts, pages_of

pytestmark = pytest.mark.browser

LIST = b"""Client,Lab ID,Client ID,Matrix,Collected,Methods
Alder Consulting,W-1,MW-1,Groundwater,2026-03-01 09:30,"8260, 624"
Alder Consulting,W-2,MW-2,Groundwater,2026-03-01 10:15,8260
"""


def test_a_sample_list_goes_through_two_methods_to_the_signed_report_and_its_equis_files(
    analyst, reviewer, instrument, approved_method, worker, window, monkeypatch
):
    monkeypatch.setattr("labcal.reports.batches.issue_reports", lambda *_: None)  # another test signs those
    methods = [approved_method(solvents(name=name)).method for name in ("Solvents by 8260", "Purgeables by 624")]
    page = window(analyst)
    page.get_by_role("link", name="Orders").click()
    link(page, "New order").click()
    page.get_by_label("Sample list").set_input_files({"name": "coc.csv", "mimeType": "text/csv", "buffer": LIST})
    press(page, "Read the list")
    expect(page.get_by_label("Methods, row 1")).to_have_value("Solvents by 8260; Purgeables by 624")
    page.get_by_label("EQuIS").check()
    press(page, "Save the order")
    expect(page.get_by_text("Waiting: 3 of 3 analyses")).to_be_visible()
    order = page.url

    diluted = vial("W-1 x10", 4.8, sample="W-1", dilution=10)
    exports = export(vial("MB", kind="blank"), vial("W-1", 50, 5), diluted, vial("W-2")), export(vial("W-1", 7))
    for method, data in zip(methods, exports, strict=True):
        batch = import_batch(
            analyst, method=method, instrument=instrument, files=[store_upload(analyst, "a.csv", data)]
        )
        page.goto(f"/batches/{batch.pk}/")
        press(page, "Submit for review")
        expect(page.get_by_role("heading", level=1)).to_contain_text("Awaiting review")
        batch.refresh_from_db()
        sign_off(reviewer, batch)
    page.goto(order)
    link(page, "3 of 4 detected").click()
    expect(page.get_by_role("row", name="Benzene")).to_contain_text("above the range in another run")

    page = window(reviewer)
    page.locator("#orders").get_by_role("link").click()
    link(page, "Narrative and report").click()
    narrative = page.get_by_label("Case narrative")
    assert "Benzene in MW-1 is reported from a 10-fold dilution" in narrative.input_value()
    narrative.fill(narrative.input_value() + "\n\nThe cooler came a day early.")
    page.get_by_label("User name").fill(reviewer.username)
    page.get_by_label("Password").fill(PASSWORD)
    press(page, "Sign and issue")
    pdf = fetch(page, page.get_by_role("link", name="-R1").first.and_(page.locator("[href^='/reports/']")))
    assert_pdfsig_accepts(pdf)
    text = " ".join(pages_of(pdf))
    assert "The cooler came a day early." in text and "Benzene 71-43-2 48.0 D 10.0" in text
    _, results, _ = read_equis(fetch(page, page.get_by_role("link", name="equis.zip").first))
    assert {
        (row["lab_anl_method_name"], row["sys_sample_code"]): row["result_value"]
        for row in results
        if (row["chemical_name"], row["reportable_result"]) == ("Benzene", "Yes") and row["sys_sample_code"][0] == "M"
    } == {("Solvents by 8260", "MW-1"): "48.0", ("Purgeables by 624", "MW-1"): "7.00", ("Solvents by 8260", "MW-2"): ""}
