"""A volatiles method from an export that states neither roles, pairs, levels nor amounts."""

import pytest
from playwright.sync_api import expect

from labcal.methods.models import MethodVersion
from tests.support._acting import link

pytestmark = pytest.mark.browser

LEVELS = (0.5, 1, 2, 5, 20, 50)
RFS = {"Vinyl chloride": 0.3, "Benzene": 1.2, "Toluene": 0.9, "m,p-Xylene": 0.6}


def export():
    runs = [(f"CAL-{n},calibration,L{n}", level * (1.04 if n % 2 else 0.96)) for n, level in enumerate(LEVELS, 1)]
    runs += [("Second source,,", 19.4), ("CCV 0302,,", 20.6), ("MB 0302,,", 0), ("LCS 0302,,", 9.8), ("Well 1,,", 3)]
    rows = ["run,type,level,compound,area,reported"]
    for run, level in runs:
        rows += [f"{run},Fluorobenzene,100000,", f"{run},Chlorobenzene-d5,100000,", f"{run},Toluene-d8,90000,10.1"]
        for name, rf in RFS.items():
            found = level * (2 if "Xylene" in name else 1)
            rows.append(f'{run},"{name}",{10000 * rf * found:.0f},{"" if "CAL" in run else found}')
    return "\n".join([*rows, ""]).encode()


def test_a_method_takes_at_most_fifteen_actions_from_the_home_page(admin, window):
    page = window(admin)
    field = page.get_by_label
    actions = [
        lambda: page.get_by_role("navigation").get_by_role("link", name="Methods").first.click(),
        lambda: link(page, "New method").click(),
        lambda: link(page, "Choose an export").click(),
        lambda: page.locator("input[type=file]").set_input_files(
            {"name": "voc.csv", "mimeType": "text/csv", "buffer": export()}
        ),
        lambda: page.get_by_role("button", name="Read the export").click(),
        lambda: field("Name", exact=True).fill("Volatiles"),
        lambda: field("Unit").fill("µg/L"),
        lambda: field("Concentrations of the 6 levels").fill("0.5, 1, 2, 5, 20, 50"),
        lambda: field("They are done in the instrument").check(),
        lambda: field("Amount of each internal standard").fill("10"),
        lambda: field("Multiple of the levels for m,p-Xylene").fill("2"),
        lambda: field("Internal standard of Toluene-d8").select_option("Fluorobenzene"),
        lambda: field("Internal standard of Toluene", exact=True).select_option("Chlorobenzene-d5"),
        lambda: page.get_by_role("button", name="Save as a draft").click(),
    ]
    for action in actions[:5]:
        action()
    expect(page.locator("#missing")).to_contain_text("The concentrations of the standards.")
    for action in actions[5:-1]:
        action()
    expect(page.get_by_text("Nothing is missing.")).to_be_visible()
    actions[-1]()
    expect(page.get_by_text("The method is saved as a draft")).to_be_visible()

    method = MethodVersion.objects.get().engine_method()
    assert len(actions) <= 15
    assert (method.criteria, method.curve.model) == ("sw846-8260d", "average_rf")
    assert set(method.limits.skip) == {"tune.abundance", "ion.difference", "is.rt", "rt.shift"}
    assert [(each.role, each.internal_standard, each.concentration) for each in method.compound[1:]] == [
        ("internal_standard", None, 10), ("surrogate", "Fluorobenzene", 10), ("target", "Fluorobenzene", None),
        ("target", "Fluorobenzene", None), ("target", "Chlorobenzene-d5", None), ("target", "Chlorobenzene-d5", None),
    ]  # fmt: skip
    assert {rule.type: method.levels.get(rule.level) for rule in method.run} == {
        "lcs": 10, "icv": 20, "ccv": 20, "blank": None,
    }  # fmt: skip
    assert method.compound[-1].levels["L6"] == 100
