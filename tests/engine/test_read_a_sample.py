import numpy as np
import pytest
from pytest import approx
from scipy import stats

from labcal.engine import Context, evaluate
from labcal.engine.trace import trace
from tests.support.curves import WITH_IS, every_kind, external, injected, method_of, result_of, standards, table_of

X = np.array([1.0, 2, 5, 10, 20, 40])


def test_the_range_includes_its_ends_and_a_result_may_be_negative():
    _, samples = external((1, 2, 4), (15, 25, 45), 15, 45, 14, 46, 2, 0, None)
    assert [each.status for each in samples] == [
        "ok", "ok", "below_range", "above_range", "below_range", "not_detected", "not_detected",
    ]  # fmt: skip
    assert samples[4].concentration == approx(-0.3)


def test_the_range_is_judged_before_dilution():
    table = table_of(*standards((1, 2, 4), (10, 21, 40)), injected("S", A=30), injected("D", A=30, dilution=50))
    plain, diluted = evaluate(method_of(), table).results[-2:]
    assert diluted.status == "ok"
    assert (diluted.concentration, diluted.standard_error) == approx(
        (50 * plain.concentration, 50 * plain.standard_error)
    )


def test_above_the_summit_of_a_parabola_there_is_no_solution():
    curve, (near, summit, above) = external(X, 100 * X - X**2, 2475, 2500, 2501, model="quadratic")
    assert (near.concentration, summit.concentration) == approx((45, 50), rel=1e-6)
    assert (above.status, above.concentration, curve.monotonic) == ("no_solution", None, True)


@pytest.mark.parametrize("model", ["quadratic", "cubic", "point_to_point"])
def test_a_curve_that_turns_is_read_on_the_branch_of_its_lowest_standard(model):
    curve, (sample, above) = external(X, 50 * X - X**2, 400, 700, model=model)
    assert (curve.monotonic, sample.concentration, above.status) == (False, approx(10), "no_solution")


def test_a_cubic_is_read_on_its_middle_branch_where_the_standards_lie_there():
    x = np.array([1.2, 1.6, 2, 2.4, 2.8])
    curve, (sample, beyond) = external(x, x**3 - 6 * x**2 + 9 * x + 5, 8.375, 9.5, model="cubic")
    assert (curve.monotonic, sample.concentration, beyond.status) == (True, approx(1.5), "no_solution")


@pytest.mark.parametrize("model", ["linear", "quadratic", "cubic"])
@pytest.mark.parametrize("slope", [731.0, -731.0])
def test_a_straight_line_costs_a_bent_model_no_digits(model, slope):
    _, samples = external(X, 9e4 + slope * X, 9e4 + slope * 0.3, 9e4 + slope * 77, model=model)
    assert [each.concentration for each in samples] == approx([0.3, 77], rel=1e-10)


def test_point_to_point_joins_the_means_and_extends_its_ends():
    x, y = (1, 1, 2, 4), (11, 13, 20, 30)
    assert [s.concentration for s in external(x, y, 8, 25, 35, model="point_to_point")[1]] == approx([0.5, 3, 5])
    _, (forced,) = external(x, y, 8, model="point_to_point", origin="force")
    assert (forced.concentration, forced.interval) == (approx(2 / 3), None)


def test_a_saturation_curve_never_reaches_its_plateau():
    _, (half, over) = external(X, 80 * X / (15 + X), 40, 81, model="michaelis_menten", origin="force")
    assert (half.concentration, over.status) == (approx(15), "no_solution")


def test_the_interval_of_a_straight_line_is_the_textbooks():
    y = np.array([12, 19, 53, 98, 207, 396])
    line = stats.linregress(X, y)
    s, found = np.sqrt(((y - line.intercept - line.slope * X) ** 2).sum() / 4), (150 - line.intercept) / line.slope
    error = s / line.slope * np.sqrt(1 + 1 / 6 + (found - X.mean()) ** 2 / ((X - X.mean()) ** 2).sum())
    _, (sample,) = external(X, y, 150)
    assert sample.standard_error == approx(error)
    assert sample.interval == approx(stats.t.interval(0.95, 4, found, error))


def test_an_exact_fit_has_no_uncertainty():
    _, (sample,) = external((1, 3), (10, 28), 19)
    assert (sample.concentration, sample.standard_error, sample.interval) == (approx(2), None, None)


@pytest.mark.parametrize(
    ("choice", "sd"),
    [
        ({}, lambda x: 3 + 0 * x),
        ({"weighting": "1/x"}, lambda x: 1.5 * x**0.5),
        ({"weighting": "1/x2"}, lambda x: 2 * x),
        ({"weighting": "1/y2"}, lambda x: 2 * x),
        ({"model": "quadratic"}, lambda x: 3 + 0 * x),
        ({"model": "quadratic", "weighting": "1/x"}, lambda x: 1.5 * x**0.5),
        ({"model": "average_rf"}, lambda x: 2 * x),
        ({"model": "power"}, lambda x: 2 * x),
    ],
)
def test_95_percent_intervals_cover_the_truth_at_every_level(choice, sd):
    trials, truths = 1500, np.array([1.5, 12, 35])
    x = np.concatenate([X, truths])
    bend = -0.3 * x**2 * (choice.get("model") == "quadratic")
    areas = 100 * x + bend + sd(x) * np.random.default_rng(11).standard_normal((trials, len(x)))
    names = [str(trial) for trial in range(trials)]
    runs = [
        injected(
            f"R{at}", *(["calibration"] if at < len(X) else []), level=str(at), **dict(zip(names, column, strict=True))
        )
        for at, column in enumerate(areas.T.tolist())
    ]
    method = method_of(*({"name": name} for name in names), curve=choice, levels={str(at): c for at, c in enumerate(X)})

    results = evaluate(method, table_of(*runs)).results[len(X) * trials :]

    low, high = np.array([each.interval for each in results]).reshape(3, trials, 2).T
    assert ((low <= truths) & (truths <= high)).mean(axis=0) == approx([0.95] * 3, abs=0.02)


def test_a_daily_batch_is_read_from_the_earlier_calibration_whose_runs_get_no_results():
    earlier = table_of(*standards((1, 2), (100, 200), (1000, 1000)), injected("S", A=1, IS=1000))
    evaluation = evaluate(method_of(*WITH_IS), table_of(injected("S", A=75, IS=500)), Context(calibration=earlier))
    assert [(each.run, each.concentration) for each in evaluation.results] == [("S", approx(1.5))]


def test_a_surrogate_at_one_level_is_an_average_rf_without_a_range():
    surrogate = {"name": "A", "role": "surrogate", "concentration": 5, "added_after_dilution": True}
    table = table_of(*standards((5, 5), (49, 51)), injected("S", A=70, dilution=10))
    evaluation = evaluate(method_of(surrogate, curve={"model": "quadratic"}), table)
    assert evaluation.curves[0].model == "average_rf"
    assert (result_of(evaluation, "S").concentration, result_of(evaluation, "S").status) == (approx(7), "ok")


def test_the_plotted_curve_passes_through_each_result_and_its_band_is_the_interval():
    evaluation = evaluate(*every_kind())
    for curve in evaluation.curves[1:]:
        result = result_of(evaluation, "Mid", curve.compound)
        line = trace(curve, result.x * (1 - 1e-5), result.x * (1 + 1e-5), steps=3)
        assert line.y[1] == approx(result.y), curve
        assert bool(line.low) == (result.interval is not None)
        if line.low and curve.quantitation != "internal_nonlinear":
            slope = (line.y[2] - line.y[0]) / (line.x[2] - line.x[0])
            half = (line.high[1] - line.low[1]) / 2 / slope / result.x
            assert half == approx(result.interval[1] / result.concentration - 1, rel=1e-2), curve
