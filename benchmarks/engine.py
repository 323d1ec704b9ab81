"""`evaluate` against a loop of statsmodels WLS and numpy.roots, and how it grows with the number of samples.

python benchmarks/engine.py
"""

import gc
import time
import tracemalloc
from collections.abc import Callable

import numpy as np
import statsmodels.api as sm
from scipy import stats

from labcal.demo.invent_sized import LEVELS, Sized, sized
from labcal.engine import evaluate
from labcal.engine.quantify import quantify

COMPOUNDS, SAMPLES = 200, 100


def ratios(batch: Sized) -> list[np.ndarray]:
    """Each target's response ratios. The baseline gets them ready made, and `evaluate` has to find them."""
    areas: dict[str, list[float]] = {}
    for peak in batch.table.peaks:
        areas.setdefault(peak.compound, []).append(peak.area or np.nan)
    targets = (compound for compound in batch.method.compound if compound.internal_standard)
    return [np.divide(areas[target.name], areas[target.internal_standard or ""]) for target in targets]


def baseline(responses: list[np.ndarray]) -> list[list[tuple[float, float]]]:
    """For each compound and sample, the concentration and the half width of its interval."""
    x = np.array(list(LEVELS.values())) / 10
    design, results = np.vander(x, 3, increasing=True), []
    for y in responses:
        fit = sm.WLS(y[: len(x)], design, weights=1 / x).fit()
        (c0, c1, c2), covariance, t = fit.params, fit.cov_params(), stats.t.ppf(0.975, fit.df_resid)
        own = []
        for response in y[len(x) :]:
            root = min(np.roots([c2, c1, c0 - response]).real, key=abs)
            g = np.array([1, root, root**2])
            own.append(
                (10 * root, 10 * t * np.sqrt(fit.scale * abs(root) + g @ covariance @ g) / abs(c1 + 2 * c2 * root))
            )
        results.append(own)
    return results


def seconds(*works: Callable[[], object]) -> list[float]:
    """The best CPU time of each. They take turns, so that a busy spell of the machine falls on all alike."""
    best = [np.inf] * len(works)
    for _ in range(5):
        for at, work in enumerate(works):
            turn_ends = time.process_time() + 0.5
            while time.process_time() < turn_ends:
                gc.collect()
                start = time.process_time()
                work()
                best[at] = min(best[at], time.process_time() - start)
    return best


def megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    batch, large = (sized(COMPOUNDS, len(LEVELS) + count, qc=False) for count in (SAMPLES, 10 * SAMPLES))
    checked = sized(COMPOUNDS, len(LEVELS) + SAMPLES)
    responses = ratios(batch)
    samples = evaluate(*batch).results[COMPOUNDS * len(LEVELS) :]
    ours = [
        (each.concentration, each.interval[1] - each.concentration)
        for each in samples
        if each.interval and each.concentration
    ]
    np.testing.assert_allclose(ours, np.array(baseline(responses)).transpose(1, 0, 2).reshape(-1, 2), rtol=1e-7)

    works = {
        "evaluate": lambda: evaluate(*batch),
        "  of which layout, fits and intervals": lambda: quantify(*batch),
        f"evaluate with {len(evaluate(*checked).checks)} checks as well": lambda: evaluate(*checked),
    }
    loop, *ours_spent = seconds(lambda: baseline(responses), *works.values())
    print(f"{COMPOUNDS} compounds × {len(LEVELS)} levels × {SAMPLES} samples, 1/x quadratic, intervals (same results)")
    print(f"  {'statsmodels WLS and numpy.roots':<44}{1000 * loop:8.1f} ms")
    for name, spent in zip(works, ours_spent, strict=True):
        print(f"  {name:<44}{1000 * spent:8.1f} ms  {loop / spent:5.1f} times as fast")

    times = seconds(lambda: evaluate(*batch), lambda: evaluate(*large))
    memory = [megabytes(lambda each=each: evaluate(*each)) for each in (batch, large)]
    print("Ten times the samples")
    print(f"  time    {1000 * times[0]:7.1f} → {1000 * times[1]:7.1f} ms  {times[1] / times[0]:5.1f} times")
    print(f"  memory  {memory[0]:7.1f} → {memory[1]:7.1f} MB  {memory[1] / memory[0]:5.1f} times")


if __name__ == "__main__":
    main()
