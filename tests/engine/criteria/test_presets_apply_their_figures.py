"""One full batch under each preset: the limit and the consequence of each check, as the documents give them."""

import pytest

from labcal.engine import Context, evaluate
from labcal.engine.peaks import QualifierIon
from tests.support._judging import check, judged, letters, method, rows, run, standards, table, tune

NAMES = ("A", "Line", "Sur")
ION = {"ions": (QualifierIon("Q", ratio=50, expected=50),)}
BFB = {95: 1000, 96: 70, 173: 5, 174: 800, 175: 56, 176: 800, 177: 56}


def holding(name, type, amount, **fields):
    return run(name, type, nominal=amount, A=amount, Line=amount, Sur=5, peak=ION, **fields)


ICV = holding("ICV", "icv", 10)
DAY = [
    holding("Low CCV", "ccv", 1),
    holding("MB", "blank", 0),
    holding("LLOQ", "lloq", 1),
    holding("LCS", "lcs", 10),
    holding("CCV", "ccv", 10),
    holding("S", "sample", 2),
    run("MS", "ms", parent="S", nominal=10, A=12, Line=12, Sur=5, peak=ION),
    run("MSD", "msd", parent="S", nominal=10, A=12.1, Line=12, Sur=5, peak=ION),
    *(holding(f"QC {level}{twin}", "qc", level) for level in (2, 5, 10) for twin in "ab"),
    holding("Last CCV", "ccv", 10),
]

R, Q, A = "reject", "qualify", "advise"
SW846 = {
    "ical.levels": ("≥ 5", R), "ical.rsd": ("≤ 20 %", Q), "ical.r2": ("≥ 0.99", Q), "ical.rse": ("≤ 20 %", Q),
    "ical.refit": ("± 50 % / ± 30 %", Q), "ccv.difference": ("± 20 %", Q), "ccv.failed_share": ("≤ 10 %", R),
    "ccv.clock": ("≤ 12 h", R), "is.area": ("50–200 %", Q),
    "lcs.recovery": ("70–130 %", Q), "ms.recovery": ("70–130 %", Q), "lloq.recovery": ("50–150 %", Q),
    "blank.level": ("< 50 % of the LLOQ", Q),
}  # fmt: skip
GC_MS = SW846 | {
    "ical.failed_share": ("≤ 10 %", R), "icv.difference": ("± 30 %", Q), "ccv.failed_share": ("≤ 20 %", R),
    "is.rt": ("± 30 s", R), "rt.shift": ("± 10 s", Q), "ion.difference": ("± 30 points", Q),
}  # fmt: skip
VOLATILES = GC_MS | {"surrogate.recovery": ("70–130 %", Q)}
WASTEWATER = {
    "ical.levels": ("≥ 5", R), "ical.rsd": ("< 35 %", R), "ical.r2": ("> 0.92", R), "ical.rse": ("< 35 %", R),
    "ccv.difference": ("-40 to +40 %", R), "is.area": ("50–200 %", Q), "ccv.clock": ("≤ 12 h", R),
    "blank.level": ("≤ 33.33 % of the lowest standard, as it has no MDL", Q), "lcs.recovery": ("60–140 %", Q),
    "ms.recovery": ("60–140 %", Q), "surrogate.recovery": ("60–140 %", Q),
}  # fmt: skip
PREPARATION = "blank lcs ms duplicate"

# The limits, and the QC that has to be there.
FIGURES = {
    "sw846-8000d": (SW846, PREPARATION),
    "sw846-8260d": (VOLATILES, f"tune icv {PREPARATION}"),
    "sw846-8270e": (GC_MS, f"tune icv {PREPARATION}"),
    "sw846-8260c": (
        {id: each for id, each in VOLATILES.items() if id not in ("ical.rse", "rt.shift")}
        | {"ical.refit": ("± 30 %", Q), "is.rt": ("± 10 s", R), "rt.relative": ("± 0.06", Q)},
        f"tune icv {PREPARATION}",
    ),
    "sw846-8000c": ({
        "ical.levels": ("≥ 5", R), "ical.rsd": ("≤ 20 %", R), "ical.r2": ("≥ 0.99", R), "ical.refit": ("± 20 %", A),
        "ccv.difference": ("± 20 %", R), "ccv.clock": ("≤ 12 h", R), "rt.relative": ("± 0.06", Q),
    }, ""),
    "dod-qsm-5": ({
        "ical.levels": ("≥ 2", R), "ical.rsd": ("≤ 15 %", R), "ical.r2": ("≥ 0.99", R), "icv.difference": ("± 20 %", Q),
        "ccv.difference": ("± 20 % / ± 50 %", R), "ccv.closing": ("± 50 %", R), "is.area": ("50–200 %", Q),
        "is.rt": ("± 10 s", R), "rt.relative": ("± 0.06", Q), "blank.level": ("≤ 50 % of the LLOQ", Q),
        "duplicate.rpd": ("≤ 20 %", Q),
    }, "icv blank opening_ccv closing_ccv"),
    "epa-624.1": (WASTEWATER, f"opening_ccv {PREPARATION}"),
    "epa-625.1": (WASTEWATER, f"opening_ccv {PREPARATION}"),
    "epa-624.1+tni-2016": (WASTEWATER, f"icv opening_ccv {PREPARATION}"),
    "epa-537.1": ({
        "ical.levels": ("≥ 5", R), "ical.refit": ("± 50 % / ± 30 %", Q), "ccv.difference": ("± 50 % / ± 30 %", R),
        "is.area": ("70–140 %", Q), "is.area_mean": ("50–150 %", Q), "surrogate.recovery": ("70–130 %", Q),
        "blank.level": ("< 33⅓ % of the LLOQ", R), "lcs.recovery": ("70–130 %", R), "ms.recovery": ("70–130 %", Q),
        "duplicate.rpd": ("≤ 30 %", Q),
    }, f"opening_ccv closing_ccv ccv {PREPARATION}"),
    "epa-1633a": ({
        "ical.levels": ("≥ 6", R), "ical.rsd": ("≤ 20 %", R), "ical.rse": ("≤ 20 %", R),
        "ccv.difference": ("± 30 %", R), "ion.ratio": ("50–150 %", Q), "is.area": ("50–200 %", Q),
        "blank.level": ("≤ 100 % of the LLOQ", Q),
    }, "opening_ccv closing_ccv ccv blank lcs lloq"),
    "ich-m10": ({
        "ical.levels": ("≥ 6", R), "ical.refit": ("± 20 % / ± 15 %", Q), "ical.passed_share": ("≥ 75 %", R),
        "qc.difference": ("± 15 %", A), "qc.passed_share": ("≥ 66⅔ %", R), "qc.level_share": ("≥ 50 %", R),
        "blank.level": ("≤ 20 % of the LLOQ", Q),
    }, "qc"),
}  # fmt: skip


@pytest.mark.parametrize("daily", [False, True])
@pytest.mark.parametrize("criteria", FIGURES)
def test_a_preset_holds_a_batch_to_its_figures_with_its_own_calibration_or_an_earlier_one(criteria, daily):
    described = method(criteria=criteria, names=NAMES, own={"Line": {"model": "linear"}})
    calibration = [tune(BFB), *standards(NAMES), ICV]
    peaks, context = (table(*DAY), Context(table(*calibration))) if daily else (table(*calibration, *DAY), None)
    limits, consequences, required = {}, {}, set()
    for each in evaluate(described, peaks, context).checks:
        if each.id.startswith("required."):
            required.add((each.id.removeprefix("required."), each.outcome))
        elif each.id in ("ical.levels", "ical.rse") and each.compound != "Line":
            continue  # for an average RF or a surrogate these give way to other limits
        elif each.id not in ("tune.abundance", "ical.model") and each.limit != "no limit":
            limits.setdefault(each.id, {})[each.limit] = None
            consequences[each.id] = each.consequence
    expected, qc = FIGURES[criteria]
    assert {id: (" / ".join(texts), consequences[id]) for id, texts in limits.items()} == expected
    assert required == {(kind, "pass") for kind in qc.split()}


@pytest.mark.parametrize(
    ("criteria", "hours", "reference"),
    [("sw846-8000d", 3, 1000), ("sw846-8260d", 1, 1000), ("sw846-8270e", 1, 800), ("sw846-8260c", 1, 1000)],
)
def test_the_clock_and_the_is_start_from_where_the_preset_says(criteria, hours, reference):
    runs = [run("S1", hour=3, A=5), run("V", "ccv", nominal=10, A=10, is_area=800), run("S2", A=5)]
    evaluation = judged(method(criteria=criteria), *runs)
    assert check(evaluation, "ccv.clock", run="S1").value == hours
    assert check(evaluation, "is.area", run="S2").reference == reference


@pytest.mark.parametrize("model", ["linear", "quadratic"])
def test_a_surrogate_at_one_level_passes_a_method_that_forces_its_curves_through_zero(model):
    described = method(criteria="epa-537.1", names=("A", "Sur"), curve={"model": model, "origin": "force"})
    assert judged(described).verdict == "accepted"


@pytest.mark.parametrize("criteria", ["epa-624.1", "epa-625.1"])
def test_a_wastewater_batch_on_an_earlier_calibration_has_to_verify_it(criteria):
    context, sample = Context(table(*standards())), run("S", A=5)
    elsewhere = {"skip": ["blank.level", "lcs.recovery", "ms.recovery"]}
    verdicts = [
        evaluate(method(elsewhere, criteria=criteria), table(*runs), context).verdict
        for runs in ([sample], *([run("V", "ccv", nominal=10, A=found), sample] for found in (6, 5.99)))
    ]
    assert verdicts == ["incomplete", "accepted", "rejected"]


def test_under_ich_m10_a_failing_standard_is_to_be_dropped_and_then_counts_against_the_share():
    reads = {"levels": (1, 2, 3, 4, 5, 6, 7, 8), "A": (1, 2, 3, 5, 5, 6, 7, 8)}
    [finding] = judged(method(criteria="ich-m10"), **reads).findings
    assert (finding.runs, "to be excluded" in finding.sentence) == (("C4",), True)

    def without(*runs):
        own = {"A": {"exclude": [{"run": each, "reason": "reads over 15 % high"} for each in runs]}}
        return judged(method({"min_levels": 5}, criteria="ich-m10", own=own), **reads)

    assert [without(*runs).verdict for runs in (["C4"], ["C4", "C5"], ["C4", "C5", "C6"])] == [
        "accepted",
        "accepted",
        "rejected",
    ]
    assert rows(without("C4"), "ical.exclusion") == []


def test_a_failed_share_of_the_ccv_rejects_every_compound_but_only_in_the_runs_it_governs():
    def ccv(name, found):
        return run(name, "ccv", nominal=10, A=found, B=10)

    runs = [ccv("V1", 7), run("S1", A=5, B=5), ccv("V2", 10), run("S2", A=5, B=6)]
    assert letters(judged(method(criteria="sw846-8260d", names="AB"), *runs), "B") == {"S1": "R", "S2": ""}
