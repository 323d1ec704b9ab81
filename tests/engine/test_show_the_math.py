from datetime import date

import pytest
from msgspec.structs import replace
from pytest import approx

from labcal.engine import Method, evaluate, working
from labcal.engine.advice import model_advice
from labcal.engine.checks.registry import CHECKS
from labcal.engine.studies.mdl import Measured
from labcal.engine.working import alternatives, studies
from tests.support._judging import assay
from tests.support.calculator import follow, value_of
from tests.support.curves import every_addition, every_kind, injected, method_of, standards, table_of
from tests.support.invented import invented_records


@pytest.fixture(autouse=True)
def quantify_once(monkeypatch):
    """A page asks about one result, and these tests about hundreds of the same batch."""
    done, quantify = {}, working.record.quantify

    def once(method, *inputs):
        return done.get(id(method)) or done.setdefault(id(method), quantify(method, *inputs))

    monkeypatch.setattr(working.record, "quantify", once)


def record_of(name):
    if name in ("every kind", "every addition"):
        method, table = every_kind() if name == "every kind" else every_addition()
        return method, table, None, evaluate(method, table)
    return invented_records()[name]


def labelled(steps, label):
    return next(step for step in steps if step.label == label)


@pytest.mark.parametrize(
    ("name", "runs"),
    [
        ("every kind", ("Mid",)),
        ("every addition", ("River", "Well", "River 3")),
        ("plate", ("Track 2", "Track 12")),
        ("nonlinear", ("Apple",)),
        ("pfas", ("Fire pond",)),
    ],
)
def test_a_calculator_reaches_every_result_and_its_standard_error(name, runs):
    record = record_of(name)
    for result in (each for each in record[3].results if each.run in runs):
        steps = working.for_result(*record, result.run, result.compound)
        assert follow(steps) > 0
        if result.concentration is not None:
            assert value_of(labelled(steps, "Concentration")) == approx(result.concentration)
        if result.standard_error is not None:
            assert value_of(labelled(steps, "Standard error")) == approx(result.standard_error)


@pytest.mark.parametrize("name", ["every kind", "every addition", "plate", "nonlinear"])
def test_a_calculator_reaches_every_curve_and_its_statistics(name):
    record = record_of(name)
    for curve in record[3].curves:
        steps = working.for_curve(*record, curve.compound, curve.series)
        assert follow(steps) > len(curve.points)
        shown = {"RSD": curve.rsd, "r²": curve.r2, "RSE": curve.rse, "Quantification limit": curve.quantification_limit}
        for label, value in shown.items():
            assert value is None or value_of(labelled(steps, label)) == approx(value)


def test_a_calculator_reaches_the_value_of_each_kind_of_check():
    method, peaks, context, _ = record_of("faulty")
    more = {"rrt_max": 0.06, "is_area_mean": (50, 150), "vendor_max": 1, "ccv_min_rf": True, "ion_ratio": (50, 150)}
    strict = Method(**{**method.model_dump(), "limits": {**more, "rpd_max": 20, "refit_passed_share_min": 75}})
    followed = set()
    for record in ((strict, peaks, context, evaluate(strict, peaks, context)), record_of("plate")):
        for check in {each.id: each for each in record[3].checks if each.value}.values():
            steps = working.for_check(*record, check)
            if follow(steps) and any(step.numbers and value_of(step) == approx(check.value) for step in steps):
                followed.add(check.id)
            assert labelled(steps, "Limit").value == check.limit
    assert followed >= {
        id for id in CHECKS if id.startswith(("is.", "rt.", "ion.", "tune", "blank", "ms.", "lcs", "duplicate", "icv"))
    } | {"ccv.difference", "ccv.clock", "ccv.min_rf", "ccv.failed_share", "ical.refit", "ical.rse", "ical.passed_share"}


@pytest.mark.parametrize("name", ["pfas", "metals", "pesticides", "assay"])
def test_a_calculator_reaches_the_results_and_checks_of_the_other_chemistries(name):
    record = assay() if name == "assay" else record_of(name)
    samples = {run.name for run in record[3].runs if run.type == "sample"}
    for result in (each for each in record[3].results if each.run in samples):
        steps = working.for_result(*record, result.run, result.compound)
        follow(steps)
        if result.concentration is not None:
            last = [step for step in steps if step.label.lower().endswith("concentration")][-1]
            assert value_of(last) == approx(result.concentration)
    for check in {each.id: each for each in record[3].checks if each.value and "required" not in each.id}.values():
        steps = working.for_check(*record, check)
        assert "In the stored record" not in [step.label for step in steps]
        if check.id not in ("ical.levels", "suitability.tailing"):
            assert follow(steps) and any(step.numbers and value_of(step) == approx(check.value) for step in steps), (
                check
            )


def test_the_steps_run_from_the_line_of_the_file_to_the_reported_value():
    record = record_of("faulty")
    steps = working.for_result(*record, "260518_GW-1008_x5.d", "Tetrachloroethene")
    assert steps[0].note == "From invented-voc-260518.csv, line 12."
    assert labelled(steps, "Concentration").numbers.endswith("· 25 · 5")
    assert labelled(steps, "Reported").value.endswith(" D")


def test_a_weighed_sample_is_carried_through_to_its_dry_weight():
    run, peaks = injected("Soil", A=15)
    soil = replace(run, sample_amount=5, extract_volume=10, moisture=20)
    method, table = method_of(reporting={"amount_unit": "g"}), table_of(*standards((1, 2), (10, 20)), (soil, peaks))
    steps = working.for_result(method, table, None, evaluate(method, table), "Soil", "A")
    follow(steps)
    assert labelled(steps, "In the sample").value == "3.75 µg/kg dry"


def test_a_stored_result_that_todays_arithmetic_does_not_give_is_pointed_out():
    method, table = method_of(), table_of(*standards((1, 2), (10, 20)), injected("S", A=15))
    evaluation = evaluate(method, table)
    older = replace(evaluation, results=(replace(evaluation.results[-1], concentration=1.6),))
    assert labelled(working.for_result(method, table, None, older, "S", "A"), "In the stored record").value == "1.6"
    assert "stored" not in str(working.for_result(method, table, None, evaluation, "S", "A"))


def test_the_shares_of_qc_samples_that_pass_are_counted_out():
    samples = ((1.5, 15), (1.5, 25), (3, 30), (3, 31), (3, 29))
    runs = [injected(f"Q{at}", "qc", nominals={"A": true}, A=area) for at, (true, area) in enumerate(samples)]
    method = method_of(limits={"qc_max": 15, "qc_passed_share_min": 66, "qc_level_share_min": 50})
    table = table_of(*standards((1, 4), (10, 40)), *runs)
    evaluation = evaluate(method, table)
    shares = {c.id: working.for_check(method, table, None, evaluation, c) for c in evaluation.checks if "share" in c.id}
    assert {id: (steps[0].value, steps[1].numbers) for id, steps in shares.items()} == {
        "qc.passed_share": ("Q1", "100 · 4 / 5"),
        "qc.level_share": ("Q1", "100 · 1 / 2"),
    }


def test_a_calculator_reaches_the_statistics_of_each_fit_in_the_model_advice():
    method, table, context, _ = record_of("nonlinear")
    compound = next(each.name for each in method.compound if each.role == "target")
    for fit in model_advice(method, table, context, compound).candidates[::5]:
        steps = alternatives.for_candidate(method, table, context, compound, fit)
        assert follow(steps) > 0
        assert fit.rse is None or value_of(labelled(steps, "RSE")) == approx(fit.rse)


def test_a_calculator_reaches_what_the_plain_ratio_would_have_given():
    record = record_of("nonlinear")
    curve = next(each for each in record[3].curves if each.ratio_comparison)
    compared = next(each for each in curve.ratio_comparison if each.run == "Apple")
    steps = alternatives.for_plain_ratio(*record, "Apple", curve.compound)
    assert follow(steps) > len(curve.points)
    assert value_of(labelled(steps, "Concentration")) == approx(compared.by_ratio)
    assert labelled(steps, "Off by").numbers


def test_a_calculator_reaches_a_tracks_deviation_by_height_and_by_area():
    assert follow(alternatives.for_track(*record_of("plate")[:3], "Track 2")) == 4


def test_a_calculator_reaches_control_limits():
    steps = studies.for_chart([-1, 0, 1])  # a mean of 0 and an sd of 1
    assert follow(steps) == 6
    assert [value_of(step) for step in steps] == [0, 1, -2, 2, -3, 3]
    assert value_of(studies.for_own_limits([20, 100] * 10)[-1]) == 10


@pytest.mark.parametrize(
    ("blanks", "expected"),
    [([None] * 7, 0.3143), ([None] * 6 + [0.5], 0.5), ([0.1, 0.3] * 3 + [0.2], 0.5143), ([-1, -3] * 3 + [-2], 3.143)],
)
def test_a_calculator_reaches_the_mdl_under_each_rule_for_blanks(blanks, expected):
    def measured(values):
        return [Measured(value, f"B{at % 3}", date(2026, 3, 1 + at % 3)) for at, value in enumerate(values)]

    steps = studies.for_mdl(measured([0.9, 1.1] * 3 + [1]), measured(blanks), "µg/L")  # an sd of 0.1; t is 3.143
    assert follow(steps) >= 3
    assert value_of(labelled(steps, "MDL")) == approx(expected, abs=5e-4)


def test_the_working_of_a_check_comes_from_the_raw_values_and_points_out_a_falsified_one():
    method, peaks, context, _ = record_of("faulty")
    strict = Method(**{**method.model_dump(), "limits": {"vendor_max": 1, "ion_ratio": (50, 150), "rpd_max": 20}})
    evaluation = evaluate(strict, peaks, context)
    kinds = {check.id: check for check in evaluation.checks if check.value is not None}
    assert {"ion.ratio", "ion.difference", "ccv.clock", "vendor.agreement", "is.rt", "rt.shift"} <= set(kinds)
    for check in kinds.values():
        honest = working.for_check(strict, peaks, context, evaluation, check)
        forged = replace(check, value=check.value + 7, reference=(check.reference or 0) + 1)
        steps = working.for_check(strict, peaks, context, replace(evaluation, checks=(forged,)), forged)
        assert "In the stored record" not in [step.label for step in honest]
        assert value_of(labelled(steps, "In the stored record")) == approx(check.value + 7)
        assert steps[:-4] == honest[:-3]  # all but the stored value, the limit and the outcome


def test_a_falsified_outcome_is_pointed_out():
    record = record_of("faulty")
    failed = next(check for check in record[3].checks if (check.id, check.outcome) == ("ccv.clock", "fail"))
    assert labelled(working.for_check(*record, replace(failed, outcome="pass")), "Judged afresh").value == "Fails"
