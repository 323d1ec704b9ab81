import pytest

from labcal.engine.method import Method
from labcal.engine.presets import loading
from labcal.methods.content import Content
from labcal.methods.differences import differences
from labcal.methods.labels import overrides
from labcal.methods.merging import merge
from tests.support.methods import volatiles


def said(old, new):
    return [str(difference) for difference in differences(old, new)]


def with_benzene(method=None, **settings):
    document = (method or volatiles()).model_dump()
    document["compound"][0].update(settings)
    return Method.model_validate(document)


def test_a_method_does_not_differ_from_itself_with_its_preset_frozen():
    method = volatiles(criteria="sw846-8260d")
    assert said(method, loading.freeze(method)) == []


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ({"limits": {"rsd_max": 15}}, {"limits": {"rsd_max": 20}}, "RSD limit 15 → 20"),
        ({"limits": {"rsd_max": 15}}, {"limits": {"rsd_max": 15.0000000001}}, "RSD limit 15 → 15.0000000001"),
        ({}, {"limits": {"is_area": [50, 200]}}, "IS response range not set → 50–200"),
        ({}, {"curve": {"weighting": "1/x2"}}, "Weighting none → 1/x²"),
        ({}, {"levels": {"L1": 1, "L2": 4, "L3": 20}}, "Level L2 5 → 4"),
        ({}, {"levels": {"L3": 20, "L1": 1, "L2": 5}}, "The levels are in another order"),
        ({}, {"name": "VOC_low"}, "Name Volatiles → VOC_low"),
        ({}, {"reporting": {"significant_figures": 2}}, "Significant figures 3 → 2"),
        ({}, {"run": [{"match": "CCV*", "type": "ccv", "level": "L2"}]}, "Run rules not set → CCV* is CCV, level L2"),
    ],
)
def test_a_change_to_the_method_is_told_in_the_labs_words(old, new, words):
    assert said(volatiles(**old), volatiles(**new)) == [words]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"model": "average_rf"}, "Model linear → average RF"),
        ({"model": "linear"}, "Model linear (inherited) → linear"),
        ({"levels": {"L1": 2}}, "Level L1 1 → 2"),
        ({"coefficients": [0, 0.85]}, "Known coefficients not set → 0; 0.85"),
        ({"min_rf": 0.2}, "Minimum RF not set → 0.2"),
        ({"exclude": [{"run": "CAL-1", "reason": "misinjected"}]}, "Standard CAL-1 excluded (misinjected)"),
    ],
)
def test_a_change_to_a_compound_starts_from_what_it_inherited(settings, words):
    assert said(volatiles(), with_benzene(**settings)) == [f"Benzene: {words}"]


def test_an_override_starts_from_the_presets_limit():
    method = volatiles(criteria="sw846-8260d")
    assert said(method, volatiles(criteria="sw846-8260d", limits={"rsd_max": 25})) == ["RSD limit 20 → 25"]
    assert said(method, with_benzene(method, limits={"ccv_max": 40})) == ["Benzene: CCV limit 20 → 40"]


def test_another_preset_lists_the_limits_that_move():
    words = said(volatiles(criteria="sw846-8260d"), volatiles(criteria="dod-qsm-5"))
    assert {"Criteria sw846-8260d → dod-qsm-5", "RSD limit 20 → 15", "ICV limit 30 → 20"} <= set(words)


def test_compounds_added_and_removed_are_named():
    assert said(volatiles(), with_benzene(name="Styrene", mdl=0.1)) == [
        "Styrene: added as target (Internal standard Fluorobenzene, MDL 0.1)",
        "Benzene: removed",
    ]


def test_two_edits_of_different_settings_both_survive_a_merge():
    mine = with_benzene(volatiles(limits={"rsd_max": 15}), mdl=0.1)
    theirs = with_benzene(volatiles(levels={"L1": 1, "L3": 20}, limits={"rsd_max": 25, "r2_min": 0.99}), lloq=2)
    merged = merge(*(Content(method=each) for each in (volatiles(), mine, theirs))).method
    expected = volatiles(levels={"L1": 1, "L3": 20}, limits={"rsd_max": 15, "r2_min": 0.99})
    assert merged == with_benzene(expected, mdl=0.1, lloq=2)


def test_overrides_of_the_preset_are_in_the_words_of_the_editor():
    method = Method(name="M", criteria="sw846-8260d", limits={"is_reference": "ical_mean", "skip": ["rt.shift"]})
    assert [each.method for each in overrides(method)] == ["mean of the standards", "Retention"]
