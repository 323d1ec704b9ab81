"""Control limits from a lab's own results, and the run rules of a Shewhart chart."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from labcal.engine.arrays import NOISE

FEWEST = 20  # results behind a lab's own limits (8000D §9.6)
LOWEST_RECOVERY = 10.0  # %


class Spread(NamedTuple):
    results: int
    mean: float
    sd: float

    def limits(self, sds: float) -> tuple[float, float]:
        """Two standard deviations give the warning limits, and three the control limits."""
        return self.mean - sds * self.sd, self.mean + sds * self.sd


def spread(values: Sequence[float]) -> Spread | None:
    if (count := len(values)) < 2:
        return None
    mean = math.fsum(values) / count
    return Spread(count, mean, math.dist(values, [mean] * count) / math.sqrt(count - 1))


def recovery_limits(recoveries: Sequence[float]) -> tuple[float, float] | None:
    """Mean ± 3 sd of every recovery, failed ones included, and at least 10 % at the low end. None from too few."""
    found = spread(recoveries)
    if found is None or found.results < FEWEST:
        return None
    low, high = found.limits(3)
    return (max(low, LOWEST_RECOVERY), high) if high > max(low, LOWEST_RECOVERY) else None


class ChartRule(NamedTuple):
    text: str
    among: int
    at_least: int
    sds: float


RUN_RULES = (
    ChartRule("Beyond a control limit", 1, 1, 3),
    ChartRule("2 of 3 beyond a warning limit on one side", 3, 2, 2),
    ChartRule("4 of 5 beyond 1 sd on one side", 5, 4, 1),
    ChartRule("8 in a row on one side of the mean", 8, 8, 0),
)
TREND, TREND_LENGTH = "6 in a row rising or falling", 6


def broken_rules(values: Sequence[float], against: Spread) -> list[tuple[str, ...]]:
    """For each value, in time order, the rules that it completes. A value on a limit is not beyond it."""
    if against.sd <= max(NOISE * abs(against.mean), 1e-12):  # the values differ only by float noise
        return [() for _ in values]
    scores = [(value - against.mean) / against.sd for value in values]
    broken: list[tuple[str, ...]] = []
    climb = 0  # steps in one direction so far, negative where they fall
    for last, score in enumerate(scores):
        side = 1 if score > 0 else -1
        found = [
            rule.text
            for rule in RUN_RULES
            if side * score > rule.sds + NOISE
            and last + 1 >= rule.at_least
            and sum(side * each > rule.sds + NOISE for each in scores[max(last + 1 - rule.among, 0) : last + 1])
            >= rule.at_least
        ]
        step = score - scores[last - 1] if last else 0.0
        climb = max(climb, 0) + 1 if step > NOISE else min(climb, 0) - 1 if step < -NOISE else 0
        broken.append((*found, TREND) if abs(climb) >= TREND_LENGTH - 1 else tuple(found))
    return broken
