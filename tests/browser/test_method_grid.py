import pytest
from django.urls import reverse
from playwright.sync_api import expect

from labcal.methods.versions import create_method, latest_revision
from tests.support.methods import volatiles

pytestmark = pytest.mark.browser

PASTE = """(cell, text) => {
  const clipboardData = new DataTransfer();
  clipboardData.setData("text/plain", text);
  cell.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true, cancelable: true }));
}"""


def test_an_administrator_pastes_compounds_and_levels_from_a_spreadsheet(window, admin):
    method = create_method(admin, volatiles(), "New").method
    page = window(admin)
    page.goto(reverse("method-edit-compounds", args=[method.pk]))

    def paste(label, *lines):
        page.get_by_label(label, exact=True).evaluate(PASTE, "".join(f"{line}\r\n" for line in lines))

    paste("Level 4", *(f"L{n}\t{n}0,5" for n in range(4, 15)))
    paste("Name 3", '"Xylene ""m+p"""\t\tFluorobenzene')
    paste("Name 5", *(f"Ether {n}\ttarget\tFluorobenzene" for n in range(6)))
    page.get_by_role("button", name="Remove the row").first.click()
    paste("Name 2", "Compound\tMDL", "Ether 5\t0,1")
    expect(page.get_by_text("Updated: 1.")).to_be_visible()
    page.get_by_label("Reason").fill("From the SOP")
    page.get_by_label("Reason").press("Enter")
    expect(page.get_by_text("Saved to the draft of version 1")).to_be_visible()

    saved = latest_revision(method).content.method
    names = ["Fluorobenzene", 'Xylene "m+p"', "Toluene-d8", *(f"Ether {n}" for n in range(6))]
    assert [compound.name for compound in saved.compound] == names
    assert (len(saved.levels), saved.levels["L14"], saved.compound[-1].mdl) == (14, 140.5, 0.1)
    assert saved.compound[1].limits.ccv_max is None  # it was pasted over toluene, which had a limit of its own
