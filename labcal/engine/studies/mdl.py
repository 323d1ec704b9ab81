"""The method detection limit of 40 CFR 136, Appendix B, Revision 2."""

from collections.abc import Sequence
from datetime import date
from statistics import fmean, stdev
from typing import NamedTuple

from labcal.engine.arrays import NOISE
from labcal.engine.t_distribution import t_quantile

FEWEST, FEWEST_BATCHES = 7, 3
BY_SCATTER = "mean + t · sd"


class Measured(NamedTuple):
    value: float | None  # None where there is no numeric result
    batch: str
    day: date


class Study(NamedTuple):
    spikes: int
    blanks: int
    from_spikes: float | None
    from_blanks: float | None
    blank_rule: str
    mdl: float | None  # None while the study lacks anything
    lacks: tuple[str, ...]
    may_stay: bool  # at a yearly review, the MDL in force need not change


def study(spikes: Sequence[Measured], blanks: Sequence[Measured], in_force: float | None = None) -> Study:
    """The spikes are all at one concentration."""
    lacks = [*_too_few("spikes", spikes), *_too_few("blanks", blanks)]
    found = [each.value for each in spikes if each.value is not None and each.value > 0]
    if len(found) < len(spikes):
        lacks.append(f"a result above zero in every spike ({len(spikes) - len(found)} without): spike higher")
    from_spikes = t_quantile(0.99, len(found) - 1) * stdev(found) if len(found) == len(spikes) > 1 else None
    if from_spikes == 0:
        lacks.append("spikes whose results differ")
    numeric = sorted(each.value for each in blanks if each.value is not None)
    from_blanks, rule = _from_blanks(numeric, len(blanks))
    mdl = None if lacks or from_spikes is None else max(from_spikes, from_blanks or 0.0)
    may_stay = False
    if mdl is not None and in_force:
        exceeding = sum(value > in_force for value in numeric)
        may_stay = 0.5 - NOISE <= mdl / in_force <= 2 + NOISE and 100 * exceeding < 3 * len(blanks)
    return Study(len(spikes), len(blanks), from_spikes, from_blanks, rule, mdl, tuple(lacks), may_stay)


def _too_few(what: str, results: Sequence[Measured]) -> list[str]:
    if len(results) < FEWEST:
        return [f"{FEWEST} {what} (has {len(results)})"]
    batches, days = len({each.batch for each in results}), len({each.day for each in results})
    spreads = ((f"from {FEWEST_BATCHES} batches", batches), (f"on {FEWEST_BATCHES} dates", days))
    return [f"{what} {how} (has {count})" for how, count in spreads if count < FEWEST_BATCHES]


def _from_blanks(numeric: list[float], count: int) -> tuple[float | None, str]:
    """`numeric` is in rising order; the blanks without a result rank below it."""
    if not numeric:
        return None, "no blank has a result"
    if len(numeric) == count > 1:
        return max(fmean(numeric), 0.0) + t_quantile(0.99, count - 1) * stdev(numeric), BY_SCATTER
    if count < 100:
        return numeric[-1], "the highest"
    rank = (99 * count + 50) // 100
    place = rank - 1 - (count - len(numeric))
    return (numeric[place] if place >= 0 else None), f"rank {rank} of {count}"
