import pytest
from pydantic import ValidationError

from labcal.engine import Context, InputError, Run, rounding
from labcal.engine.context import LinkedResult, LinkedRun
from labcal.engine.findings import Check
from labcal.engine.reporting.reportable import basis_of
from tests.support._judging import judged, letters, method, result, run

LIMITS = {"A": {"mdl": 1, "lloq": 3}}
WET = {"amount_unit": "g", "dry_weight": "never"}
WIDE = {"levels": (3, 10, 30, 100)}


@pytest.mark.parametrize(
    ("found", "text"),
    [
        (0, "< 3.00 U"), (0.4, "< 3.00 U"), (1, "1.00 J"), (2, "2.00 J"), (3, "3.00"),
        (50, "50.0"), (100, "100"), (130, "130 E"),
    ],
)  # fmt: skip
def test_a_result_reads_by_where_it_lies(found, text):
    described = method(own=LIMITS)
    assert rounding.shown(result(judged(described, run("S", A=found), **WIDE), "S"), described) == text


def test_the_limits_are_judged_before_dilution_and_reported_after_it():
    described = method(own=LIMITS)
    evaluation = judged(
        described, run("S1", dilution=10, A=0.4), run("S2", dilution=10, A=2, peak={"manual": True}), **WIDE
    )
    assert [rounding.shown(result(evaluation, name), described) for name in ("S1", "S2")] == ["< 30.0 U", "20.0 J D M"]


def test_dropping_the_lowest_standard_raises_the_lloq():
    own = {"A": {"lloq": 1, "exclude": [{"run": "C1", "reason": "poor fit"}]}}
    assert result(judged(method(own=own), run("S", A=0)), "S").final_limit == 2


def test_a_negative_result_is_not_detected_and_one_past_the_summit_is_above_the_range():
    assert letters(judged(method(curve={}), run("S", A=1), A=(3, 4, 7, 12, 22))) == {"S": "U"}
    bending = judged(method(curve={"model": "quadratic"}), run("S", A=101), levels=(1, 2, 4, 6), A=(19, 36, 64, 84))
    assert letters(bending) == {"S": "E"}


def test_a_result_by_standard_addition_is_qualified_as_its_series_is():
    runs = [
        run(f"S+{n}", "addition", parent="S", dilution=2, nominal=n, A=3 + n, peak={"manual": n == 1}) for n in range(3)
    ]
    described = method({"r2_min": 0.99, "is_area": [50, 200]}, criteria="sw846-8000c", curve={})
    assert letters(judged(described, *runs)) == {"S": "D M"}
    weak = run("S+4", "addition", parent="S", dilution=2, nominal=4, A=7, is_area=400)
    assert letters(judged(described, *runs, weak)) == {"S": "J D M"}


def test_a_method_can_rename_its_qualifiers():
    described = method(own=LIMITS, reporting={"qualifiers": {"J": "I", "U": "ND"}, "significant_figures": 2})
    evaluation = judged(described, run("S1", A=2), run("S2", A=0), **WIDE)
    assert [rounding.shown(result(evaluation, name), described) for name in ("S1", "S2")] == ["2.0 I", "< 3.0 ND"]
    with pytest.raises(ValidationError, match="same letters"):
        method(reporting={"qualifiers": {"J": "E"}})


@pytest.mark.parametrize(
    ("unit", "reporting", "fields", "final", "final_unit"),
    [
        ("µg/L", {"unit": "mg/L"}, {}, 0.005, "mg/L"),
        ("µg/L", {}, {"sample_amount": 250, "extract_volume": 5}, 0.1, "µg/L"),
        ("ug/mL", {"unit": "µg/L", "amount_unit": "L"}, {"sample_amount": 0.5, "extract_volume": 1}, 10, "µg/L"),
        ("ng/µL", {"unit": "ng/L", "volume_unit": "µL", "sample_amount": 250}, {"extract_volume": 500}, 1e4, "ng/L"),
        ("µg/L", {"amount_unit": "g", "extract_volume": 5}, {"sample_amount": 2.5, "moisture": 50}, 20, "µg/kg dry"),
        ("µg/mL", WET | {"sample_amount": 10}, {"extract_volume": 2, "moisture": 50}, 1, "µg/g"),
        ("ng", {"unit": "µg/L"}, {"sample_amount": 25}, 0.2, "µg/L"),
        ("ppm", {"amount_unit": "g"}, {"sample_amount": 2, "extract_volume": 50}, 125, "ppm"),
    ],
)  # fmt: skip
def test_a_result_of_five_is_carried_back_to_its_sample(unit, reporting, fields, final, final_unit):
    described, sample = method(unit=unit, reporting=reporting), run("S", A=5, **fields)
    evaluation = judged(described, sample)
    assert (result(evaluation, "S").final, basis_of(described, sample[0]).unit) == (pytest.approx(final), final_unit)
    assert (result(evaluation, "C3").final, evaluation.verdict) == (pytest.approx(5), "accepted")


@pytest.mark.parametrize(
    ("reporting", "fields", "why"),
    [
        ({"amount_unit": "g"}, {}, "no sample amount"),
        ({"amount_unit": "L"}, {}, "no sample amount"),
        ({}, {"sample_amount": 100}, "no extract volume"),
        ({"dry_weight": "always"}, {}, "no moisture"),
        ({"unit": "mg/kg"}, {"sample_amount": 100, "extract_volume": 1}, "cannot be turned into mg/kg"),
    ],
)
def test_a_sample_that_lacks_what_its_unit_needs_gets_no_number(reporting, fields, why):
    evaluation = judged(method(reporting=reporting), run("S", A=5, **fields))
    assert (result(evaluation, "S").final, evaluation.verdict) == (None, "incomplete")
    assert why in evaluation.findings[0].sentence


@pytest.mark.parametrize("fields", [{"moisture": 100}, {"moisture": -1}, {"sample_amount": 0}, {"extract_volume": -2}])
def test_an_impossible_preparation_is_refused(fields):
    with pytest.raises(InputError, match="run “S”"):
        judged(method(), run("S", A=5, **fields))


def test_a_diluted_rerun_is_proposed_only_for_the_compounds_that_needed_it():
    neat = run("Neat", sample="Well", A=90, B=3, C=0, D=30)
    diluted = run("x10", sample="Well", dilution=10, A=9.5, B=0.3, C=0, D=0)
    proposals = judged(method(names="ABCD"), neat, diluted).reruns
    assert [(each.compound, each.run) for each in proposals] == [
        ("A", "x10"),
        ("B", "Neat"),
        ("C", "Neat"),
        ("D", "Neat"),
    ]
    assert proposals[0].concentration == pytest.approx(95)
    assert "another dilution is needed" in proposals[3].reason


@pytest.mark.parametrize(("rejected", "batch"), [(False, "B-7"), (True, None)])
def test_a_rerun_in_another_batch_is_proposed_unless_it_was_rejected(rejected, batch):
    rerun = LinkedRun("B-7", Run("x10", sample="Well", dilution=10), (LinkedResult("A", "ok", 95, rejected=rejected),))
    [proposal] = judged(method(), run("Neat", sample="Well", A=90), context=Context(linked=(rerun,))).reruns
    assert proposal.batch == batch


def test_a_reinjection_replaces_a_rejected_run_and_replicates_need_no_proposal():
    first, again = run("S", sample="Well", A=5, is_area=300), run("Again", sample="Well", A=6)
    assert [each.run for each in judged(method({"is_area": [50, 200]}), first, again).reruns] == ["Again"]
    assert judged(method(), first, again).reruns == ()


@pytest.mark.parametrize(
    ("value", "figures", "text"),
    [
        (2.5, 1, "2"), (3.5, 1, "4"), (2.675, 3, "2.68"), (0.35 * 7, 2, "2.4"), (2.451, 2, "2.5"), (9.996, 3, "10.0"),
        (12345, 3, "12300"), (-0.00123456, 2, "-0.0012"), (0, 3, "0"), (1.5e-12, 2, "1.5e-12"),
    ],
)  # fmt: skip
def test_rounding_is_half_to_even(value, figures, text):
    assert rounding.significant(value, figures) == text


def test_a_value_is_rounded_to_its_uncertainty():
    assert rounding.with_uncertainty(4.372, 0.0968) == "4.4 ± 0.1"
    assert rounding.with_uncertainty(0.8143, 0.1995, 2) == "0.81 ± 0.20"
    assert rounding.with_uncertainty(1234, 56) == "1230 ± 60"


@pytest.mark.parametrize(
    ("value", "low", "high", "text"),
    [
        (20.04, None, 20, "20.04"), (20.000004, None, 20, "20.000004"), (19.96, None, 20, "19.96"),
        (20 + 1e-13, None, 20, "20.0"), (0.98996, 0.99, None, "0.98996"), (-20.04, -20, 20, "-20.04"),
        (130.3, 70, 130.25, "130.3"),
    ],
)  # fmt: skip
def test_a_value_never_prints_on_the_wrong_side_of_its_limit(value, low, high, text):
    assert rounding.against(value, low, high) == text


@pytest.mark.parametrize(
    ("id", "value", "low", "high", "text"),
    [
        ("ical.r2", 0.99996, 0.99, None, "1.0000"), ("ical.r2", 0.98996, 0.99, None, "0.98996"),
        ("ccv.difference", 0.0349, -20, 20, "+0.03 %"), ("ccv.difference", -0.001, -20, 20, "0.00 %"),
        ("vendor.agreement", 0.1004, -0.1, 0.1, "+0.1004 %"), ("rt.relative", 0.06004, -0.06, 0.06, "+0.06004"),
    ],
)  # fmt: skip
def test_a_checks_value_has_the_decimals_of_its_kind_and_more_near_its_limit(id, value, low, high, text):
    assert rounding.check_value(Check(id, "A", None, value, "", "", "fail", "reject", low, high)) == text


def test_a_non_detect_is_never_reported_below_the_mdl():
    described = method(own={"A": {"mdl": 1.5}})  # above the lowest standard, which is 1
    assert rounding.shown(result(judged(described, run("S", A=1.2)), "S"), described) == "< 1.50 U"


def test_a_compound_that_only_the_diluted_run_finds_is_not_proposed_as_absent():
    runs = [run("Neat", sample="Well", A=0, B=0), run("x10", sample="Well", dilution=10, A=5, B=0.2)]
    proposals = judged(method(names="AB"), *runs).reruns
    assert [each.run for each in proposals] == ["x10", "Neat"]
    assert "compare their chromatograms" in proposals[0].reason


def test_a_moist_sample_whose_amount_is_taken_as_a_volume_is_pointed_out():
    soil = run("S", A=5, sample_amount=30, extract_volume=1, moisture=20)
    assert "taken as mL" in judged(method(), soil).warnings[-1]
    assert not any("taken as" in line for line in judged(method(reporting={"amount_unit": "g"}), soil).warnings)
