import pytest

from labcal.engine import Context, evaluate
from labcal.engine.advice import model_advice
from tests.support._judging import check, judged, letters, method, rows, run, standards, table

NO_QC = {"skip": ["tune.abundance", "icv.difference", "ion.difference", "blank.level", "lcs.recovery", "ms.recovery"]}
LINE = {"curve": {"model": "linear"}}
WIDE = (1, 2, 5, 10, 100)
LOW_END_HIGH = {"levels": WIDE, "A": (1.9, 2.6, 5, 9, 100)}  # r² is 0.9997, and the RSE about 45 %


def excluding(*runs, names="A"):
    return {name: {"exclude": [{"run": each, "reason": "empty vial"} for each in runs]} for name in names}


def test_where_either_statistic_will_do_the_other_only_advises():
    evaluation = judged(method(NO_QC, criteria="sw846-8260d", **LINE), **LOW_END_HIGH)
    assert check(evaluation, "ical.r2").outcome == "pass"
    assert (check(evaluation, "ical.rse").outcome, check(evaluation, "ical.rse").consequence) == ("fail", "advise")
    assert check(evaluation, "ical.failed_share").value == 0


def test_a_regression_that_fails_both_statistics_is_qualified():
    evaluation = judged(method(NO_QC, criteria="sw846-8000d", **LINE), run("S", A=9), A=(1, 4, 3, 14, 17))
    assert [check(evaluation, id).consequence for id in ("ical.r2", "ical.rse")] == ["qualify", "qualify"]
    assert (evaluation.verdict, letters(evaluation)) == ("qualified", {"S": "J"})


def test_a_wider_rsd_limit_is_not_undone_by_the_presets_rse_limit():
    bent = (0.78, 2.44, 3.9, 12.2, 20)  # an RSD of 22 %
    assert judged(method(NO_QC | {"rsd_max": 25}, criteria="sw846-8260d"), A=bent).verdict == "accepted"


def test_a_good_r2_cannot_save_a_curve_under_1633a():
    described = method({"r2_min": 0.99, "min_levels": 5}, criteria="epa-1633a", curve={"weighting": "1/y"})
    evaluation = judged(described, levels=(1, 2, 5, 10, 1000), A=(1.9, 2.0, 4, 8, 1000))
    assert (check(evaluation, "ical.r2").outcome, check(evaluation, "ical.rse").outcome) == ("pass", "fail")
    assert evaluation.verdict == "rejected"


def test_tni_makes_relative_error_binding():
    weighted = {"curve": {"weighting": "1/x"}}
    reads = {"levels": (1, 2, 5, 10, 1000), "A": (2.4, 1.5, 3, 8, 1000)}
    assert judged(method(NO_QC, criteria="epa-624.1", **weighted), **reads).verdict == "accepted"
    assert judged(method(NO_QC, criteria="epa-624.1+tni-2016", **weighted), **reads).verdict == "rejected"
    assert judged(method(NO_QC, criteria="dod-qsm-5+tni-2016", **weighted)).verdict == "incomplete"


def test_without_a_share_a_failed_fit_rejects_only_its_compound():
    described = method(NO_QC | {"closing_ccv": "never"}, criteria="dod-qsm-5", names="AB")
    evaluation = judged(described, run("S", A=5, B=5), A=(0.8, 2.4, 4, 12, 20))
    assert (letters(evaluation, "A"), letters(evaluation, "B")) == ({"S": "R"}, {"S": ""})


@pytest.mark.parametrize(
    ("criteria", "curve", "outcome"),
    [
        ("sw846-8000d", {"model": "power"}, "fail"),
        ("sw846-8000d", {"origin": "include"}, "fail"),
        ("sw846-8000d", {"origin": "force"}, "pass"),
        ("epa-624.1", {"weighting": "none"}, "fail"),
        ("epa-624.1", {"weighting": "1/x2"}, "pass"),
        ("epa-624.1", {"model": "average_rf"}, "pass"),
        ("epa-537.1", {"model": "average_rf"}, "fail"),
        ("epa-1633a", {"weighting": "none"}, "fail"),
    ],
)
def test_a_preset_forbids_some_models(criteria, curve, outcome):
    assert check(judged(method(criteria=criteria, curve=curve)), "ical.model").outcome == outcome


@pytest.mark.parametrize(("model", "limit"), [("linear", "≥ 5"), ("quadratic", "≥ 6"), ("cubic", "≥ 7")])
def test_a_higher_order_needs_more_levels(model, limit):
    assert check(judged(method(criteria="sw846-8000d", curve={"model": model})), "ical.levels").limit == limit


def test_a_surrogate_at_one_level_is_judged_by_its_rsd_alone():
    evaluation = judged(method(NO_QC, criteria="sw846-8260d", names=("A", "Sur"), **LINE))
    judging = {each.id: each.outcome for each in evaluation.checks if each.compound == "Sur"}
    assert judging == {"ical.levels": "pass", "ical.rsd": "pass"}


def test_the_wider_refit_limit_follows_the_lowest_level_used_or_the_lloq():
    limits = {"refit_max": 30, "refit_low_max": 50}
    dropped = judged(method(limits, own=excluding("C1")))
    assert [each.high for each in rows(dropped, "ical.refit")] == [50, 30, 30, 30]
    by_lloq = judged(method(limits | {"low_end": "lloq"}, own={"A": {"lloq": 2}}))
    assert [each.high for each in rows(by_lloq, "ical.refit")] == [50, 50, 30, 30, 30]


def test_a_level_whose_row_is_missing_is_lost_like_an_excluded_one():
    runs = standards("AB")
    runs[2] = run("C3", "calibration", hour=1, nominal=5, B=5)
    found = check(evaluate(method({"interior_exclusion": False}, names="AB"), table(*runs)), "ical.exclusion")
    assert (found.compound, found.run, found.outcome, found.note) == ("A", "C3", "fail", "no peak")


def test_dropping_one_replicate_loses_no_level():
    described = method({"interior_exclusion": False}, own=excluding("C3"))
    assert check(judged(described, levels=(1, 2, 5, 5, 20)), "ical.exclusion").outcome == "pass"


@pytest.mark.parametrize(
    ("own", "outcomes"),
    [
        (excluding("C3", names="AB"), {"pass"}),
        (excluding("C3"), {"fail"}),
        (excluding("C2", "C3", names="AB"), {"fail"}),
    ],
)
def test_tni_lets_one_interior_level_go_for_all_compounds_at_once(own, outcomes):
    evaluation = judged(method(criteria="sw846-8000d+tni-2016", names="AB", own=own))
    assert {each.outcome for each in rows(evaluation, "ical.exclusion")} == outcomes


@pytest.mark.parametrize(("hour", "outcome"), [(24.9, "pass"), (25, "pass"), (25.1, "fail")])
def test_a_standard_may_be_replaced_within_a_day(hour, outcome):
    again = run("Again", "calibration", hour=hour, nominal=5, A=5)
    assert check(judged(method(criteria="tni-2016", own=excluding("C3")), again), "ical.replacement").outcome == outcome


def test_only_one_standard_may_be_rerun_and_only_before_samples():
    again = [run(f"Again {level}", "calibration", nominal=level, A=level) for level in (5, 10)]
    two = judged(method({"replacements_max": 1}, own=excluding("C3", "C4")), *again)
    late = judged(method({"replacements_max": 1}, own=excluding("C3")), run("S", A=5), again[0])
    assert (two.verdict, late.verdict) == ("rejected", "rejected")
    assert judged(method({"replacements_max": 1}, own=excluding("C3")), again[0], run("S", A=5)).verdict == "accepted"


def test_a_daily_batch_carries_its_calibrations_failed_icv():
    described = method({"icv_max": 30}, criteria="sw846-8000c", names="AB")
    context = Context(calibration=table(*standards("AB"), run("ICV", "icv", nominal=10, A=14, B=10)))
    evaluation = evaluate(described, table(run("S", hour=5, A=5, B=5)), context)
    assert check(evaluation, "icv.difference", "A").batch == "the calibration"
    assert (letters(evaluation, "A"), letters(evaluation, "B")) == ({"S": "J"}, {"S": ""})


def test_advice_names_the_simplest_model_that_passes_and_offers_no_forbidden_one():
    peaks = table(*standards(A=[level + 2 for level in (1, 2, 5, 10, 20)]))  # a straight line with an intercept
    advice = model_advice(method(criteria="sw846-8000d"), peaks, None, "A")
    current, simplest = advice.candidates[0], advice.simplest
    assert (current.model, current.current, current.passes) == ("average_rf", True, False)
    assert (simplest.model, simplest.origin, simplest.weighting) == ("linear", "ignore", "none")
    assert (simplest.r2, simplest.worst_error) == (pytest.approx(1), pytest.approx(0, abs=1e-9))
    assert {each.model for each in advice.candidates} == {"average_rf", "linear", "quadratic", "cubic"}
    assert not any(
        each.origin == "include" or (each.model == "quadratic" and each.passes) for each in advice.candidates
    )


def test_a_plate_cannot_skip_the_check_that_withholds_its_results():
    with pytest.raises(ValueError, match="cannot skip"):
        method({"is_deviation_max": 5, "skip": ["is.deviation"]}, quantitation="track_correction")


def test_a_check_that_lacks_a_curve_does_not_suggest_skipping_it():
    findings = judged(method({"rsd_max": 20}), A=(0, 0, 0, 0, 0)).findings
    assert findings[-1].sentence.endswith("the compound has no curve. This leaves the batch incomplete.")


def test_advice_recommends_nothing_where_no_limit_judges_the_fit():
    assert model_advice(method(), table(*standards()), None, "A").simplest is None


@pytest.mark.parametrize(
    ("model", "why"), [("point_to_point", "has no such statistic"), ("quadratic", "the curve never reaches C4")]
)
def test_a_statistic_that_does_not_exist_says_why(model, why):
    evaluation = judged(method({"rse_max": 20}, curve={"model": model}), A=(2, 2, 6, 14, 10))
    assert why in check(evaluation, "ical.rse").note
