import pytest
from django.urls import reverse

from labcal.methods.versions import create_method, latest_revision
from tests.support.methods import volatiles
from tests.support.page_forms import page_for


@pytest.fixture
def method(admin):
    return create_method(admin, volatiles(run=[{"match": "CCV*", "type": "ccv", "level": "L2"}]), "New").method


@pytest.fixture
def grid(admin, method):
    return page_for(admin, reverse("method-edit-compounds", args=[method.pk]))


def compounds(method):
    return {compound.name: compound for compound in latest_revision(method).content.method.compound}


def typed(page, name, row, text):
    cells = page.values(name)
    return {name: [*cells[:row], text, *cells[row + 1 :]]}


def test_two_hundred_compounds_are_pasted_with_their_own_levels(grid, method):
    lines = ["Compound\tRT\tType\tISTD\tWeight\tCal 4", "toluene\t7.1\t\tFluorobenzene\t1/X^2\t80"]
    lines += [f"{n},2-Dichloride\t3.3\tTarget\tFluorobenzene\t1/x\t0,5" for n in range(200)]
    page = grid.send(pasted="\r\n".join(lines), update="1")
    assert "added: 200. Updated: 1." in page.text and "left out: RT" in page.text
    assert len(compounds(method)) == 4

    page.send(reason="From the SOP")
    saved = compounds(method)
    assert len(saved) == 204
    assert (saved["199,2-Dichloride"].weighting, saved["199,2-Dichloride"].levels) == ("1/x", {"Cal 4": 0.5})
    toluene = saved["Toluene"]
    assert (toluene.model, toluene.weighting, toluene.limits.ccv_max) == ("quadratic", "1/x2", 30)


def test_a_table_without_headings_is_kept_and_explained(grid):
    page = grid.send(pasted="Styrene\t5", update="1")
    assert "needs a row of headings" in page.text
    assert "Styrene" in page.values("pasted")[0]


def test_a_bad_cell_is_named_and_marked_and_nothing_is_saved(grid, method):
    page = grid.send(typed(grid, "compound-model", 2, "parabola") | typed(grid, "compound-mdl", 0, "0.1"), reason="Try")
    assert "Row 3 (Toluene), Model: “parabola” is not one of" in page.text
    assert [cell.value for cell in page.tree.xpath("//table//input[@aria-invalid]")] == ["parabola"]
    assert page.values("compound-mdl")[0] == "0.1"
    assert compounds(method)["Benzene"].mdl is None


def test_a_contradiction_between_rows_is_told_in_words(grid):
    page = grid.send(typed(grid, "compound-internal_standard", 0, "Florobenzene"), reason="Try")
    assert "did you mean “Fluorobenzene”" in page.text


def test_renaming_keeps_hidden_settings_pairs_and_run_rules(grid, method):
    names = {"compound-name": ["Benzene", "FB", "Methylbenzene", "Toluene-d8"]}
    grid.send(names | typed(grid, "level-name", 1, "Mid"), reason="As exported")
    renamed = compounds(method)["Methylbenzene"]
    assert (renamed.internal_standard, renamed.limits.ccv_max) == ("FB", 30)
    saved = latest_revision(method).content.method
    assert (saved.levels, saved.run[0].level) == ({"L1": 1, "Mid": 5, "L3": 20}, "Mid")


def test_a_level_is_added_and_one_removed(grid, method):
    grid.send({"level-name": ["", "L2", "L3", "L4"], "level-concentration": ["", "5", "20", "1 000"]}, reason="Range")
    assert latest_revision(method).content.method.levels == {"L2": 5, "L3": 20, "L4": 1000}


def test_run_rules_take_types_by_their_names(admin, method):
    page = page_for(admin, reverse("method-edit-run-rules", args=[method.pk]))
    page.send(typed(page, "rule-match", 1, "MB*") | typed(page, "rule-type", 1, "Blank"), reason="Blanks")
    rules = latest_revision(method).content.method.run
    assert [(rule.match, rule.type, rule.level) for rule in rules] == [("CCV*", "ccv", "L2"), ("MB*", "blank", None)]
