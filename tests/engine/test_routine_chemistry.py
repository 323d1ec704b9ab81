from datetime import datetime, timedelta

import pytest
from pydantic import ValidationError
from pytest import approx

from labcal.engine import Context, evaluate
from labcal.engine.presets.loading import limits_for
from labcal.engine.working import for_result
from labcal.presentation import evidence
from labcal.presentation.batch import Evaluated
from labcal.presentation.reruns import proposed
from tests.support._judging import (
    LEVELS,
    START,
    assay,
    check,
    judged,
    letters,
    method,
    result,
    rows,
    run,
    standards,
    table,
)


def combined(*extra, names="AB", **settings):
    """A method of these measured compounds, and then these compounds as they are given."""
    return method(compound=[*(each.model_dump() for each in method(names=names).compound), *extra], **settings)


def judge(described, *runs):
    names = [each.name for each in described.compound if each.role != "internal_standard" and not each.parts]
    calibration = [run(f"C{c}", "calibration", nominal=c, found=dict.fromkeys(names, c)) for c in LEVELS]
    return evaluate(described, table(*calibration, *runs))


def reported(evaluation, run, compound):
    found = result(evaluation, run, compound)
    return found.final and approx(found.final), " ".join(found.qualifiers)


class TestIsotopeDilution:
    def evaluated(self, **extracted):
        standard = {"role": "internal_standard", "concentration": 10}
        compounds = [{"name": "IS", **standard}, {"name": "E", "internal_standard": "IS", **standard, **extracted}]
        described = method(
            {"eis_recovery": [40, 130], "is_area": [50, 200]},
            compound=[*compounds, {"name": "A", "internal_standard": "E"}],
        )
        calibration = [run(f"C{c}", "calibration", peak={}, A=c, E=10, level=str(c)) for c in LEVELS]
        described = described.model_copy(update={"levels": {str(c): c for c in LEVELS}})
        return evaluate(
            described, table(*calibration, run("Lost", A=1.5, E=3), run("Diluted", dilution=5, is_area=200, A=60, E=10))
        )

    def test_a_target_is_corrected_by_its_extracted_standard_whose_recovery_is_judged(self):
        evaluation = self.evaluated()
        assert (reported(evaluation, "Lost", "A"), check(evaluation, "eis.recovery", run="Lost").value) == (
            (5, "J"),
            approx(30),
        )

    def test_the_ratio_has_the_dilution_in_it_unless_the_standard_was_topped_up(self):
        evaluation = self.evaluated()
        assert (reported(evaluation, "Diluted", "A"), check(evaluation, "is.area", run="Diluted").value) == (
            (60, "D"),
            100,
        )
        assert result(self.evaluated(added_after_dilution=True), "Diluted").concentration == approx(300)


class TestHoldingTimes:
    def held(self, limit, before, hour=4):
        collected = START + timedelta(hours=hour) - before
        return check(
            judged(method({"hold_analysis": limit}), run("S", hour=hour, A=5, collected=collected)), "holding.analysis"
        )

    @pytest.mark.parametrize(
        ("limit", "hours", "value", "outcome"),
        [
            ("48 h", 48, 48, "pass"),
            ("48 h", 49, 49, "fail"),
            ("2 d", 59, 2, "pass"),
            ("2 d", 61, 3, "fail"),
            ("2 d", -6, -0.25, "fail"),
        ],
    )
    def test_hours_go_by_the_clock_and_days_by_the_calendar(self, limit, hours, value, outcome):
        found = self.held(limit, timedelta(hours=hours))
        assert (found.value, found.outcome) == (value, outcome)

    @pytest.mark.parametrize(("days", "outcome"), [(1, "pass"), (2, "not_evaluated"), (3, "fail")])
    def test_a_date_alone_decides_only_where_any_time_of_day_would(self, days, outcome):
        assert self.held("48 h", timedelta(days, hours=12)).outcome == outcome

    def test_without_any_date_the_verdict_stands_and_a_note_says_so(self):
        evaluation = judged(method({"hold_analysis": "14 d"}), run("S", A=5))
        assert (evaluation.verdict, "not judged" in evaluation.notes[0]) == ("accepted", True)

    def test_a_preset_gives_solids_their_own_time(self):
        dates = {"collected": START - timedelta(11), "prepared": START - timedelta(1)}
        runs = run("Water", A=5, **dates), run("Soil", A=6, matrix="Soil", **dates)
        assert [
            each.outcome for each in rows(judged(method(criteria="sw846-8270e"), *runs), "holding.preparation")
        ] == ["fail", "pass"]

    @pytest.mark.parametrize(("matrix", "days"), [("Wash water", 7), ("Soil leachate", 7), ("Fly ash", 14)])
    def test_a_liquid_never_gets_the_time_of_a_solid(self, matrix, days):
        evaluation = judged(method(criteria="sw846-8270e"), run("S", A=5, matrix=matrix, collected=START))
        assert check(evaluation, "holding.preparation").high == days

    @pytest.mark.parametrize(("day", "value", "outcome"), [(19, -1, "fail"), (20, 0, "pass")])
    def test_a_preparation_on_the_day_before_the_collection_fails(self, day, value, outcome):
        dates = {"collected": datetime(2026, 2, 20), "prepared": datetime(2026, 2, day)}
        found = check(judged(method({"hold_preparation": "7 d"}), run("S", A=5, **dates)), "holding.preparation")
        assert (found.value, found.outcome) == (value, outcome)

    @pytest.mark.parametrize(
        ("criteria", "name", "limit"),
        [
            ("epa-200.8", "Mercury-202", "28 d"),
            ("sw846-6020b", "202 -> 202  Hg  [ He ]", "28 d"),
            ("epa-300.0", "Phosphate (as P)", "48 h"),
            ("epa-300.0", "Nitrate + Nitrite", "28 d"),
        ],
    )
    def test_a_short_time_finds_its_compound_under_the_usual_names(self, criteria, name, limit):
        assert limits_for(method(criteria=criteria, names=(name,)), name).hold_analysis == limit


class TestSums:
    TOTAL = {"name": "T", "parts": ["A", "B"]}

    def graded(self, **total):
        return combined(self.TOTAL | total, criteria="sw846-8000d", reporting={"scheme": "graded"})

    @pytest.mark.parametrize(("rule", "total"), [("zero", 15), ("limit", 16)])
    def test_a_part_that_is_put_down_to_the_blank_counts_as_a_non_detect(self, rule, total):
        runs = run("MB", "blank", B=0.8), run("S", A=15, B=0.9), run("Trace", A=0, B=0.9), run("High", A=0.5, B=3)
        described, peaks = self.graded(non_detects=rule), table(*standards("AB"), *runs)
        evaluation = evaluate(described, peaks)
        found = [reported(evaluation, name, "T") for name in ("S", "Trace", "High")]
        assert found == [(total, ""), (None, "U"), (3.5, "J")]
        batch = Evaluated(described, peaks, Context(), evaluation)
        beside = evidence.deciding(batch, batch.finding("blank:MB"))
        assert [row[4].text for row in beside.rows] == ["S", "Trace", "High"]
        steps = for_result(described, peaks, None, evaluation, "S", "T")
        assert [step.value for step in steps[2:]] == [f"{total} µg/L", f"{total}.0"]

    def test_it_takes_the_r_of_a_non_detect_that_a_lost_spike_rejects(self):
        described = combined(self.TOTAL, names="ABC", criteria="sw846-8000d", reporting={"scheme": "graded"})
        peaks = table(*standards("ABC"), run("Q", "lcs", nominal=10, A=10, B=0.5, C=5), run("S", A=5, B=0))
        batch = Evaluated(described, peaks, Context(), evaluate(described, peaks))
        assert letters(batch.evaluation, "T") == {"S": "R"}
        [cause] = evidence.causes(batch, batch.results["S"]["T"]).rows
        assert {"R", "B"} <= {cell.text for cell in cause}

    def test_it_is_both_estimated_and_above_the_range_where_its_parts_are(self):
        assert reported(judge(combined(self.TOTAL), run("S", A=30, B=0.5)), "S", "T") == (30.5, "J E")

    def test_parts_from_two_extractions_are_added_as_they_are_in_the_sample(self):
        first = run("S", sample="W", sample_amount=100, extract_volume=1, A=50, B=2)
        again = run("D", sample="W", sample_amount=50, extract_volume=1, dilution=2, A=12, B=0)
        described, peaks = combined(self.TOTAL), table(*standards("AB"), first, again)
        batch = Evaluated(described, peaks, Context(), evaluate(described, peaks))
        total = batch.evaluation.reruns[-1]
        assert (total.run, total.concentration) == ("D", approx(24 + 2 / 2))
        assert batch.reported(proposed(batch, total)).text == "0.500 D"  # 24 / 50 + 2 / 100

    @pytest.mark.parametrize(("rule", "total"), [("zero", 12), ("half", 14), ("limit", 16)])
    def test_a_non_detect_counts_by_the_stated_rule(self, rule, total):
        evaluation = judge(
            combined({"name": "T", "parts": ["A", "B"], "non_detects": rule}),
            run("S", dilution=4, A=3, B=0),
            run("ND", A=0),
        )
        assert (reported(evaluation, "S", "T"), reported(evaluation, "ND", "T")) == ((total, "D"), (None, "U"))

    def test_it_takes_a_rejection_from_any_part_and_an_estimate_from_a_detected_one(self):
        runs = run("Q", "lcs", nominal=10, A=10, B=2), run("S1", A=3, B=0), run("S2", A=3, B=2)
        total = {"name": "T", "parts": ["A", "B"]}
        assert letters(judge(combined(total, limits={"lcs_recovery": [70, 130]}), *runs), "T") == {"S1": "R", "S2": "R"}
        assert letters(judge(combined(total, criteria="sw846-8000d"), *runs), "T") == {"S1": "", "S2": "J"}

    def test_among_reruns_it_sums_what_is_reported(self):
        runs = run("S", sample="W", A=50, B=2), run("D", sample="W", dilution=10, A=6, B=0)
        reruns = judge(combined({"name": "T", "parts": ["A", "B"]}), *runs).reruns
        assert {each.compound: each.concentration for each in reruns} == approx({"A": 60, "B": 2, "T": 62})

    def test_a_part_must_be_a_compound(self):
        with pytest.raises(ValidationError, match="parts names “Z”, which is not a compound"):
            combined({"name": "T", "parts": ["A", "Z"]})


class TestAroclors:
    MEAN = {"name": "T", "parts": list("ABCD"), "combine": "mean"}

    def test_it_is_the_mean_of_three_or_more_peaks_and_its_spike_is_judged_on_that(self):
        runs = run("S", A=2, B=4, C=9, D=0), run("Few", A=2, B=4), run("Q", "lcs", nominal=10, A=5, B=15, C=10, D=12)
        evaluation = judge(combined(self.MEAN, names="ABCD", limits={"lcs_recovery": [70, 130]}), *runs)
        assert (reported(evaluation, "S", "T"), reported(evaluation, "Few", "T")) == ((5, ""), (None, "U"))
        assert [(each.compound, each.value) for each in rows(evaluation, "lcs.recovery")] == [("T", approx(105))]

    def test_a_peak_can_be_left_out_of_one_sample(self):
        peak = {"name": "D", "internal_standard": "IS", "exclude": [{"run": "S", "reason": "DDE elutes here"}]}
        found = result(judge(combined(peak, self.MEAN, names="ABC"), run("S", A=2, B=3, C=4, D=19)), "S", "T")
        assert (found.final, found.note) == (approx(3), "D is left out: DDE elutes here")


class TestTwoColumns:
    FIRST = {"name": "A", "internal_standard": "IS", "confirmed_by": "B"}

    @pytest.mark.parametrize(("which", "final"), [("lower", 4), ("higher", 8), ("first", 8)])
    def test_one_result_is_reported_with_p_where_they_differ(self, which, final):
        runs = run("S", A=8, B=4), run("Close", A=5, B=5), run("One", A=5, B=0)
        evaluation = judge(combined(self.FIRST, names="B", reporting={"confirmed_result": which}), *runs)
        assert [reported(evaluation, name, "A") for name in ("S", "Close", "One")] == [
            (final, "P"),
            (5, ""),
            (None, "U"),
        ]
        assert check(evaluation, "confirmation.rpd", run="S").value == approx(200 * 4 / 12)

    def test_each_column_is_verified_on_its_own(self):
        evaluation = judge(
            combined(self.FIRST, names="B", limits={"ccv_max": 20}),
            run("V", "ccv", nominal=10, A=10, B=5),
            run("S", A=5, B=5),
        )
        assert (check(evaluation, "ccv.difference", "A").outcome, letters(evaluation)) == ("pass", {"S": "R"})

    def test_a_high_recovery_leaves_a_peak_on_one_column_a_plain_non_detect(self):
        surrogate = {"name": "Sur", "role": "surrogate", "concentration": 5, "levels": {}, "coefficients": [100]}
        described = combined(self.FIRST, surrogate, names="B", criteria="sw846-8081b")
        described = described.model_copy(update={"limits": method({"surrogate_recovery": [70, 130]}).limits})
        runs = run("One", A=0, B=5, Sur=8), run("Both", A=5, B=5, Sur=8)
        assert letters(judged(described, *runs)) == {"One": "U", "Both": "J"}

    def test_a_breakdown_check_that_lies_with_the_calibration_does_not_open_a_batch(self):
        described = combined({"name": "C", "internal_standard": "IS", "breaks_down_to": ["A"]}, criteria="sw846-8081b")
        earlier = Context(table(*standards("ABC"), run("P", "breakdown", A=10, C=10)))
        evaluation = evaluate(described, table(run("S", hour=4, C=5)), earlier)
        assert check(evaluation, "required.breakdown").outcome == "not_evaluated"

    def test_breakdown_is_the_products_share_of_the_responses(self):
        described = combined({"name": "C", "internal_standard": "IS", "breaks_down_to": ["A", "B"]})
        found = check(judge(described, run("P", "breakdown", A=1, B=3, C=16)), "breakdown.share")
        assert (found.value, found.outcome) == (approx(20), "fail")


class TestGradedQualifiers:
    def graded(self, *runs, **fields):
        described = method({"hold_analysis": "2 d"}, criteria="sw846-8000d", reporting={"scheme": "graded"})
        return list(
            letters(
                judged(described, *runs, run("S", A=5, **fields), run("Low", A=0.9, **fields), run("ND", A=0, **fields))
            ).values()
        )

    @pytest.mark.parametrize(
        ("found", "expected"), [(14, ["J+", "J", "U"]), (5, ["J-", "J", "UJ"]), (0.9, ["J-", "J", "R"])]
    )
    def test_a_recovery_says_which_way(self, found, expected):
        assert self.graded(run("Q", "lcs", nominal=10, A=found)) == expected

    @pytest.mark.parametrize(("days", "non_detect"), [(4, "UJ"), (5, "R")])
    def test_twice_the_holding_time_rejects_a_non_detect(self, days, non_detect):
        assert self.graded(collected=START - timedelta(days)) == ["J-", "J", non_detect]

    def test_a_failed_ccv_or_rpd_has_no_direction(self):
        described = method({"rpd_max": 20, "ccv_failed_share_max": 100}, criteria="sw846-8000d")
        graded = described.model_copy(update={"reporting": method(reporting={"scheme": "graded"}).reporting})
        pair = run("Q", "lcs", nominal=10, A=8), run("QD", "lcsd", nominal=10, A=12)
        for runs in (pair, [run("V", "ccv", nominal=10, A=13)]):
            found = [letters(judged(each, *runs, run("ND", A=0)))["ND"] for each in (described, graded)]
            assert found == ["U", "UJ"]

    def test_a_rejected_non_detect_is_still_no_detect(self):
        described = method(criteria="sw846-8000d", reporting={"scheme": "graded"}, own={"A": {"mdl": 0.3}})
        peaks = table(*standards(), run("Q", "lcs", nominal=10, A=0.5), run("S", A=0.1))
        batch = Evaluated(described, peaks, Context(), evaluate(described, peaks))
        found = batch.reported(batch.results["S"]["A"])
        assert (found.text, found.detected, found.usable) == ("ND R", False, False)

    def test_a_blank_makes_a_trace_a_non_detect_and_opposite_biases_a_plain_estimate(self):
        blank = run("MB", "blank", A=0.8)
        assert (self.graded(blank), self.graded(blank, run("Q", "lcs", nominal=10, A=5))) == (
            ["J+", "U", "U"],
            ["J", "UJ", "UJ"],
        )


class TestMetals:
    def test_a_calibration_blank_governs_both_sides_and_the_first_has_half_the_limit(self):
        blanks = [run(f"B{n}", "calibration_blank", A=found) for n, found in enumerate((0.1, 0.7, 1.5, 0.1, 0.1))]
        runs = [each for n, blank in enumerate(blanks) for each in (blank, run(f"S{n}", A=5 + n))]
        assert list(letters(judged(method(criteria="sw846-6020b"), *runs)).values()) == ["", "B", "B", "", ""]
        assert check(judged(method(criteria="sw846-6020b"), blanks[1]), "calibration_blank.level").outcome == "fail"

    def test_a_blank_below_zero_keeps_its_sign_and_is_judged_by_its_size(self):
        described = method(criteria="sw846-6020b", curve={"model": "linear"})
        evaluation = judged(described, run("MB", "blank", A=1), run("S", A=8), A=(4, 5, 8, 13, 23))
        assert (check(evaluation, "blank.level").value, letters(evaluation)) == (approx(-200), {"S": "J"})

    @pytest.mark.parametrize(("found", "letter"), [(11, ""), (11.5, "J"), (11.6, "R")])
    def test_200_8_rejects_beyond_fifteen_percent(self, found, letter):
        assert letters(judged(method(criteria="epa-200.8"), run("S", A=5), run("V", "ccv", nominal=10, A=found))) == {
            "S": letter
        }

    def test_one_standard_and_a_blank_make_a_curve(self):
        described = method(criteria="sw846-6020b", curve={"model": "linear"}, own={"A": {"lloq": 1}})
        runs = run("Zero", "calibration", nominal=0, A=2), run("C", "calibration", nominal=100, A=102), run("S", A=12)
        evaluation = evaluate(described, table(*runs))
        [warning] = evaluate(method(criteria="sw846-6020b", curve={"model": "linear"}), table(*runs)).warnings
        assert ("State the LLOQ of A" in warning, evaluation.warnings) == (True, ())
        assert (reported(evaluation, "S", "A"), [c for c in evaluation.checks if c.id.startswith("ical.")]) == (
            (10, ""),
            [],
        )

    @pytest.mark.parametrize(("parent", "values"), [(24, []), (25, [40])])
    def test_the_dilution_test_counts_from_25_times_the_lloq(self, parent, values):
        runs = run("S", A=parent), run("D", "serial_dilution", parent="S", dilution=5, A=7)
        assert [
            each.value for each in rows(judged(method({"dilution_max": 20}), *runs), "dilution.difference")
        ] == approx(values)

    def test_an_interference_check_reaches_past_the_spiked_solution_that_follows_it(self):
        described, spiked = method({"interference_max": 200}), run("AB", "interference", nominal=10, A=10)
        failed, again = run("A1", "interference", A=3), run("A2", "interference", A=0)
        assert letters(judged(described, failed, spiked, run("S1", A=5), again, run("S2", A=6))) == {
            "S1": "R",
            "S2": "",
        }
        assert [judged(described, *runs).verdict for runs in ([spiked], [again, spiked])] == ["incomplete", "accepted"]

    def test_what_is_made_from_a_digest_is_compared_with_it_whatever_was_weighed(self):
        usual = {"amount_unit": "g", "sample_amount": 1, "extract_volume": 50}
        runs = run("S", sample_amount=2, A=6), run("P", "post_spike", parent="S", nominal=10, A=16)
        evaluation = judged(method({"post_spike_recovery": [75, 125]}, reporting=usual), *runs)
        assert check(evaluation, "post_spike.recovery").value == approx(100)


class TestBracketedAssay:
    def test_a_standard_without_a_peak_rejects_the_samples_beside_it(self):
        evaluation = assay(reads=(10, 0, 10, 10))[3]
        assert letters(evaluation) == {"S1": "R", "S2": "R", "S3": "", "S4": ""}

    def test_an_opening_blank_needs_no_bracket_and_a_late_suitability_run_is_named(self):
        described = method({"blank_max": 1}, curve={"model": "average_rf", "bracketing": True})
        first, last = (run(name, "calibration", nominal=10, A=10) for name in ("C1", "C2"))
        opening = [run("MB", "blank", A=0.04), *(run(f"T{n}", "suitability", A=10) for n in range(5))]
        evaluation = evaluate(described, table(*opening, first, run("S", A=9), last, run("Late", "suitability", A=5)))
        assert (evaluation.verdict, check(evaluation, "blank.level").value) == ("accepted", approx(0.5))
        assert check(evaluation, "suitability.rsd", run="Late").outcome == "not_evaluated"

    def test_a_sample_is_read_between_its_standards_and_rejected_where_they_drift(self):
        evaluation = assay()[3]
        found = [reported(evaluation, name, "A") for name in ("S1", "S2", "S3")]
        assert found == [(90 / 10.05, ""), (90 / 10.3, "R"), (None, "")]
        assert check(evaluation, "bracket.drift", run="C3").value == approx(100 * 0.4 / 10.1)
        assert check(evaluation, "suitability.rsd").value == approx(100 * (0.02 / 4) ** 0.5 / 10)

    def test_suitability_takes_five_injections_and_a_failure_rejects(self):
        assert check(assay(suitability=(10, 10, 10, 10))[3], "suitability.rsd").outcome == "not_evaluated"
        assert letters(assay(tailing=2.1)[3])["S1"] == "R"
