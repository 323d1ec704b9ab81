"""Seeded random batches, full of gaps, under every preset."""

import random

import msgspec
import pytest
from msgspec.structs import replace

from labcal.engine import Context, Evaluation, PeakTable, evaluate
from labcal.engine.context import LinkedResult, LinkedRun
from labcal.engine.peaks import RUN_TYPES, QualifierIon
from labcal.engine.presets import loading
from labcal.engine.rounding import check_value
from tests.support._judging import method, run, standards, table

NAMES = ("A", "B", "Sur")
MORE_LIMITS = {
    "rpd_max": 20,
    "vendor_max": 5,
    "rrt_max": 0.06,
    "ms_recovery": [70, 130],
    "qc_max": 15,
    "ccv_min_rf": True,
}
TYPES = [*(kind for kind in RUN_TYPES if kind not in ("calibration", "is_calibration")), "sample", "sample", "ccv"]


def random_case(seed):
    dice = random.Random(seed)
    pick = dice.choice

    def some_runs(most):
        return [
            run(
                f"R{n}",
                kind := pick(TYPES),
                nominal=pick([0, 5, 10] if kind == "addition" else [None, 0, 1, 10, 10]),
                is_area=pick([0, 300, 1000, 1000, 1100]),
                found={name: pick([0, -1, 0.3, 5, 10, 11, 500]) for name in NAMES if dice.random() < 0.9},
                rt={"A": pick([None, 4, 4.5])},
                peak={"reported": pick([None, 0, 5]), "ions": pick([(), (QualifierIon("Q", pick([None, 90])),)])},
                parent="Spiked" if kind == "addition" else pick([None, "R0", "R1", "Well", "Nobody"]),
                sample=pick([None, "Well"]),
                dilution=pick([1, 1, 10]),
                prep_batch=pick([None, "P"]),
            )
            for n in range(dice.randint(0, most))
        ]

    own = {
        "A": {"mdl": pick([None, 0.5]), "min_rf": pick([None, 0.9]), "model": pick(["linear", "quadratic", "power"])},
        "B": {"exclude": [{"run": f"C{n}", "reason": "test"} for n in dice.sample(range(1, 6), pick([0, 1, 5]))]},
    }
    described = method(
        pick([{}, MORE_LIMITS]), criteria=pick(loading.names()), names=NAMES, own=own, internal=dice.random() < 0.8
    )
    calibration = pick(
        [standards(NAMES, A=[pick([0, c, c, 1.4 * c]) for c in (1, 2, 5, 10, 20)]), standards(NAMES), []]
    )
    linked = tuple(
        LinkedRun("B-7", each, pick([(), (LinkedResult("A", "ok", 4, 10),), (LinkedResult("B", "not_detected"),)]))
        for each, _ in some_runs(3)
    )
    daily = dice.random() < 0.4
    peaks = table(*([] if daily else calibration), *some_runs(12))
    if dice.random() < 0.2:
        peaks = PeakTable(tuple(replace(each, acquired=None) for each in peaks.runs), peaks.peaks)
    last_ccv = table(run("R0", "ccv", nominal=10, A=pick([10, 20]))) if daily else None
    return described, peaks, Context(table(*calibration) if daily else None, last_ccv, linked)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(60))
def test_every_failure_is_explained_once_and_every_rejected_result_has_its_finding(seed):
    evaluation = evaluate(*random_case(seed))
    assert msgspec.json.decode(msgspec.json.encode(evaluation), type=Evaluation) == evaluation  # so no NaN

    findings, checks = evaluation.findings, evaluation.checks
    explained = sorted(place for finding in findings for place in finding.checks)
    assert explained == [place for place, check in enumerate(checks) if check.outcome != "pass"]
    assert len({finding.key for finding in findings}) == len(findings)
    assert not any("None" in finding.sentence or "nan" in finding.sentence.split() for finding in findings)
    assert (evaluation.verdict in ("rejected", "incomplete")) == any(finding.needs_deviation for finding in findings)

    rejecting = {at for f in findings if (f.outcome, f.consequence) == ("fail", "reject") for at in f.touches}
    assert {at for at, result in enumerate(evaluation.results) if "R" in result.qualifiers} <= rejecting
    assert all(result.qualifiers for result in evaluation.results if result.status in ("below_range", "above_range"))
    for check in checks:
        if check.outcome == "fail" and check.value is not None and check.limit[0] not in "<>":
            assert float(check_value(check, unit=False)) not in (check.low, check.high)
