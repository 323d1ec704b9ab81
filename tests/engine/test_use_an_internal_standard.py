import numpy as np
import pytest
from msgspec.structs import replace
from pytest import approx

from labcal.engine import evaluate
from tests.support.curves import WITH_IS, injected, method_of, result_of, standards, table_of

X = np.array([2.0, 4, 8, 12, 16])
VOLUMES = np.array([0.8, 1.2, 1.0, 0.7, 1.1])
NONLINEAR = {"quantitation": "internal_nonlinear", "curve": {"model": "quadratic", "origin": "force"}}
PLATE = {"quantitation": "track_correction", "limits": {"is_deviation_max": 10}}


def target(quantity):
    return 500 * quantity - 8 * quantity**2


def standard(quantity):
    return 1000 * quantity - 20 * quantity**2


def bent_batch(own_runs=True):
    """Without noise; both samples hold 10 µg/L."""
    runs = [injected(f"I{c}", "is_calibration", nominals={"IS": c}, IS=standard(c)) for c in (4, 8, 12, 16) if own_runs]
    runs += standards(X, target(X * VOLUMES), standard(10 * VOLUMES).tolist())
    return runs + [
        injected(name, A=target(10 * f), IS=standard(10 * f)) for name, f in (("Small", 0.6), ("Large", 1.4))
    ]


@pytest.mark.parametrize(("axes", "point"), [("ratios", (0.2, 0.3)), ("concentration", (2, 3))])
def test_a_sample_is_read_by_its_ratio_and_its_own_amount_of_is(axes, point):
    sample = injected("S", A=900, IS=2000, nominals={"IS": 20}, rts={"A": 6, "IS": 5})
    table = table_of(*standards((2, 4), (300, 480), (1000, 800)), sample)
    evaluation = evaluate(method_of(*WITH_IS, is_axes=axes), table)
    first = evaluation.curves[0].points[0]
    assert (first.x, first.y, first.rf) == approx((*point, 1.5))
    assert (result_of(evaluation, "S").concentration, result_of(evaluation, "S").rrt) == approx((6, 1.2))


def test_a_missing_is_outranks_a_missing_peak_and_drops_a_standard():
    table = table_of(*standards((1, 2, 4), (10, 20, 40), (100, None, 100)), injected("S", A=None, IS=0))
    evaluation = evaluate(method_of(*WITH_IS), table)
    assert result_of(evaluation, "S").status == "no_internal_standard"
    assert [point.left_out for point in evaluation.curves[0].points] == [
        None,
        "The internal standard is missing.",
        None,
    ]


def test_an_is_without_an_amount_changes_no_result_and_is_warned_of():
    table = table_of(*standards((1, 2), (10, 20), (100, 100)), injected("S", A=30, IS=200))
    evaluation = evaluate(method_of({"name": "IS", "role": "internal_standard"}, WITH_IS[1]), table)
    assert result_of(evaluation, "S").concentration == approx(1.5)
    assert "No amount is given for IS" in evaluation.warnings[0]


def test_lithium_makes_sodium_over_four_times_as_precise():
    runs = standards((0.2, 0.5, 2, 5), (0.22, 0.53, 2.30, 5.00), (48, 47, 51, 46))
    evaluation = evaluate(method_of(*WITH_IS), table_of(*runs, injected("S", A=0.88, IS=48)))
    sample = result_of(evaluation, "S")
    assert (sample.concentration, sample.interval[1] - sample.concentration) == approx((0.81, 0.20), abs=0.005)
    assert evaluation.curves[0].benefit.gain == approx(0.2020 / 0.0464, rel=0.01)
    assert evaluation.curves[0].advice == ()


def test_an_is_that_trends_with_the_level_or_elutes_far_away_is_warned_of():
    runs = standards(X, 50 * X, (1000 - 20 * X).tolist(), rts={"A": 7.5, "IS": 5})
    evaluation = evaluate(method_of(*WITH_IS), table_of(*runs))
    benefit = evaluation.curves[0].benefit
    assert (benefit.trend, benefit.rrt) == approx((-100 * 280 / 832, 1.5))
    assert [word in " ".join(evaluation.warnings) for word in ("trends", "Far from")] == [True, True]
    assert "falls by 34 %" in evaluation.curves[0].advice[0]


def test_scatter_in_the_is_is_no_trend():
    evaluation = evaluate(method_of(*WITH_IS), table_of(*standards(X, 50 * X, (1000, 700, 1200, 650, 800))))
    assert abs(evaluation.curves[0].benefit.trend) > 15
    assert not evaluation.curves[0].benefit.trends


@pytest.mark.parametrize("known", [False, True])
def test_the_nonlinear_mode_is_exact_whatever_was_injected(known):
    own = {**WITH_IS[0], "coefficients": (0, 1000, -20) if known else None}
    evaluation = evaluate(method_of(own, WITH_IS[1], **NONLINEAR), table_of(*bent_batch(own_runs=not known)))
    own_curve, curve = evaluation.curves
    assert own_curve.coefficients == approx((0, 1000, -20))
    assert [point.shift for point in curve.points] == approx(VOLUMES)
    assert [result_of(evaluation, name).concentration for name in ("Small", "Large")] == approx([10, 10])


def test_the_is_curve_comes_from_the_standards_where_its_amount_varies():
    amounts = (14, 6, 10, 12, 8)
    runs = [
        injected(f"C{c}", "calibration", nominals={"A": c, "IS": i}, A=target(c), IS=standard(i))
        for c, i in zip(X.tolist(), amounts, strict=True)
    ]
    evaluation = evaluate(method_of(*WITH_IS, **NONLINEAR), table_of(*runs, *bent_batch()[-2:]))
    assert result_of(evaluation, "Large").concentration == approx(10)


def test_the_bias_of_the_plain_ratio_is_shown_and_the_ratio_mode_advises_the_nonlinear_one():
    table = table_of(*bent_batch())
    by_ratio = evaluate(method_of(*WITH_IS, curve=NONLINEAR["curve"]), table)
    biased = result_of(by_ratio, "Large").concentration
    compared = evaluate(method_of(*WITH_IS, **NONLINEAR), table).curves[1].ratio_comparison[-1]
    assert abs(biased - 10) > 0.3
    assert (compared.injected, compared.by_ratio, compared.bias) == approx((1.4, biased, 10 * (biased - 10)))
    assert any("internal_nonlinear" in warning for warning in by_ratio.warnings)


def test_a_bent_is_that_is_steady_draws_no_advice():
    runs = bent_batch()[:4] + standards(X, target(X), [standard(10)] * 5)
    assert evaluate(method_of(*WITH_IS), table_of(*runs)).warnings == ()


def test_the_errors_of_both_curves_add_in_quadrature():
    runs = bent_batch()
    for at, (_, peaks) in enumerate(runs[:9]):
        peaks[0] = replace(peaks[0], area=peaks[0].area * (1 + 0.01 * (-1) ** at))
    both = evaluate(method_of(*WITH_IS, **NONLINEAR), table_of(*runs))
    sample, (own_curve, curve) = result_of(both, "Small"), both.curves

    def relative(of, response):
        points = standards([point.x for point in of.points], [point.y for point in of.points])
        alone = evaluate(method_of(curve=NONLINEAR["curve"]), table_of(*points, injected("S", A=response))).results[-1]
        return alone.standard_error / alone.concentration

    expected = np.hypot(relative(curve, target(6)), relative(own_curve, standard(6)))
    assert sample.standard_error / sample.concentration == approx(expected)


def test_without_a_curve_for_the_is_the_compound_says_what_is_needed():
    evaluation = evaluate(method_of(*WITH_IS, **NONLINEAR), table_of(*bent_batch(own_runs=False)))
    assert "IS calibration runs" in evaluation.curves[1].problem
    assert result_of(evaluation, "Small").status == "no_curve"


def plate(sample_is, **settings):
    runs = standards((100, 200), (0.3519, 0.6), (102.55, 97.45))
    return evaluate(method_of(*WITH_IS, **PLATE, **settings), table_of(*runs, injected("S", A=0.5, IS=sample_is)))


@pytest.mark.parametrize(("correction", "corrected"), [("subtract", 0.34293), ("divide", 0.34315)])
def test_a_track_is_corrected_by_its_deviation_from_the_calibration_tracks(correction, corrected):
    evaluation = plate(110, correction=correction)
    table, first = evaluation.track_correction, evaluation.track_correction.peaks[0]
    assert (table.mean_area, table.failed) == (approx(100), False)
    assert [track.area_deviation for track in table.tracks] == approx([0.0255, -0.0255, 0.1])
    assert (first.measured, first.measured + first.correction, first.corrected) == approx(
        (0.3519, corrected, corrected), abs=1e-5
    )
    assert evaluation.curves[0].points[0].y == first.corrected
    assert "correction was applied" in evaluation.notes[0]


def test_one_track_too_far_off_withholds_every_result():
    evaluation = plate(89.9)
    assert {(each.status, each.concentration, each.interval) for each in evaluation.results} == {
        ("withheld", None, None)
    }
    assert evaluation.verdict == "rejected"
