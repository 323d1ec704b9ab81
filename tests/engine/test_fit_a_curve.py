from fractions import Fraction

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from labcal.engine import evaluate
from labcal.engine.t_distribution import t_quantile
from tests.support.curves import external, injected, method_of, standards, table_of

X = (1, 2, 5, 10, 20, 50, 100)
Y = (113, 208, 531, 1009, 2035, 4790, 9120)


def exact_fit(x, y, weights, powers):
    """The normal equations in rational arithmetic."""
    points = [tuple(map(Fraction, point)) for point in zip(x, y, weights, strict=True)]
    rows = [
        [sum(w * u ** (i + j) for u, _, w in points) for j in powers] + [sum(w * v * u**i for u, v, w in points)]
        for i in powers
    ]
    for at in range(len(rows)):
        pivot = rows[at] = [value / rows[at][at] for value in rows[at]]
        rows = [row if row is pivot else [a - row[at] * b for a, b in zip(row, pivot, strict=True)] for row in rows]
    return [0.0] * powers[0] + [float(row[-1]) for row in rows]


@pytest.mark.parametrize("origin", ["ignore", "force", "include"])
@pytest.mark.parametrize("weighting", ["none", "1/x", "1/x2", "1/y", "1/y2"])
@pytest.mark.parametrize(("model", "degree"), [("linear", 1), ("quadratic", 2), ("cubic", 3)])
def test_a_polynomial_minimises_the_weighted_squares(model, degree, weighting, origin):
    power = {"none": 0, "1/x": 1, "1/y": 1}.get(weighting, 2)
    x, y, w = list(X), list(Y), [Fraction(1, value**power) for value in (Y if "y" in weighting else X)]
    if origin == "include":
        x, y, w = [*x, 0], [*y, 0], [*w, max(w)]
    expected = exact_fit(x, y, w, range(origin == "force", degree + 1))

    curve, _ = external(X, Y, model=model, weighting=weighting, origin=origin)

    assert curve.coefficients == approx(expected, rel=1e-11)
    y, w = np.array(y), np.array(w, dtype=float)
    residuals = y - np.polyval(expected[::-1], x)
    assert curve.r2 == approx(1 - w @ residuals**2 / (w @ (y - np.average(y, weights=w)) ** 2))
    assert curve.degrees_of_freedom == len(x) - degree - (origin != "force")
    assert curve.levels == 7


def test_six_decades_and_huge_areas_cost_no_digits():
    x = [10**power for power in range(7)]
    y = [91_000 * each - each**2 // 200 + 37 * (each % 7) for each in x]
    curve, _ = external(x, y, model="cubic", weighting="1/x")
    assert curve.coefficients[:3] == approx(exact_fit(x, y, [Fraction(1, each) for each in x], range(4))[:3], rel=1e-7)


def test_the_slope_through_the_origin_is_nists_certified_one():
    curve, _ = external(range(60, 71), range(130, 141), origin="force")
    assert curve.coefficients == approx((0, 2.07438016528926), rel=1e-13)
    assert curve.residual_sd == approx(3.56753034006338, rel=1e-13)


def test_an_average_rf_gives_its_rsd_as_its_rse():
    curve, (sample,) = external((1, 10, 100), (0.8, 10, 120), 50, model="average_rf")
    assert (curve.mean_rf, curve.rsd, curve.rse, sample.concentration) == approx((1, 20, 20, 50))
    assert [point.error for point in curve.points] == approx([-20, 0, 20])


def test_the_rse_allows_for_the_coefficients():
    curve, _ = external((1, 1, 2, 2), (9, 11, 19, 21))
    assert curve.rse == approx(((100 + 100 + 25 + 25) / 2) ** 0.5)


def test_a_power_curve_is_a_line_on_log_axes():
    line = stats.linregress(np.log(X), np.log(Y))
    curve, _ = external(X, Y, model="power", weighting="1/x")
    assert (*curve.coefficients, curve.r2) == approx((np.exp(line.intercept), line.slope, line.rvalue**2))
    assert curve.weighting == "none"


def test_replicates_give_the_weights_of_one_over_s_squared():
    x, y = (1, 1, 2, 2, 4, 4), (9, 11, 19, 23, 36, 44)
    curve, _ = external(x, y, weighting="1/s2")
    weights = [Fraction(1, variance) for variance in (2, 2, 8, 8, 32, 32)]
    assert curve.coefficients == approx(exact_fit(x, y, weights, range(2)))


@pytest.mark.parametrize(("origin", "start"), [("force", (4e4, 300)), ("ignore", (4e4, 300, 0))])
def test_a_saturation_curve_matches_a_general_optimiser(origin, start):
    def model(x, a, b, c=0):
        return a * x / (b + x) + c

    x = np.array(X, dtype=float)
    expected, covariance = optimize.curve_fit(model, x, Y, start, sigma=np.sqrt(x), xtol=1e-14, ftol=1e-14)
    curve, _ = external(X, Y, model="michaelis_menten", origin=origin, weighting="1/x")
    assert curve.coefficients[: len(start)] == approx(expected, rel=1e-5)
    assert np.array(curve.covariance)[: len(start), : len(start)] == approx(covariance, rel=1e-3)


def test_a_standard_at_zero_is_a_point_of_an_unweighted_line_even_without_a_peak():
    curve, _ = external((0, 1, 2), (None, 12, 18))
    assert curve.coefficients == approx((1, 9))
    assert (curve.points[0].used, curve.points[0].y, curve.levels, curve.lowest) == (True, 0, 2, 1)


@pytest.mark.parametrize("choice", [{"weighting": "1/x"}, {"model": "average_rf"}, {"model": "power"}])
def test_a_standard_at_zero_is_shown_but_left_out_elsewhere(choice):
    curve, (sample,) = external((0, 1, 2), (5, 10, 20), 15, **choice)
    assert not curve.points[0].used
    assert sample.concentration == approx(1.5)


def test_an_excluded_standard_keeps_its_error_and_its_reason_and_narrows_the_range():
    curve, (sample,) = external((1, 2, 4), (10, 20, 30), 25, exclude=[{"run": " c3", "reason": "Saturated"}])
    last = curve.points[-1]
    assert (last.used, last.left_out, last.rf, last.error) == (False, "Saturated", 7.5, approx(-25))
    assert (curve.highest, sample.status) == (2, "above_range")


def test_known_coefficients_without_standards_give_a_result_that_says_so():
    method = method_of({"name": "A", "coefficients": [0.85]})
    evaluation = evaluate(method, table_of(injected("S", A=17)))
    (result,) = evaluation.results
    assert (result.concentration, result.status, result.interval) == (approx(20), "ok", None)
    assert "no calibrated range" in result.note
    assert "no calibrated range" in evaluation.notes[0]


@pytest.mark.parametrize(
    ("x", "y", "choice", "reason"),
    [
        ((5, 5, 9, 9), (49, 51, 88, 92), {"model": "quadratic"}, "needs 3 levels and has 2"),
        ((1, 2, 3), (7, 7, 7), {}, "does not change"),
        ((1, 2, 3), (7, 7, 7), {"model": "average_rf"}, "does not change"),
        ((1, 2, 3), (7, 9, 7), {}, "does not change"),
        ((1, 2, 3), (None, None, None), {}, "no peak in any standard"),
        ((1, 2, 3), (10, 20, 31), {"weighting": "1/s2"}, "needs replicates"),
        ((1, 2, 3, 4), (1, 4, 9, 16), {"model": "michaelis_menten"}, "do not follow a saturation curve"),
        ((1, 1 + 1e-7, 1 + 2e-7, 1 + 3e-7), (1, 2, 4, 3), {"model": "cubic"}, "too close together"),
    ],
)
def test_a_compound_without_a_curve_says_why_and_spoils_no_other(x, y, choice, reason):
    runs = standards(x, y)
    for run, peaks in runs:
        peaks += injected(run.name, nominals={"B": peaks[0].nominal}, B=3 * peaks[0].nominal)[1]
    method = method_of({"name": "A", **choice}, {"name": "B", "model": "average_rf"})

    evaluation = evaluate(method, table_of(*runs, injected("S", A=8, B=6)))

    assert evaluation.curves[0].coefficients is None
    assert reason in evaluation.curves[0].problem
    assert (evaluation.results[-2].status, evaluation.results[-2].concentration) == ("no_curve", None)
    assert evaluation.results[-1].concentration == approx(2)


def test_the_limits_are_those_of_the_example_in_din_32645():
    y = (3060, 3522, 3707, 4280, 5058, 5510, 5703, 6205, 7156, 7178)
    curve, _ = external([step / 20 for step in range(1, 11)], y)
    limits = curve.decision_limit, curve.detection_limit, curve.quantification_limit
    assert limits == approx((0.0698, 0.1396, 0.212), abs=6e-5)
    assert external(X, Y, weighting="1/x")[0].decision_limit is None


@pytest.mark.parametrize("freedom", [1, 2, 3, 6, 29, 30, 501])
@pytest.mark.parametrize("probability", [0.6, 0.975, 0.99, 0.995])
def test_students_t_matches_scipy(probability, freedom):
    assert t_quantile(probability, freedom) == approx(stats.t.ppf(probability, freedom), rel=1e-10)


def test_a_compound_without_any_peak_is_told_of_once():
    (finding,) = evaluate(method_of({"name": "A"}), table_of(*standards([1, 2, 5], [None] * 3))).findings
    assert finding.sentence.startswith("There is no curve for A: it has no peak in any standard. This rejects")
