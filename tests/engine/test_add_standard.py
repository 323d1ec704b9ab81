import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from labcal.engine import InputError, evaluate
from labcal.engine.trace import trace
from tests.support.curves import WITH_IS, injected, method_of, result_of, standards, table_of

ADDED = np.array([0.0, 0, 2, 4, 6, 8])


def series(x, y, *others, dilution=1.0, **compound):
    runs = standards(x, y, type="addition", parent="River", dilution=dilution)
    evaluation = evaluate(method_of({"name": "A", **compound}), table_of(*runs, *others))
    return evaluation.curves[-1], result_of(evaluation, "River"), evaluation


def test_the_amount_is_where_the_line_meets_zero_with_the_textbooks_error():
    y = np.array([31, 29, 52, 69, 91, 109])
    line = stats.linregress(ADDED, y)
    s = np.sqrt(((y - line.intercept - line.slope * ADDED) ** 2).sum() / 4)
    error = s / line.slope * np.sqrt(1 / 6 + y.mean() ** 2 / line.slope**2 / ((ADDED - ADDED.mean()) ** 2).sum())

    curve, result, evaluation = series(ADDED, y, dilution=5)

    assert (result.concentration, result.standard_error) == approx((5 * line.intercept / line.slope, 5 * error))
    assert (curve.series, result.status, evaluation.verdict) == ("River", "ok", "accepted")
    plotted = trace(curve)
    assert (plotted.x[0], plotted.y[0], plotted.x[-1]) == approx((-line.intercept / line.slope, 0, 8))


@pytest.mark.parametrize("origin", ["ignore", "force"])
@pytest.mark.parametrize("first", [0, 2])
@pytest.mark.parametrize("model", ["quadratic", "cubic", "michaelis_menten"])
def test_a_bent_response_gives_back_the_true_amount(model, first, origin):
    total = ADDED[first:] + 3
    y = 900 * total / (40 + total) if model == "michaelis_menten" else 100 * total - 2 * total**2
    _, result, evaluation = series(ADDED[first:], y, model=model, origin=origin)
    assert result.concentration == approx(3)
    assert [each.concentration for each in evaluation.results[:-1]] == approx(total)


def test_a_forced_origin_pins_the_curve_to_the_unspiked_runs():
    curve, result, _ = series((0, 0, 1, 2), (9, 11, 21, 29), origin="force")
    assert curve.coefficients == approx((10, (11 + 2 * 19) / 5))
    assert (result.concentration, curve.addition.fixed) == (approx(10 / 9.8), True)


def test_the_interval_of_a_pinned_curve_covers_the_truth():
    names = [str(trial) for trial in range(400)]
    areas = 10 * (ADDED + 3) + np.random.default_rng(3).standard_normal((len(names), len(ADDED)))
    runs = [
        injected(
            f"R{at}",
            "addition",
            parent="River",
            nominals=dict.fromkeys(names, added),
            **dict(zip(names, column, strict=True)),
        )
        for at, (added, column) in enumerate(zip(ADDED.tolist(), areas.T.tolist(), strict=True))
    ]
    results = evaluate(method_of(*({"name": n} for n in names), curve={"origin": "force"}), table_of(*runs)).results
    covered = [each.interval[0] <= 3 <= each.interval[1] for each in results if each.run == "River"]
    assert np.mean(covered) == approx(0.95, abs=0.025)


def test_a_clean_sample_is_slightly_negative_and_not_the_far_root():
    x = ADDED[2:]
    _, result, _ = series(x, 100 * (x - 0.01) - (x - 0.01) ** 2, model="quadratic")
    assert (result.concentration, result.status) == (approx(-0.01), "below_range")


def test_the_power_convention_is_shown_beside_the_true_amount_with_advice():
    y = 50 * (ADDED + 3) ** 0.8
    line = stats.linregress(np.log(ADDED[2:]), np.log(y[2:] - y[0]))
    curve, result, evaluation = series(ADDED, y, model="power")
    assert result.concentration == approx((y[0] / np.exp(line.intercept)) ** (1 / line.slope))
    assert curve.addition.x0 == approx(3)
    assert "gives 3.000 µg/L" in result.note
    assert curve.advice[0] in evaluation.warnings[0]


def test_a_straight_response_draws_no_advice_about_the_power_convention():
    curve, result, _ = series(ADDED[2:], 10 * (ADDED[2:] + 3), model="power")
    assert (result.concentration, curve.addition.x0, curve.advice) == (approx(3), approx(3), ())


def test_an_is_evens_out_the_injections():
    volumes = np.array([1, 0.8, 1.2, 0.9, 1.1, 0.7])
    runs = standards(ADDED, 10 * (ADDED + 3) * volumes, (500 * volumes).tolist(), type="addition", parent="River")
    assert result_of(evaluate(method_of(*WITH_IS), table_of(*runs)), "River").concentration == approx(3)


def test_a_series_in_mixed_dilutions_or_with_one_level_has_no_curve():
    odd = injected("Odd", "addition", parent="River", dilution=2, nominals={"A": 9}, A=120)
    curve, result, _ = series(ADDED, 10 * (ADDED + 3), odd)
    assert (result.status, "one dilution" in curve.problem) == ("no_curve", True)
    assert series((0, 0), (29, 31))[1].status == "no_curve"


def test_a_sample_outside_every_series_is_named_in_a_warning():
    _, _, evaluation = series(ADDED, 10 * (ADDED + 3), injected("Lake", A=50))
    assert result_of(evaluation, "Lake").status == "no_curve"
    assert "no result: Lake." in evaluation.warnings[0]


def test_an_addition_without_a_parent_is_refused():
    with pytest.raises(InputError, match=r"C1.*needs a parent"):
        evaluate(method_of(), table_of(*standards((0, 1), (1, 2), type="addition")))


def test_x0_has_the_interval_of_its_own_fit():
    y = 50 * (ADDED + 3) ** 0.8 + np.array([1, -1, 2, -1.5, 0.5, -1])
    (*_, x0), covariance = optimize.curve_fit(lambda x, a, b, x0: a * (x + x0) ** b, ADDED, y, (50, 0.8, 3))
    half = stats.t.ppf(0.975, 3) * np.sqrt(covariance[2, 2])
    curve, result, _ = series(ADDED, y, model="power")
    assert curve.addition.x0_interval == approx((x0 - half, x0 + half), rel=1e-4)
    assert (result.interval, f"± {half:.2g} at 95 %" in result.note) == (None, True)


def test_a_series_whose_amount_of_is_varies_is_fitted_against_the_concentration():
    runs = [
        injected(f"R{at}", "addition", parent="River", nominals={"A": x, "IS": amount}, A=10 * (x + 3), IS=50 * amount)
        for at, (x, amount) in enumerate(((0, 10), (2, 20), (4, 5), (6, 10)))
    ]
    assert result_of(evaluate(method_of(*WITH_IS), table_of(*runs)), "River").concentration == approx(3)
    beside_standards = evaluate(method_of(*WITH_IS), table_of(*standards((1, 2), (10, 20), (500, 500)), *runs))
    assert "Set the IS axes" in beside_standards.curves[-1].problem


def test_a_response_that_shrinks_with_the_additions_is_not_read_as_a_clean_sample():
    curve, result, evaluation = series((0, 2, 4), (120, 100, 80))
    assert (result.status, evaluation.verdict, "shrinks" in curve.problem) == ("no_curve", "rejected", True)
    assert series((0, 2, 4), (-30, -50, -70))[1].concentration == approx(3)  # a detector whose peaks point down
