import json
from random import Random
from typing import get_args

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace
from pytest import approx

from labcal.engine import Evaluation, InputError, Method, PeakTable, evaluate, working
from labcal.engine.labels import MODELS, ORIGINS, WEIGHTINGS
from labcal.engine.quantitation import Quantitation
from labcal.engine.trace import trace
from tests.support.curves import WITH_IS, every_addition, every_kind, external, injected, method_of, standards, table_of

quick = settings(max_examples=40, derandomize=True, deadline=None, database=None)
X = np.array([1.0, 2, 5, 10, 20, 50])


def by_cell(evaluation):
    return {(result.run, result.compound): result for result in evaluation.results}


@pytest.mark.parametrize("batch", [every_kind, every_addition])
@pytest.mark.parametrize("seed", [1, 2])
def test_not_one_bit_depends_on_the_order_of_rows_or_of_compounds(batch, seed):
    method, table = batch()

    def shuffled(items):
        return tuple(Random(seed).sample(items, len(items)))

    before = evaluate(method, table)
    reordered = method.model_copy(update={"compound": shuffled(method.compound)})
    after = evaluate(reordered, PeakTable(shuffled(table.runs), shuffled(table.peaks)))

    assert by_cell(after) == by_cell(before)
    assert {(c.compound, c.series): c.points for c in after.curves} == {
        (c.compound, c.series): c.points for c in before.curves
    }


@pytest.mark.parametrize("batch", [every_kind, every_addition])
@pytest.mark.parametrize(("unit", "gain"), [(1e-9, 1), (1e6, 1e-7), (1e-3, 1e9)])
def test_results_do_not_depend_on_units(batch, unit, gain):
    method, table = batch()
    described = method.model_dump()
    described["compound"][0]["concentration"] *= unit
    peaks = tuple(replace(p, area=p.area * gain, nominal=p.nominal and p.nominal * unit) for p in table.peaks)

    before, after = evaluate(method, table), evaluate(Method(**described), replace(table, peaks=peaks))

    for old, new in zip(before.results, after.results, strict=True):
        assert new.status == old.status
        for field in ("concentration", "standard_error"):
            value = getattr(old, field)
            assert getattr(new, field) == (None if value is None else approx(value * unit, rel=1e-6, abs=1e-9 * unit))
    for old, new in zip(before.curves, after.curves, strict=True):
        assert new.quantification_limit == (
            old.quantification_limit and approx(old.quantification_limit * unit, abs=0, rel=1e-6)
        )


@quick
@given(bend=st.floats(-0.008, 0.05), twist=st.floats(0, 1e-4), sign=st.sampled_from([1, -1]), x=st.floats(0.5, 55))
@pytest.mark.parametrize("model", ["linear", "quadratic", "cubic", "power", "michaelis_menten"])
def test_solving_inverts_each_curve(model, bend, twist, sign, x):
    def response(at):
        if model == "power":
            return 70 * at ** (sign * (1 + 10 * bend))
        if model == "michaelis_menten":
            return 900 + sign * 800 * at / (30 + 1000 * bend + at)
        return 1e3 + sign * (at + bend * at**2 * (model != "linear") + twist * at**3 * (model == "cubic"))

    _, (sample,) = external(X, response(X), response(x), model=model)
    assert sample.concentration == approx(x, rel=1e-8)


@quick
@given(
    seed=st.integers(0, 999), curve=st.sampled_from([{"model": "average_rf"}, {"origin": "force", "weighting": "1/x2"}])
)
def test_on_straight_lines_through_the_origin_the_nonlinear_mode_is_the_ratio_mode(seed, curve):
    random = np.random.default_rng(seed)
    volumes = random.uniform(0.5, 1.5, len(X))
    runs = standards(X, 40 * X * volumes * random.normal(1, 0.05, len(X)), (900 * volumes).tolist())
    runs += [
        injected(f"I{c}", "is_calibration", nominals={"IS": c}, IS=90 * c * random.normal(1, 0.05)) for c in (3, 9, 20)
    ]
    table = table_of(*runs, injected("S", A=random.uniform(50, 1500), IS=random.uniform(500, 1300), dilution=3))
    ratio, nonlinear = (
        evaluate(method_of(*WITH_IS, quantitation=mode, curve=curve), table)
        for mode in ("internal", "internal_nonlinear")
    )
    assert nonlinear.results[-1].concentration == approx(ratio.results[-1].concentration, rel=1e-10)


def awkward_batch(random):
    areas = random.choice([[None, 0, 1, 1, 7.5, -3, 1e-300, 1e99, 2e4], [None, 5, 5, 5], [11, 25, 31, 48, 52, 77]])
    amounts = random.choice([[0, 1, 1, 2, 1e-200, 1e90], [0, 1, 2, 3, 4, 5]])
    types = random.choice([["calibration"] * 4 + ["is_calibration", "sample", "ccv"], ["addition"] * 5 + ["sample"]])
    times = random.choice([[None], [None, 0, 5, 5.1], [1e99, 1e-300]])
    runs = [
        injected(
            f"R{number}",
            random.choice(types),
            parent=random.choice(["P", "P", "R0"]),
            nominals={"A": random.choice(amounts), "IS": random.choice([10, 10, 10, 10, *amounts[:3]])},
            rts={"A": random.choice(times), "IS": random.choice(times)},
            A=random.choice(areas),
            IS=random.choice([100, 101, 99, 100, 100, 100, *areas[:3]]),
        )
        for number in range(random.randrange(10))
    ]
    choices = {"model": MODELS, "origin": ORIGINS, "weighting": ["none"] * 4 + list(WEIGHTINGS)}
    curve = {key: random.choice(list(options)) for key, options in choices.items()}
    limits = {"is_deviation_max": 50, "r2_min": 0.99, "rsd_max": 20, "refit_max": 30, "ccv_max": 20}
    return method_of(
        *WITH_IS, curve=curve, limits=limits, quantitation=random.choice(get_args(Quantitation))
    ), table_of(*runs)


def test_awkward_numbers_give_a_status_or_a_refusal_and_never_a_nan():
    statuses = set()
    for seed in range(250):
        method, table = awkward_batch(Random(seed))
        try:
            evaluation = evaluate(method, table)
        except InputError:
            continue
        json.dumps([msgspec.to_builtins(evaluation), [trace(curve) for curve in evaluation.curves]], allow_nan=False)
        assert msgspec.json.decode(msgspec.json.encode(evaluation), type=Evaluation) == evaluation
        for result in evaluation.results:
            assert (result.concentration is not None) == (result.status in ("ok", "below_range", "above_range")), seed
            statuses.add(result.status)
        for curve in evaluation.curves:
            assert (curve.coefficients is None) == bool(curve.problem), seed
            assert working.for_curve(method, table, None, evaluation, curve.compound, curve.series)
        for result in evaluation.results[-1:]:
            assert working.for_result(method, table, None, evaluation, result.run, result.compound)
    assert len(statuses) == 8
