"""Each limit just inside, on and just outside the value that a hand calculation gives."""

import pytest

from labcal.engine.peaks import QualifierIon
from tests.support._judging import check, judged, method, rows, run, tune

STEP = 1e-6
BENT = {"A": (0.8, 2.4, 4, 12, 20)}  # RFs of 0.8, 1.2, 0.8, 1.2 and 1: an RSD of 20 %
ION = {"ions": (QualifierIon("Q", ratio=60, expected=40),)}
PAIR = [run("S", A=9), run("D", "duplicate", parent="S", A=11)]
CLOSING = [run("V1", "ccv", nominal=10, A=10), run("S", A=5), run("V2", "ccv", nominal=10, A=14), run("S2", A=5)]
QCS = [
    run(f"Q{n}", "qc", nominal=nominal, A=found) for n, (nominal, found) in enumerate([(2, 2), (2, 3), (9, 9), (9, 9)])
]
SURROGATE = {"names": ("A", "Sur")}

# check, limit, its other limits, value, runs, and what differs in the standards or the method
CEILINGS = [
    ("ical.rsd", "rsd_max", {}, 20, [], BENT, {}),
    ("ical.rse", "rse_max", {}, 20, [], BENT, {}),
    ("ical.refit", "refit_max", {"refit_low_max": 99}, 20, [], BENT, {}),
    ("ical.refit", "refit_low_max", {}, 20, [], BENT, {}),
    ("ical.failed_share", "ical_failed_share_max", {"rsd_max": 5}, 25, [], BENT, {"names": "ABCD"}),
    ("icv.difference", "icv_max", {}, 30, [run("V", "icv", nominal=10, A=13)], {}, {}),
    ("icv.difference", "icv_max", {}, 30, [run("V", "icv", nominal=10, A=7)], {}, {}),
    ("ccv.difference", "ccv_max", {}, 20, [run("V", "ccv", nominal=10, A=12)], {}, {}),
    ("ccv.difference", "ccv_max", {}, 20, [run("V", "ccv", nominal=10, A=8)], {}, {}),
    ("ccv.difference", "ccv_low_max", {"ccv_max": 1}, 50, [run("V", "ccv", nominal=1, A=1.5)], {}, {}),
    ("ccv.closing", "closing_ccv_max", {"ccv_max": 20, "closing_ccv": "always"}, 40, CLOSING, {}, {}),
    (
        "ccv.failed_share",
        "ccv_failed_share_max",
        {"ccv_max": 20},
        50,
        [run("V", "ccv", nominal=5, A=5, B=9)],
        {},
        {"names": "AB"},
    ),
    ("ccv.clock", "clock_hours", {}, 12, [run("S", hour=12, A=5)], {}, {}),
    ("ccv.clock", "clock_hours", {"clock_from": "last_standard"}, 10, [run("S", hour=12, A=5)], {}, {}),
    ("is.rt", "is_rt_max", {}, 30, [run("S", A=5, rt={"IS": 4.5})], {}, {}),
    ("rt.relative", "rrt_max", {}, 0.06, [run("S", A=5, rt={"A": 4.3})], {}, {}),
    ("rt.shift", "rt_max", {}, 12, [run("S", A=5, rt={"A": 4.2})], {}, {}),
    ("rt.shift", "rt_max", {}, 6, [run("S", A=5, rt={"A": 4.5, "IS": 5.4})], {}, {}),
    ("ion.difference", "ion_points_max", {}, 20, [run("S", A=5, peak=ION)], {}, {}),
    ("blank.level", "blank_max", {}, 50, [run("MB", "blank", A=0.5)], {}, {}),
    (
        "blank.level",
        "blank_max",
        {"blank_basis": "lloq"},
        25,
        [run("MB", "blank", A=0.5)],
        {},
        {"own": {"A": {"lloq": 2}}},
    ),
    ("duplicate.rpd", "rpd_max", {}, 20, PAIR, {}, {}),
    ("qc.difference", "qc_max", {}, 50, QCS, {}, {}),
    (
        "vendor.agreement",
        "vendor_max",
        {},
        25,
        [run("S", A=5.0025, peak={"reported": 4, "reported_step": 0.005}, is_area=1000.5)],
        {},
        {},
    ),
]
FLOORS = [
    ("ical.r2", "r2_min", {}, 0.98, [], {"levels": (1, 2, 3, 4), "A": (2, 3, 5, 6)}, {"curve": {"model": "linear"}}),
    ("ical.passed_share", "refit_passed_share_min", {"refit_max": 15}, 20, [], BENT, {}),
    ("qc.passed_share", "qc_passed_share_min", {"qc_max": 15}, 75, QCS, {}, {}),
    ("qc.level_share", "qc_level_share_min", {"qc_max": 15}, 50, QCS, {}, {}),
]
RANGES = [
    ("ccv.difference", "ccv_recovery", 70, [run("V", "ccv", nominal=10, A=7)], {}),
    ("is.area", "is_area", 50, [run("S", A=5, is_area=500)], {}),
    ("is.area_mean", "is_area_mean", 150, [run("S", A=5, is_area=1500)], {}),
    ("ion.ratio", "ion_ratio", 150, [run("S", A=5, peak=ION)], {}),
    ("surrogate.recovery", "surrogate_recovery", 70, [run("S", A=5, Sur=3.5)], SURROGATE),
    ("lcs.recovery", "lcs_recovery", 130, [run("L", "lcs", nominal=10, A=13)], {}),
    ("lloq.recovery", "lloq_recovery", 50, [run("L", "lloq", nominal=1, A=0.5)], {}),
    ("ms.recovery", "ms_recovery", 70, [run("S", A=3), run("M", "ms", parent="S", nominal=10, A=10)], {}),
]


def passes(id, limits, runs, reads, settings):
    outcomes = {each.outcome for each in rows(judged(method(limits, **settings), *runs, **reads), id)}
    assert outcomes and "not_evaluated" not in outcomes
    return "fail" not in outcomes


@pytest.mark.parametrize(("id", "key", "others", "value", "runs", "reads", "settings"), CEILINGS)
def test_a_ceiling_passes_up_to_and_on_its_value(id, key, others, value, runs, reads, settings):
    found = [passes(id, others | {key: value + off}, runs, reads, settings) for off in (STEP, 0, -STEP)]
    assert found == [True, True, False]


@pytest.mark.parametrize(("id", "key", "others", "value", "runs", "reads", "settings"), FLOORS)
def test_a_floor_passes_down_to_and_on_its_value(id, key, others, value, runs, reads, settings):
    found = [passes(id, others | {key: value + off}, runs, reads, settings) for off in (-STEP, 0, STEP)]
    assert found == [True, True, False]


@pytest.mark.parametrize(("id", "key", "value", "runs", "settings"), RANGES)
def test_a_range_includes_both_its_ends(id, key, value, runs, settings):
    ranges = [(value - 1, value + 1), (value, 999), (0, value), (value + STEP, 999), (0, value - STEP)]
    assert [passes(id, {key: ends}, runs, {}, settings) for ends in ranges] == [True, True, True, False, False]


def test_the_fewest_levels_and_the_minimum_rf_are_floors():
    assert [passes("ical.levels", {"min_levels": n}, [], {}, {}) for n in (4, 5, 6)] == [True, True, False]
    ccv = [run("V", "ccv", nominal=10, A=9)]
    for id, rf in (("ical.min_rf", 1), ("ccv.min_rf", 0.9)):
        owns = [{"own": {"A": {"min_rf": rf + off}}} for off in (-STEP, 0, STEP)]
        assert [passes(id, {"ccv_max": 20, "ccv_min_rf": True}, ccv, {}, own) for own in owns] == [True, True, False]


def test_a_track_may_deviate_up_to_its_limit():
    plate, track = {"quantitation": "track_correction"}, [run("S", A=5, is_area=950)]
    found = [passes("is.deviation", {"is_deviation_max": 5 + off}, track, {}, plate) for off in (STEP, 0, -STEP)]
    assert found == [True, True, False]


@pytest.mark.parametrize(("found", "outcome"), [(0.4999, "pass"), (0.5, "fail"), (0.5001, "fail")])
def test_a_limit_that_the_preset_makes_exclusive_fails_on_it(found, outcome):
    row = check(judged(method(criteria="sw846-8000d"), run("MB", "blank", A=found)), "blank.level")
    assert (row.outcome, row.limit, row.source) == (outcome, "< 50 % of the LLOQ", "8000D §9.2.6")


BFB = {95: 1000, 96: 70, 173: 5, 174: 800, 175: 56, 176: 800, 177: 56}
DFTPP = {68: 1, 69: 500, 70: 1, 197: 1, 198: 1000, 199: 70, 365: 30, 441: 100, 442: 800, 443: 160}


@pytest.mark.parametrize(
    ("table", "mz", "end", "inward", "on_it"),
    [
        ("bfb", 95, 400, 1, "pass"), ("bfb", 95, 1600, -1, "pass"), ("bfb", 96, 50, 1, "pass"),
        ("bfb", 96, 90, -1, "pass"), ("bfb_hydrogen", 96, 150, -1, "pass"), ("bfb", 173, 16, -1, "fail"),
        ("bfb", 174, 500, 1, "pass"), ("bfb", 174, 2000, -1, "pass"), ("bfb", 175, 40, 1, "pass"),
        ("bfb", 175, 72, -1, "pass"), ("bfb", 176, 760, 1, "pass"), ("bfb", 176, 840, -1, "pass"),
        ("bfb", 177, 40, 1, "pass"), ("bfb", 177, 80, -1, "pass"),
        ("dftpp", 68, 10, -1, "fail"), ("dftpp", 70, 10, -1, "fail"), ("dftpp", 197, 20, -1, "fail"),
        ("dftpp", 199, 50, 1, "pass"), ("dftpp", 199, 90, -1, "pass"), ("dftpp", 365, 10, 1, "fail"),
        ("dftpp", 441, 240, -1, "fail"), ("dftpp", 443, 120, 1, "pass"), ("dftpp", 443, 192, -1, "pass"),
    ],
)  # fmt: skip
def test_each_ion_of_a_tune_has_its_ends(table, mz, end, inward, on_it):
    spectrum = DFTPP if table == "dftpp" else BFB
    tunes = [tune(spectrum | {mz: end + off * inward}, f"T{off}", hour=-2 + off) for off in (0.01, 0, -0.01)]
    evaluation = judged(method({"tune": table}), *tunes)
    found = [check(evaluation, "tune.abundance", str(mz), each.name).outcome for each, _ in tunes]
    assert found == ["pass", on_it, "fail"]


@pytest.mark.parametrize("mz", [69, 198, 442])
def test_an_ion_that_must_be_present_fails_when_absent(mz):
    evaluation = judged(method({"tune": "dftpp"}), tune({k: v for k, v in DFTPP.items() if k != mz}))
    assert check(evaluation, "tune.abundance", str(mz)).note == "absent"
    assert evaluation.verdict == "rejected"


def test_only_the_last_tune_before_the_standards_decides():
    spelt = {f"m/z {mz}.1": abundance for mz, abundance in BFB.items()}
    bad, good = BFB | {96: 200}, tune(spelt, "Retune", hour=-1)
    assert judged(method({"tune": "bfb"}), tune(bad, hour=-2), good, tune(bad, "Later", hour=9)).verdict == "accepted"
    assert judged(method({"tune": "bfb"}), good, tune(bad)).verdict == "rejected"
    assert judged(method({"tune": "bfb"}), tune(BFB, hour=9)).verdict == "incomplete"
    assert judged(method({"tune": "bfb", "skip": ["tune.abundance"]})).skipped == ("tune.abundance",)
