import pytest

from labcal.engine import Context, Run, evaluate
from labcal.engine.checks.registry import CHECKS
from labcal.engine.context import LinkedResult, LinkedRun
from labcal.engine.presets import loading
from labcal.engine.run_types import TYPES
from tests.support._judging import check, judged, letters, method, result, rows, run, standards, table, tune

NO_QC = ("calibration", "is_calibration", "addition", "sample", "rinse")
QC_TYPES = [kind for kind in TYPES if kind not in NO_QC]
PRESETS = [name for name in loading.names() if "+" not in name]


def bad(kind):
    """A run of this type that no method would pass."""
    if kind == "tune":
        return tune({95: 1}, name="Q")
    found = 15 if TYPES[kind].unspiked else 0.1 * (kind != "mdl")
    return run(
        "Q", kind, nominal=None if TYPES[kind].unspiked else 10, parent="S" * TYPES[kind].has_parent or None, A=found
    )


@pytest.mark.parametrize("criteria", PRESETS)
def test_every_kind_of_qc_run_fails_or_is_listed_as_not_judged(criteria):
    for kind in QC_TYPES:
        evaluation = judged(method(criteria=criteria), run("S", A=40), bad(kind))
        own = [each for each in evaluation.checks if kind in CHECKS[each.id].judges and each.run in ("Q", None)]
        assert any(each.outcome != "pass" for each in own), kind
        for each in (each for each in own if each.limit == "no limit"):
            assert (each.consequence == "advise") == (criteria == "none"), kind
            assert (evaluation.verdict in ("incomplete", "rejected")) or criteria == "none"


@pytest.mark.parametrize("criteria", PRESETS)
def test_a_lost_surrogate_fails_or_is_listed_as_not_judged(criteria):
    assert (
        check(
            judged(method(criteria=criteria, names=("A", "Sur")), run("S", A=0, Sur=0.1)), "surrogate.recovery"
        ).outcome
        != "pass"
    )


def test_the_finding_names_the_missing_limit_and_skip_switches_it_off():
    runs = run("S", A=2), run("D", "duplicate", parent="S", A=2)
    [finding] = judged(method(), *runs).findings
    assert (finding.title, "rpd_max" in finding.sentence) == ("Duplicate RPD: not judged", True)
    assert judged(method({"skip": ["duplicate.rpd"]}), *runs).findings == ()
    assert judged(method(), *runs, context=Context(revision=1)).findings == ()


def test_an_lcs_of_another_batch_that_nothing_judged_is_listed_here_too():
    lcs = LinkedRun("B-7", Run("LCS", type="lcs", prep_batch="P"), (LinkedResult("A", "ok", 1, 10),))
    evaluation = judged(method(criteria="sw846-8000c"), run("S", A=5, prep_batch="P"), context=Context(linked=(lcs,)))
    assert (evaluation.verdict, check(evaluation, "lcs.recovery").batch) == ("incomplete", "B-7")


def test_a_compounds_own_limit_comes_before_the_table_and_that_before_the_methods():
    own = {"Toluene": {"limits": {"lcs_recovery": [90, 110]}}}
    described = method(
        {"lcs_recovery": [80, 120]}, criteria="epa-624.1", names=("Toluene", "vinyl  Chloride", "A"), own=own
    )
    found = rows(
        judged(described, run("Q", "lcs", nominal=10, found=dict.fromkeys(["Toluene", "vinyl  Chloride", "A"], 10))),
        "lcs.recovery",
    )
    assert [(each.limit, each.source.startswith("Method")) for each in found] == [
        ("90–110 %", True),
        ("5–195 %", False),
        ("80–120 %", True),
    ]


def ccvs(*found, limits=None):
    runs = [
        run("Before", A=5),
        *(run(f"V{n}", "ccv", nominal=10, A=each) for n, each in enumerate(found)),
        run("After", A=6),
    ]
    evaluation = judged(method({"ccv_max": 20, "ccv_repeat": True} | (limits or {})), *runs)
    return evaluation.verdict, letters(evaluation)


def test_one_repeat_of_a_ccv_stands_for_the_runs_that_follow():
    assert ccvs(5, 10) == ("accepted", {"Before": "", "After": ""})
    assert ccvs(5, 5, 10) == ("rejected", {"Before": "", "After": "R"})
    assert ccvs(5, 10, limits={"closing_ccv": "always"})[1] == {"Before": "R", "After": ""}
    assert ccvs(5, 10, limits={"ccv_repeat": False})[0] == "rejected"


def test_a_repeat_that_fails_for_another_compound_earns_no_third_injection():
    runs = [run(f"V{n}", "ccv", nominal=10, A=a, B=b) for n, (a, b) in enumerate([(5, 10), (10, 5), (10, 10)])]
    evaluation = judged(method({"ccv_max": 20, "ccv_repeat": True}, names="AB"), *runs, run("S", A=5, B=5))
    assert (letters(evaluation, "A"), letters(evaluation, "B")) == ({"S": ""}, {"S": "R"})


def test_a_surrogate_that_is_diluted_out_leaves_its_word_to_the_undiluted_run():
    described = method({"surrogate_recovery": [70, 130]}, names=("A", "Sur"))
    diluted = run("D", sample="W", dilution=10, A=5, Sur=0)
    alone = judged(described, diluted)
    assert (alone.verdict, result(alone, "D", "Sur").note) == ("accepted", "Diluted out.")
    assert letters(judged(described, run("S", sample="W", A=19, Sur=1), diluted)) == {"S": "R", "D": "D R"}
    assert judged(described, run("D", dilution=5, A=5, Sur=0)).verdict == "rejected"  # 5 / 5 is the lowest standard


@pytest.mark.parametrize(("parent", "verdict"), [(8, "rejected"), (8.1, "accepted")])
def test_a_swamped_spike_qualifies_nothing(parent, verdict):
    runs = run("S", A=parent), run("MS", "ms", parent="S", nominal=2, A=parent)
    described = method({"ms_recovery": [70, 130]})
    assert judged(described, *runs).verdict == verdict
    assert judged(described, *runs, context=Context(revision=1)).verdict == "rejected"


@pytest.mark.parametrize(("found", "outcome"), [(0.1, "fail"), (0.4, "pass")])
def test_a_range_that_asks_only_for_a_detect_fails_a_peak_under_the_mdl(found, outcome):
    limits = dict.fromkeys(["ccv_recovery", "lcs_recovery", "ms_recovery"], (0, 200))
    spiked = [run(kind, kind, nominal=10, parent="S", A=found) for kind in ("ccv", "lcs", "ms")]
    evaluation = judged(method(limits, own={"A": {"mdl": 0.3}}), run("S", A=0), *spiked)
    assert [each.outcome for each in evaluation.checks if each.run] == [outcome] * 3


@pytest.mark.parametrize(("volume", "found", "expected"), [(1, 15, "B"), (10, 15, ""), (50, 3, "")])
def test_a_blank_is_compared_by_the_mass_in_the_extract(volume, found, expected):
    blank = run("MB", "blank", sample_amount=1000, extract_volume=10, A=1)
    sample = run("S", sample_amount=1000, extract_volume=volume, A=found)
    assert letters(judged(method(criteria="sw846-8000d"), blank, sample)) == {"S": expected}


def test_a_pair_below_the_lloq_has_no_rpd():
    assert (
        rows(
            judged(method({"rpd_max": 20}), run("S", A=0.2), run("D", "duplicate", parent="S", A=0.9)), "duplicate.rpd"
        )
        == []
    )


@pytest.mark.parametrize(("prepared", "expected"), [({}, "B D"), ({"sample_amount": 1, "extract_volume": 1}, "D")])
def test_a_blank_is_compared_as_injected_unless_an_extract_was_diluted(prepared, expected):
    runs = run("MB", "blank", A=2), run("S", dilution=50, A=2, **prepared)
    assert letters(judged(method(criteria="sw846-8000d"), *runs)) == {"S": expected}


def test_624_counts_its_shift_from_the_blank_after_the_lcs():
    runs = run("LCS", "lcs", hour=3, nominal=10, A=10), run("MB", "blank", hour=4), run("S", hour=15.5, A=5)
    evaluation = judged(method(criteria="epa-624.1"), *runs)
    assert (check(evaluation, "ccv.clock", run="S").value, check(evaluation, "ccv.difference").run) == (11.5, "LCS")


def test_537_needs_its_opening_ccv_at_the_lloq():
    described = method(criteria="epa-537.1", curve={"model": "linear", "origin": "force"})

    def opened_at(level):
        peaks = table(run("V", "ccv", nominal=level, A=level), run("S", A=0))
        return check(evaluate(described, peaks, Context(table(*standards()))), "required.opening_ccv").outcome

    assert (opened_at(1), opened_at(2)) == ("pass", "not_evaluated")
