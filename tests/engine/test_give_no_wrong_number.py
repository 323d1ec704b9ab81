from datetime import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from labcal.engine import Context, InputError, Peak, PeakTable, evaluate
from labcal.engine.batch.two_calibrations import TwoCalibrations
from labcal.engine.peaks import StatedCompound
from labcal.engine.rounding import shown
from tests.support._judging import START, check, judged, method, result, run, standards, table

GRAMS_PER_LITRE = {"g/L": 1, "mg/L": 1e-3, "ug/l": 1e-6, "µg/mL": 1e-3, "ng/mL": 1e-6, "ng/uL": 1e-3, "mg L-1": 1e-3}
quick = settings(max_examples=40, derandomize=True, deadline=None)


def exported_in(unit, *runs):
    return replace(table(*standards(), *runs), compounds=(StatedCompound("A", unit=unit),))


@quick
@given(st.sampled_from(list(GRAMS_PER_LITRE)), st.sampled_from(list(GRAMS_PER_LITRE)), st.floats(1, 20))
def test_a_result_is_the_same_amount_in_any_unit(theirs, ours, found):
    evaluation = evaluate(method(unit=ours), exported_in(theirs, run("S", A=found, peak={"reported": found})))
    expected = pytest.approx(found * GRAMS_PER_LITRE[theirs] / GRAMS_PER_LITRE[ours])
    assert result(evaluation, "S").concentration == expected == result(evaluation, "S").reported


@pytest.mark.parametrize("unit", ["ppb", "µg/kg", "µmol/L", "ng", "mg/L as N"])
def test_a_unit_that_does_not_convert_is_refused(unit):
    with pytest.raises(InputError, match=f"A in {unit}, which cannot be turned into the method's µg/L"):
        evaluate(method(), exported_in(unit))


@quick
@given(st.sampled_from("'′’ʼ´`"), st.sampled_from("-‐‑‒–—−－"), st.sampled_from(["", " ", "\u00a0", "\u200b"]))
def test_typography_never_hides_a_compound(prime, dash, space):
    name = "4,4'-DDT"
    peaks = table(*standards([name]), run("S", found={f"4,{space}4{prime}{dash}DDT": 7}))
    assert result(evaluate(method(names=[name]), peaks), "S", name).concentration == pytest.approx(7)


def test_an_unknown_name_in_place_of_a_compound_is_no_non_detect():
    evaluation = judged(method(names=("Nitrate",)), run("S", Nitrat=5), run("Other", Unknown=5))
    assert (evaluation.verdict, result(evaluation, "S", "Nitrate").qualifiers) == ("incomplete", ())
    assert result(evaluation, "Other", "Nitrate").qualifiers == ("U",)
    beside_it = judged(method(), run("S1", X=5), run("S2", A=5, X=4))
    assert (beside_it.verdict, result(beside_it, "S1").qualifiers) == ("accepted", ("U",))


def again(hour):
    return [run(f"D{n}", "calibration", hour=hour + n / 2, nominal=level, A=level) for n, level in enumerate((1, 2, 5))]


def test_two_calibrations_are_refused_with_the_runs_of_each():
    with pytest.raises(TwoCalibrations, match=r"C1, .* from 2026-03-02, and D0, D1, D2 from 2026-03-05") as refused:
        judged(method(), run("S1", A=5), *again(72), run("S2", A=6))
    assert refused.value.parts == (("C1", "C2", "C3", "C4", "C5", "S1"), ("D0", "D1", "D2", "S2"))


def test_standards_that_bracket_a_long_sequence_stay_one_curve():
    samples = [run(f"S{hour}", hour=hour, A=hour / 10) for hour in range(6, 72, 6)]
    assert len(judged(method(), *samples, *again(72)).curves[0].points) == 8


def test_a_saturated_peak_is_above_the_range_and_fails_a_blank():
    peak = {"saturated": True}
    described = method({"blank_max": 50})
    evaluation = judged(described, run("S", A=0, peak=peak), run("MB", "blank", A=0, prep_batch="P", peak=peak))
    assert (shown(result(evaluation, "S"), described), check(evaluation, "blank.level").outcome) == (
        "over range E",
        "fail",
    )


def test_a_mass_on_column_needs_the_volume_injected():
    sample = run("S", A=10, sample_amount=1000, extract_volume=1)
    assert judged(method(unit="ng", reporting={"unit": "µg/L"}), sample).verdict == "incomplete"
    # 10 ng in 2 µL is 5000 ng in the mL of extract, from a litre.
    given = method(unit="ng", reporting={"unit": "µg/L", "injection_volume": 2})
    assert result(judged(given, sample), "S").final == pytest.approx(5)


def test_a_known_rf_needs_the_amount_of_its_is():
    described = method(
        compound=[
            {"name": "IS", "role": "internal_standard"},
            {"name": "A", "internal_standard": "IS", "coefficients": [1]},
        ]
    )
    with pytest.raises(InputError, match="no amount is given for the internal standard IS"):
        evaluate(described, table(run("S", A=5)))


def test_a_parent_that_reads_below_zero_counts_as_zero():
    runs = run("S", A=1), run("MS", "ms", parent="S", nominal=10, A=9)
    evaluation = judged(method({"ms_recovery": [70, 130]}, curve={"model": "linear"}), *runs, A=(4, 5, 8, 13, 23))
    assert check(evaluation, "ms.recovery").value == pytest.approx(60)


def test_hours_are_real_hours_across_a_change_of_clocks():
    night = (datetime(2026, 10, 31, 20) - START).total_seconds() / 3600
    runs = run("V", "ccv", hour=night, nominal=10, A=10), run("S", hour=night + 11.5, A=5)
    assert check(judged(method({"clock_hours": 12}, time_zone="America/New_York"), *runs), "ccv.clock").value == 12.5


def test_a_run_from_the_future_or_from_another_year_is_asked_about():
    runs = run("Old", hour=-24 * 400, A=4), run("Next week", hour=24 * 9, A=5)
    questions = judged(method(), *runs, context=Context(received=datetime.fromisoformat("2026-03-04T12:00Z"))).questions
    assert {each.key: each.runs for each in questions if each.key in ("future", "far")} == {
        "future": ("Next week",),
        "far": ("Old",),
    }


def test_a_rinse_has_no_results_and_no_checks():
    peaks = table(*standards(), run("Solvent", "rinse", is_area=0))
    evaluation = evaluate(
        method(criteria="sw846-8000d"), PeakTable(peaks.runs, (*peaks.peaks, Peak("Solvent", "A", 9)))
    )
    assert (
        evaluation.verdict,
        [each for each in (*evaluation.results, *evaluation.checks) if each.run == "Solvent"],
    ) == ("accepted", [])
