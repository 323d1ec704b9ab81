from typing import get_args

from labcal.engine.checks.registry import CHECKS
from labcal.engine.method import Model, Weighting
from labcal.reports import known_answers


def test_every_known_answer_is_found():
    outcomes = known_answers.run_problems()
    assert [outcome for outcome in outcomes if not outcome.passed] == []
    assert len(outcomes) > 100


def test_there_is_a_problem_for_every_check_model_and_weighting():
    problems = known_answers.problems()
    compounds = [compound for problem in problems for compound in problem["method"]["compound"]]
    assert {answer["check"] for problem in problems for answer in problem["answers"] if "check" in answer} == set(
        CHECKS
    )
    assert {compound.get("model", "linear") for compound in compounds} == set(get_args(Model))
    assert {compound.get("weighting", "none") for compound in compounds} == set(get_args(Weighting))


def test_a_wrong_answer_a_missing_row_and_a_crash_each_fail(monkeypatch):
    problem = known_answers.problems()[0]
    answers = [{"curve": "A", "rsd": 20.000001}, {"check": "ccv.clock", "outcome": "pass"}]
    monkeypatch.setattr(known_answers, "problems", lambda: [problem | {"answers": answers}, problem | {"method": {}}])
    assert [outcome.passed for outcome in known_answers.run_problems()] == [False] * 3


def test_an_installation_without_its_problems_fails(monkeypatch, tmp_path):
    monkeypatch.setattr(known_answers, "FIXTURES", tmp_path)
    assert [outcome.passed for outcome in known_answers.run_problems()] == [False]
