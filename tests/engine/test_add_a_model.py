"""CONTRIBUTING.md's "Add a curve model", followed for y = a + b·√x."""

from typing import get_args

import numpy as np
import pytest
from pytest import approx

from labcal.engine import evaluate
from labcal.engine.models import MODELS
from labcal.engine.models.regression import Regression, least_squares
from labcal.engine.quantitation import Quantitation, mode_of
from labcal.engine.trace import trace
from labcal.engine.working import for_curve, for_result
from labcal.engine.working.steps import said
from labcal.presentation.text import equation
from labcal.reports.workbook import workbook
from tests.support.curves import injected, method_of, standards, table_of
from tests.support.reports import unzip


class SquareRoot(Regression):
    label, formula = "Square root", "y = a + b·√x"
    levels, origins = 2, ("ignore",)
    symbols = "a", "b"
    expression, slope_formula = "a + b · √(x)", "b / (2 · √(x̂))"
    inverse, solvable = "((y − a) / b)²", "(y − a) / b >= 0"
    sheet_axes, sheet_expression = ("√(x)", "y"), "a + b · x"

    def estimate(self, x, y, weights, forced, problems):
        return *least_squares(np.stack([np.ones(x.shape), np.sqrt(x)], axis=2), y, weights), 2

    def value(self, fit, x):
        return fit.columns[0] + fit.columns[1] * np.sqrt(x)

    def solve(self, fit, y):
        root = (y - fit.columns[0]) / fit.columns[1]
        return np.where(root >= 0, root**2, np.nan)

    def slope(self, fit, x):
        return fit.columns[1] / (2 * np.sqrt(x))

    def gradient(self, fit, x):
        return [np.ones(x.shape), np.sqrt(x)]

    def fault(self, given):
        return None if len(given) == 2 and given[1] else "the coefficients are [a, b], with b other than zero"

    def fit_steps(self, curve):
        return [said("Fit", "a straight line against √x")]

    def equation(self, curve, shown):
        return "y = {} + {}·√x".format(*map(shown, curve.coefficients))

    def sheet_coefficients(self, forced):
        return {"a": "t0", "b": "t1"}


def with_model(name):
    """Unvalidated, since the method file's choices were fixed when the registry was imported."""
    method = method_of()
    return method.model_copy(update={"curve": method.curve.model_copy(update={"model": name})})


TABLE = table_of(*standards((1, 4, 9, 16), (16, 24, 34, 46)), injected("S", A=30))  # 5 + 10·√x, off by +1 −1 −1 +1


def test_a_model_in_the_registry_is_fitted_worked_out_drawn_and_exported(monkeypatch):
    monkeypatch.setitem(MODELS, "square_root", SquareRoot())
    method = with_model("square_root")
    evaluation = evaluate(method, TABLE)
    record, (curve,), result = (method, TABLE, None, evaluation), evaluation.curves, evaluation.results[-1]

    assert (curve.coefficients, curve.r2, result.concentration) == (approx((5, 10)), approx(1 - 4 / 504), approx(6.25))
    assert result.standard_error == approx((4 / 2 * (1 + 1 / 4)) ** 0.5 / 2)  # at the centre, where the slope is 2
    assert equation(curve) == "y = 5.00000 + 10.0000·√x" and trace(curve).y[-1] == approx(45)
    assert "((30 − 5) / 10)²" in [step.numbers for step in for_result(*record, "S", "A")]
    assert "a straight line against √x" in [step.value for step in for_curve(*record, "A")]
    assert any(b"SQRT(E2)" in sheet for sheet in unzip(workbook(*record, "Test")).values())


def test_what_is_not_in_a_registry_is_an_error():
    with pytest.raises(KeyError, match="square_root"):
        evaluate(with_model("square_root"), TABLE)
    with pytest.raises(ImportError, match="by_weight"):
        evaluate(method_of().model_copy(update={"quantitation": "by_weight"}), TABLE)
    assert all(mode_of(name).label for name in get_args(Quantitation))
