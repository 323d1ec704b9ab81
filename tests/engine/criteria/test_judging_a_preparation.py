import pytest

from labcal.engine import Context, Run
from labcal.engine.context import LinkedResult, LinkedRun
from tests.support._judging import check, judged, letters, method, rows, run

ONLY_PREPARATION = {"skip": ["ccv.clock"]}
RUNS_OF_A_DAY = ("icv", "ccv", "blank", "lloq", "lcs", "sample", "duplicate", "ms")


def sw846(**settings):
    return method(ONLY_PREPARATION | {"rpd_max": 30}, criteria="sw846-8000d", **settings)


def linked(name, type, found=None, nominal=None, **fields):
    results = () if found is None else (LinkedResult("A", "ok", found, nominal),)
    return LinkedRun("B-7", Run(name, type=type, **fields), results)


def full_set(**fields):
    return [
        run("MB", "blank", **fields),
        run("LCS", "lcs", nominal=10, A=10, **fields),
        run("MS", "ms", parent="S0", nominal=10, A=12, **fields),
        run("MSD", "msd", parent="S0", nominal=10, A=12.5, **fields),
    ]


def test_a_blank_is_harmless_to_non_detects_and_from_ten_times_its_level():
    samples = [run(name, A=found) for name, found in (("ND", 0), ("Under", 7.99), ("On", 8), ("Over", 8.01))]
    evaluation = judged(sw846(), run("MB", "blank", A=0.8), *samples)
    assert letters(evaluation) == {"ND": "U", "Under": "B", "On": "", "Over": ""}
    assert evaluation.results[-3].concentration == pytest.approx(7.99)  # and it is never subtracted


def test_an_lcs_governs_only_its_own_preparation_batch():
    runs = [
        run("LCS", "lcs", nominal=10, A=6, prep_batch="P1"),
        *(run(f"S{n}", A=n + 4, prep_batch=f"P{n}") for n in (1, 2)),
    ]
    assert letters(judged(sw846(), *runs)) == {"S1": "J", "S2": ""}


def test_qc_injected_in_another_batch_governs_the_samples_extracted_with_it():
    qc = (linked("MB", "blank", 0.9, prep_batch="P1"), linked("LCS", "lcs", 2, 10, prep_batch="P9"))
    evaluation = judged(sw846(), run("S1", A=5, prep_batch="P1"), run("S2", A=6), context=Context(linked=qc))
    assert (letters(evaluation), rows(evaluation, "lcs.recovery")) == ({"S1": "B", "S2": ""}, [])
    assert any("MB of B-7" in finding.sentence for finding in evaluation.findings)


def test_a_matrix_spike_governs_its_parent_and_no_other_sample():
    runs = [run("S1", A=3), run("S2", A=4), run("MS", "ms", parent="S1", nominal=10, A=9)]
    assert letters(judged(sw846(), *runs)) == {"S1": "J", "S2": ""}


def test_a_spike_finds_its_parent_in_another_batch_or_is_not_evaluated():
    spike = run("MS", "ms", parent="Well 4", nominal=10, A=12)
    context = Context(linked=(linked("D17", "sample", 3, sample="Well 4"),))
    assert check(judged(sw846(), spike, context=context), "ms.recovery").value == pytest.approx(90)
    assert check(judged(sw846(), spike), "ms.recovery").outcome == "not_evaluated"


def test_a_parent_and_its_spike_are_compared_for_equal_portions():
    parent = run("S", A=6, sample_amount=1000, extract_volume=1)
    spike = run("MS", "ms", parent="S", nominal=10, A=12, sample_amount=500, extract_volume=1)
    twin = run("D", "duplicate", parent="S", A=3, sample_amount=500, extract_volume=1)
    evaluation = judged(method({"ms_recovery": [70, 130], "rpd_max": 20}), parent, spike, twin)
    assert check(evaluation, "ms.recovery").value == pytest.approx(90)
    assert check(evaluation, "duplicate.rpd").value == pytest.approx(0)


@pytest.mark.parametrize(("other", "outcomes"), [(0, []), (0.99, ["pass"]), (1, ["fail"]), (1.01, ["fail"])])
def test_a_pair_with_one_non_detect_fails_from_the_lloq_up(other, outcomes):
    evaluation = judged(method({"rpd_max": 20}), run("S", A=0), run("D", "duplicate", parent="S", A=other))
    assert [each.outcome for each in rows(evaluation, "duplicate.rpd")] == outcomes


def test_an_msd_is_compared_with_its_ms_and_an_lcsd_with_its_lcs():
    runs = [run("S0", A=2), *full_set(), run("LCSD", "lcsd", nominal=10, A=15)]
    values = [each.value for each in rows(judged(method({"rpd_max": 20}), *runs), "duplicate.rpd")]
    assert values == pytest.approx([200 * 0.5 / 24.5, 40])


def test_the_lloq_check_follows_the_labs_own_lcs_limits():
    own = {"A": {"limits": {"lcs_recovery": [80, 115]}}}
    assert check(judged(sw846(own=own), run("Q", "lloq", nominal=1, A=1)), "lloq.recovery").limit == "60–135 %"


@pytest.mark.parametrize(("after", "recovery"), [(False, 400), (True, 100)])
def test_a_surrogate_added_after_dilution_is_not_multiplied(after, recovery):
    described = method(
        {"surrogate_recovery": [70, 130]}, names=("A", "Sur"), own={"Sur": {"added_after_dilution": after}}
    )
    assert check(judged(described, run("S", dilution=4, A=5, Sur=5)), "surrogate.recovery").value == pytest.approx(
        recovery
    )


@pytest.mark.parametrize(("samples", "verdict"), [(19, "accepted"), (20, "accepted"), (21, "incomplete")])
def test_one_set_of_qc_covers_twenty_samples(samples, verdict):
    runs = [run(f"S{n}", A=2 + n / 10) for n in range(samples)]
    assert judged(sw846(), *runs, run("Again", sample="S3", A=2.3), *full_set()).verdict == verdict


def test_samples_and_qc_of_other_batches_count_toward_the_frequency():
    others = tuple(linked(f"Other {n}", "sample", prep_batch="P") for n in range(20))
    runs = [run("S0", A=2, prep_batch="P"), *full_set(prep_batch="P")]
    evaluation = judged(sw846(), *runs, context=Context(linked=(*others, linked("MB", "blank", 0, prep_batch="P"))))
    assert [check(evaluation, id).outcome for id in ("required.blank", "required.lcs")] == ["pass", "not_evaluated"]
    assert "preparation batch P has 1 LCS for 21 samples" in evaluation.findings[0].sentence


def test_a_rejection_outranks_absent_qc_and_absent_qc_outranks_a_qualifier():
    assert judged(sw846(), run("S", A=5, is_area=400)).verdict == "incomplete"
    assert judged(method(criteria="sw846-8000d"), run("S", hour=40, A=5)).verdict == "rejected"


@pytest.mark.parametrize(("high", "verdict"), [((10, 10), "accepted"), ((10, 13), "accepted"), ((13, 13), "rejected")])
def test_ich_m10_lets_a_third_of_the_qcs_fail_but_not_a_whole_level(high, verdict):
    levels = {2: (2, 2.5 if high[1] != high[0] else 2), 5: (5, 5), 10: high}
    runs = [run(f"Q{c}-{n}", "qc", nominal=c, A=found) for c, pair in levels.items() for n, found in enumerate(pair)]
    assert judged(method({"min_levels": 5}, criteria="ich-m10"), *runs, run("S", A=4)).verdict == verdict


def test_a_response_past_the_summit_fails_a_blank_and_a_pair_with_a_non_detect():
    described = method({"blank_max": 50, "rpd_max": 20}, curve={"model": "quadratic"})
    runs = [run("MB", "blank", A=101), run("S", A=0), run("D", "duplicate", parent="S", A=102)]
    evaluation = judged(described, *runs, levels=(1, 2, 4, 6), A=(19, 36, 64, 84))  # 20·x − x², which tops at 100
    assert [check(evaluation, id).outcome for id in ("blank.level", "duplicate.rpd")] == ["fail", "fail"]


def test_spikes_count_as_added_before_dilution():
    described = method({"ms_recovery": [70, 130], "lcs_recovery": [70, 130]})
    runs = [
        run("S", dilution=2, A=10),
        run("MS", "ms", parent="S", dilution=5, nominal=50, A=13),
        run("LCS", "lcs", dilution=5, nominal=50, A=8),
    ]
    evaluation = judged(described, *runs)
    assert [check(evaluation, id).value for id in ("ms.recovery", "lcs.recovery")] == pytest.approx([90, 80])


def test_a_surrogate_is_recovered_in_samples_and_their_qc_and_gets_no_other_check_of_the_preparation():
    limits = {"surrogate_recovery": [70, 130], "lloq_recovery": [50, 150], "rpd_max": 20, "icv_max": 30}
    runs = [run(kind, kind, nominal=10, parent="sample", A=10, Sur=5) for kind in RUNS_OF_A_DAY]
    checks = judged(method(limits, criteria="sw846-8000d", names=("A", "Sur")), *runs).checks
    assert {each.run: each.id for each in checks if each.compound == "Sur" and each.run} == {
        kind: f"{kind}.difference" if kind in ("icv", "ccv") else "surrogate.recovery" for kind in RUNS_OF_A_DAY
    }
    assert sum(each.compound == "Sur" and bool(each.run) for each in checks) == len(RUNS_OF_A_DAY)


def test_only_a_surrogate_can_be_added_after_dilution():
    with pytest.raises(ValueError, match="only a surrogate"):
        method(own={"A": {"added_after_dilution": True}})


def test_a_blank_with_many_compounds_is_told_by_its_sample_and_in_the_methods_unit():
    blank = run("0412_07.D", "blank", sample="MB 1", A=2, B=3, C=4.5)
    evaluation = judged(method({"blank_max": 50}, names="ABC"), blank, run("S", A=5, B=5, C=5))
    (sentence,) = [finding.sentence for finding in evaluation.findings if finding.check == "blank.level"]
    assert "Blank in MB 1 fails for A (200 %, 2.00 µg/L); B (300 %, 3.00 µg/L); C (450 %, 4.50 µg/L)." in sentence
