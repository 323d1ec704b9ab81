import runpy
from pathlib import Path

import pytest
from pydantic import ValidationError

from labcal.engine import InputError, Method
from labcal.engine.checks.registry import CHECK_OF, CHECKS
from labcal.engine.presets import loading
from labcal.engine.presets.limits import Limits
from tests.support._judging import check, judged, method


@pytest.mark.parametrize("name", loading.names())
def test_every_limit_of_a_preset_has_its_clause_and_its_check(name):
    preset = loading.load(name)
    assert set(preset.limits.given()) == set(preset.clauses) - {"min_rf", "monotonic"}
    assert set(preset.consequences) <= set(CHECKS)


def test_every_key_belongs_to_a_check():
    assert set(CHECK_OF) == set(Limits.model_fields) - {"skip"}


def test_a_misspelt_preset_or_check_is_refused_with_the_nearest_one():
    with pytest.raises(InputError, match="did you mean 'sw846-8260d'"):
        loading.load("sw-846-8260d")
    with pytest.raises(ValidationError, match=r"did you mean 'ccv\.clock'"):
        Limits(skip=["ccv.clok"])
    with pytest.raises(ValidationError, match="130 is above 70"):
        Limits(lcs_recovery=[130, 70])


def test_a_compound_overrides_the_method_and_the_method_the_preset():
    own = {"B": {"limits": {"rsd_max": 25}}}
    described = method({"rsd_max": 15, "ccv_max": 20}, criteria="sw846-8260d", names="AB", own=own)
    assert [loading.limits_for(described, name).rsd_max for name in "AB"] == [15, 25]
    assert [(each.compound, each.title, each.preset, each.method) for each in loading.differences(described)] == [
        (None, "RSD limit", "20", "15"),
        ("B", "RSD limit", "20", "25"),
    ]
    assert check(judged(described), "ical.rsd", "A").source == "Method, in place of 8260D §11.3.4.2"


def test_a_limit_set_where_it_has_no_effect_is_pointed_out():
    own = {"A": {"limits": {"clock_hours": 24, "is_area": [70, 130], "ccv_max": 30}}}
    warnings = judged(method(own=own)).warnings
    assert [text.split()[2] for text in warnings if "has no effect" in text] == ["clock_hours", "is_area"]


def test_a_frozen_method_keeps_its_limits_whatever_a_later_release_ships(monkeypatch):
    stored = loading.freeze(method(criteria="sw846-8260d")).model_dump_json(exclude_none=True)
    monkeypatch.setattr(loading, "load", lambda name, shipped=loading.load: shipped("dod-qsm-5"))
    again = loading.freeze(Method.model_validate_json(stored))
    assert check(judged(again), "ical.rsd").limit == "≤ 20 %"


def test_minimum_rfs_are_found_whatever_the_case_spacing_or_brackets():
    names = ("BENZO[a] PYRENE", "bis (2-ethylhexyl) phthalate", "DNT", "Unlisted", "Phenol")
    own = {"DNT": {"aliases": ["2,4-Dinitrotoluene"]}, "Phenol": {"min_rf": 0.5}}
    found = loading.minimum_rfs(method(criteria="sw846-8270e", names=names, own=own))
    assert found == {names[0]: 0.7, names[1]: 0.01, "DNT": 0.2, "Phenol": 0.5}


@pytest.mark.parametrize(("criteria", "limit", "consequence"), [("8260c", 0.5, "qualify"), ("8260d", 0.2, "advise")])
def test_minimum_rfs_bind_in_8260c_and_guide_in_8260d(criteria, limit, consequence):
    row = check(judged(method(criteria=f"sw846-{criteria}", names=("Benzene",))), "ical.min_rf")
    assert (row.low, row.consequence) == (limit, consequence)


def test_what_an_unchecked_preset_carries_over_is_unchecked_too():
    clauses = loading.load("sw846-8260c").clauses
    assert {key for key, clause in clauses.items() if clause.checked != "unchecked"} == {"min_rf"}


def test_the_manual_has_not_drifted_from_the_presets():
    script = runpy.run_path(str(Path(__file__).parents[3] / "docs" / "criteria.py"))
    assert script["PAGE"].read_text(encoding="utf-8") == script["page"](), "run python docs/criteria.py"
