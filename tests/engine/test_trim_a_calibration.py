"""Six levels whose RFs are given, so that each RSD can be worked out by hand."""

import pytest

from labcal.engine import evaluate
from labcal.engine.method import Method
from labcal.engine.peaks import Peak, PeakTable, Run
from labcal.engine.trimming import Trimming, smallest_trimmings

LEVELS = {"L1": 1, "L2": 2, "L3": 5, "L4": 10, "L5": 20, "L6": 50}


def proposed(factors, *, same_fit=False, lloq=None, **limits):
    compound = {"name": "Benzene", "lloq": lloq}
    limits = {"rsd_max": 10, "min_levels": 4} | limits
    method = Method(name="M", curve={"model": "average_rf"}, levels=LEVELS, limits=limits, compound=[compound])
    runs = tuple(Run(level, type="calibration", level=level) for level in LEVELS)
    table = PeakTable(
        runs, tuple(Peak(n, "Benzene", rf * c) for (n, c), rf in zip(LEVELS.items(), factors, strict=True))
    )
    return smallest_trimmings(method, table, evaluate(method, table), same_fit=same_fit)


@pytest.mark.parametrize(
    ("factors", "runs", "lloq", "highest"),
    [
        ((1, 1, 1, 1, 1, 0.5), ("L6",), 1, 20),
        ((2, 1, 1, 1, 1, 1), ("L1",), 2, 50),
        ((2, 1, 1, 1, 1, 0.5), ("L1", "L6"), 2, 20),
        ((2, 1.6, 1, 1, 1, 1), ("L1", "L2"), 5, 50),
        ((1.2, 1, 1, 1, 1, 0.8), ("L6",), 1, 20),  # 12.6 %; either end would do (8.6 %, 9.3 %), and this keeps the LLOQ
    ],
)
def test_the_fewest_levels_come_off_the_ends(factors, runs, lloq, highest):
    assert proposed(factors) == {"Benzene": Trimming(runs, "average_rf", "none", lloq, highest)}


def test_a_stated_lloq_above_the_lowest_standard_stays():
    assert proposed((2, 1, 1, 1, 1, 1), lloq=5)["Benzene"].lloq == 5


def test_nothing_is_proposed_for_a_curve_that_passes_or_from_the_middle_or_below_the_fewest_levels():
    assert proposed((1, 1, 1, 1, 1, 1.1)) == {}
    assert proposed((1, 1, 2, 1, 1, 1)) == {"Benzene": None}
    assert proposed((2, 1, 1, 1, 1, 0.5), min_levels=5) == {"Benzene": None}


def test_a_permitted_model_that_a_limit_tests_comes_before_any_trimming():
    on_a_line = [1 + 0.5 / c for c in LEVELS.values()]  # y = 0.5 + x; without L1 the RSD is 8.9 %
    trimmed = {"Benzene": Trimming(("L1",), "average_rf", "none", 2, 50)}
    assert proposed(on_a_line, r2_min=0.99) == {"Benzene": Trimming((), "linear", "none", 1, 50)}
    assert proposed(on_a_line, r2_min=0.99, same_fit=True) == trimmed
    assert proposed(on_a_line, r2_min=0.99, models=["average_rf"]) == trimmed
    assert proposed(on_a_line) == trimmed
