from datetime import date

import pytest

from labcal.engine import Context
from labcal.engine.context import Lot
from tests.support._judging import judged, method, run

BAD_TOP = {"A": (1, 2, 5, 10, 8)}
WITHOUT_TOP = {"A": {"exclude": [{"run": "C5", "reason": "saturated"}]}}


def asked(evaluation):
    assert evaluation.verdict == "accepted"
    assert all(question.sentence.endswith("?") for question in evaluation.questions)
    return [(question.screen, question.runs) for question in evaluation.questions]


def test_an_ordinary_batch_raises_no_question():
    runs = [
        run("Rinse", "blank", hour=-1, is_area=0),
        run("S1", hour=3, A=3.3, peak={"manual": True}),
        run("S2", is_area=0),
    ]
    assert asked(judged(method(), *runs)) == []


def test_two_runs_with_identical_responses():
    runs = [run(name, A=3.217, is_area=area) for name, area in (("S1", 1013), ("S2", 1014), ("S3", 1013))]
    assert asked(judged(method(), *runs)) == [("identical_runs", ("S1", "S3"))]


@pytest.mark.parametrize(("minutes", "overlaps"), [(0, True), (4.9, True), (5, False)])
def test_a_run_that_starts_before_the_last_peak_of_the_one_ahead(minutes, overlaps):
    evaluation = judged(method(), run("S1", hour=3, A=3), run("S2", hour=3 + minutes / 60, A=4))
    assert asked(evaluation) == [("times", ("S1", "S2"))] * overlaps


def test_a_sample_that_precedes_its_calibration():
    assert asked(judged(method(), run("S", hour=-2, A=3))) == [("times", ("S",))]


def test_a_standard_injected_after_samples():
    evaluation = judged(method(), run("S", A=3), run("Again", "calibration", nominal=5, A=5.1))
    assert asked(evaluation) == [("late_standard", ("Again",))]


def test_hand_integration_in_qc():
    evaluation = judged(method(), run("V", "ccv", nominal=5, A=5.1, peak={"manual": True}))
    assert asked(evaluation) == [("manual_integration", ("V",))]


def test_an_exclusion_is_questioned_only_where_the_compound_would_fail_without_it():
    described = method({"rsd_max": 20}, own=WITHOUT_TOP)
    evaluation = judged(described, **BAD_TOP)
    assert asked(evaluation) == [("exclusion", ("C5",))]
    assert "30.5 % against ≤ 20 %" in evaluation.questions[0].sentence  # RFs of 1, 1, 1, 1 and 0.4
    assert asked(judged(described)) == []


@pytest.mark.parametrize(("stated", "differs"), [(3.333, False), (3.5, True)])
def test_a_true_concentration_that_is_not_the_methods(stated, differs):
    evaluation = judged(method(levels={"Mid": 10 / 3}), run("V", "ccv", level="Mid", nominal=stated, A=3.4))
    assert asked(evaluation) == [("nominal", ("V",))] * differs


@pytest.mark.parametrize(("day", "expired"), [(1, True), (2, False), (3, False)])
def test_a_lot_is_good_through_its_last_day(day, expired):
    evaluation = judged(method(), context=Context(lots=(Lot("Mix 7", date(2026, 3, day)), Lot("Undated"))))
    assert [screen for screen, _ in asked(evaluation)] == ["expired_lot"] * expired
