import pytest
from msgspec.structs import replace

from labcal.engine import Context, PeakTable, evaluate
from labcal.engine.peaks import QualifierIon
from tests.support._judging import check, judged, letters, method, result, rows, run, standards, table

QUALIFYING = {"ccv_max": 20, "ccv_failed_share_max": 100}


def ccv(name, found, **fields):
    return run(name, "ccv", nominal=10, A=found, **fields)


def sequence(middle):
    return [
        ccv("V1", 10),
        run("S1", A=5),
        ccv("V2", middle),
        run("S2", A=5),
        run("ND", A=0),
        ccv("V3", 10),
        run("S3", A=5),
    ]


def test_a_failed_ccv_rejects_only_the_runs_up_to_the_next():
    assert letters(judged(method({"ccv_max": 20}), *sequence(7))) == {"S1": "", "S2": "R", "ND": "U R", "S3": ""}


def test_after_a_high_ccv_a_non_detect_stands_and_after_a_low_one_it_does_not():
    assert letters(judged(method(QUALIFYING), *sequence(13))) == {"S1": "", "S2": "J", "ND": "U", "S3": ""}
    assert letters(judged(method(QUALIFYING), *sequence(7))) == {"S1": "", "S2": "J", "ND": "UJ", "S3": ""}


@pytest.mark.parametrize(("internal", "before"), [(True, ""), (False, "J")])
def test_external_standard_work_answers_to_its_closing_ccv(internal, before):
    evaluation = judged(method(QUALIFYING | {"closing_ccv": "external"}, internal=internal), *sequence(7))
    assert letters(evaluation)["S1"] == before
    assert [each.outcome for each in rows(evaluation, "required.closing_ccv")] == ["not_evaluated"] * (not internal)


def test_a_closing_ccv_has_its_own_wider_limit():
    limits = {"ccv_max": 20, "closing_ccv": "always", "closing_ccv_max": 50}
    assert judged(method(limits), ccv("V1", 10), run("S", A=5), ccv("V2", 14)).verdict == "accepted"
    assert letters(judged(method(limits), *sequence(14))) == {"S1": "", "S2": "R", "ND": "U R", "S3": ""}
    assert letters(judged(method(limits), *sequence(16)))["S1"] == "R"


def test_a_missing_peak_fails_a_ccv_and_an_unknown_amount_leaves_it_open():
    assert check(judged(method({"ccv_max": 20}), run("V", "ccv")), "ccv.difference").outcome == "fail"
    unknown = judged(method(QUALIFYING | {"ccv_failed_share_max": 10}), run("V", "ccv", A=10))
    assert [check(unknown, id).outcome for id in ("ccv.difference", "ccv.failed_share")] == ["not_evaluated"] * 2


def test_a_failed_ccv_still_starts_the_clock_and_only_late_runs_are_rejected():
    runs = [ccv("V", 14, hour=20), run("In", hour=32, A=0), run("Late", hour=32.5, A=5), run("Later", hour=33, A=5)]
    evaluation = judged(method(QUALIFYING | {"clock_hours": 12}), *runs)
    assert letters(evaluation) == {"In": "U", "Late": "R", "Later": "R"}
    assert evaluation.findings[0].runs == ("Late", "Later")


def test_a_ccv_from_before_a_recalibration_governs_nothing_after_it():
    evaluation = judged(method(QUALIFYING | {"clock_hours": 12}), ccv("V", 5, hour=-3), run("S", hour=11, A=5))
    assert (check(evaluation, "ccv.clock").value, letters(evaluation)) == (11, {"S": ""})


def test_a_run_long_before_its_calibration_is_outside_the_clock():
    runs = [run("Old", hour=-500, A=5), run("Rinse", "blank", hour=-1)]
    assert [each.outcome for each in rows(judged(method({"clock_hours": 12}), *runs), "ccv.clock")] == ["fail", "pass"]


def test_the_last_ccv_of_an_earlier_batch_governs_until_this_batchs_own():
    context = Context(calibration=table(*standards()), last_ccv=table(ccv("V", 7, hour=40, is_area=800)))
    limits = QUALIFYING | {"clock_hours": 12, "is_area": [50, 200], "is_reference": "ccv"}
    evaluation = evaluate(method(limits), table(run("S1", hour=45, A=5), ccv("V", 10), run("S2", A=5)), context)
    assert (check(evaluation, "ccv.clock", run="S1").value, check(evaluation, "is.area", run="S1").value) == (5, 125)
    assert letters(evaluation) == {"S1": "J", "S2": ""}


@pytest.mark.parametrize(("samples", "outcome"), [(9, "pass"), (10, "pass"), (11, "not_evaluated")])
def test_a_ccv_is_needed_every_ten_samples(samples, outcome):
    runs = [ccv("V", 10), run("MB", "blank"), *(run(f"S{n}", A=n + 2) for n in range(samples))]
    assert check(judged(method({"ccv_every": 10}), *runs), "required.ccv").outcome == outcome


def test_a_daily_batch_needs_its_own_opening_ccv():
    context = Context(calibration=table(*standards()), last_ccv=table(ccv("V", 10, hour=40)))
    described = method({"opening_ccv": True})
    assert evaluate(described, table(run("S", hour=41, A=5)), context).verdict == "incomplete"
    assert evaluate(described, table(ccv("V", 10, hour=41), run("S", A=5)), context).verdict == "accepted"
    assert judged(described, run("S", A=5)).verdict == "accepted"


def test_one_low_is_is_one_finding_with_all_its_results():
    names = [f"T{n}" for n in range(20)]
    described = method({"is_area": [50, 200]}, criteria="sw846-8000c", names=names)
    evaluation = judged(
        described, *(run(n, is_area=a, found=dict.fromkeys(names, 5)) for n, a in (("S", 400), ("Z", 900)))
    )
    [finding] = evaluation.findings
    assert {(evaluation.results[at].run, *evaluation.results[at].qualifiers) for at in finding.touches} == {("S", "J")}
    assert (finding.key, len(finding.touches), finding.needs_deviation) == ("is.area:S", 20, False)
    assert finding.sentence == (
        "In S the internal standard IS has 40.0 % of its reference response. The limit is 50–200 % (Method). "
        "This qualifies 20 results (every compound in S)."
    )


def test_the_middle_standard_is_the_upper_of_two_and_its_replicates_are_averaged():
    areas = zip((1, 2, 5, 5, 10), (100, 200, 900, 1100, 5000), strict=True)
    runs = [run(f"C{n}", "calibration", nominal=c, A=c, is_area=area) for n, (c, area) in enumerate(areas)]
    assert check(evaluate(method({"is_area": [50, 200]}), table(*runs, run("S", A=5))), "is.area").reference == 1000


def test_a_missing_is_fails_its_response_and_has_no_retention_to_judge():
    evaluation = judged(method({"is_area": [50, 200], "is_rt_max": 30}), run("S", A=5, is_area=0))
    assert (check(evaluation, "is.area").outcome, rows(evaluation, "is.rt")) == ("fail", [])


def test_a_missing_is_that_no_limit_judges_is_named_in_a_warning():
    lost = run("S", A=5, is_area=0)
    assert judged(method(), lost).warnings[-1].endswith("have no result, in S.")
    assert judged(method({"is_area": [50, 200]}), lost).warnings == ()


def test_8260d_checks_is_retention_in_the_ccv_and_rejects_what_that_governs():
    late = {"IS": 5.6, "A": 4.6}
    evaluation = judged(method(criteria="sw846-8260d"), run("S0", A=5), ccv("V", 10, rt=late), run("S1", A=5, rt=late))
    assert (check(evaluation, "is.rt").run, letters(evaluation)) == ("V", {"S0": "", "S1": "R"})


def test_checks_without_their_data_never_pass():
    peaks = table(*standards(), run("S", A=5))
    bare = PeakTable(
        tuple(replace(r, acquired=None) for r in peaks.runs), tuple(replace(p, rt=None) for p in peaks.peaks)
    )
    limits = {"clock_hours": 12, "is_rt_max": 30, "rrt_max": 0.06, "rt_max": 10, "ion_points_max": 30, "vendor_max": 1}
    evaluation = evaluate(method(limits), bare)
    assert [each.outcome for each in evaluation.checks if each.id != "ical.levels"] == ["not_evaluated"] * 6
    assert evaluation.verdict == "incomplete"
    assert all(finding.needs_deviation for finding in evaluation.findings)


def test_an_ion_is_held_against_the_standards_and_a_lost_one_fails():
    def ions(ratio):
        return {"ions": (QualifierIon("Q", ratio=ratio),)}

    runs = [run(f"C{c}", "calibration", nominal=c, A=c, peak=ions(r)) for c, r in ((1, 45), (10, 55))]
    runs += [run("S1", A=5, peak=ions(70)), run("S2", A=5), run("Trace", A=0.1)]
    evaluation = evaluate(method({"ion_points_max": 30}, own={"A": {"mdl": 0.2}}), table(*runs))
    assert [(each.value, each.outcome) for each in rows(evaluation, "ion.difference")] == [(20, "pass"), (-50, "fail")]


def test_a_fault_in_one_addition_touches_the_result_of_its_series():
    runs = [run(f"S+{n}", "addition", parent="S", nominal=n, A=3 + n) for n in (0, 1)]
    late = run("S+2", "addition", hour=30, parent="S", nominal=2, A=5)
    evaluation = evaluate(method({"clock_hours": 12}, curve={}), table(run("V", "ccv"), *runs, late))
    assert result(evaluation, "S").qualifiers == ("R",)


def test_where_the_compounds_come_in_two_mixes_each_ccv_governs_its_own():
    def mixes(name, a):
        return [run(f"{name} {mix}", "ccv", level=mix, found={mix: found}) for mix, found in (("A", a), ("B", 10))]

    own = {"A": {"levels": {"A": 10, "B": 0}}, "B": {"levels": {"A": 0, "B": 10}}}
    described = method({"ccv_max": 20, "closing_ccv": "always", "closing_ccv_max": 50}, names="AB", own=own)
    runs = [*mixes("V1", 10), run("S1", A=5, B=5), *mixes("V2", 7), run("S2", A=5, B=6), *mixes("V3", 7)]
    evaluation = judged(described, *runs)
    assert (letters(evaluation, "A"), letters(evaluation, "B")) == ({"S1": "", "S2": "R"}, {"S1": "", "S2": ""})
