"""Finds the model, weighting, origin and excluded standards behind the vendor's own results."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from math import comb
from typing import NamedTuple

import numpy as np

from labcal.engine import labels
from labcal.engine.arrays import Flags
from labcal.engine.method import Model, Origin, Settings, Weighting
from labcal.engine.models import MODELS
from labcal.readers.drafts.evidence import Evidence
from labcal.readers.drafts.vendor_curve import trace

_WEIGHTINGS: tuple[Weighting, ...] = ("none", "1/x", "1/x2", "1/y", "1/y2")
# The simplest first: of two that reproduce the results, the earlier one is proposed.
KINDS: tuple[tuple[Model, Origin, Weighting], ...] = tuple(
    (name, origin, weighting)
    for name, model in MODELS.items()
    if not model.iterative
    for origin in model.origins
    for weighting in _WEIGHTINGS[: None if model.weighted else 1]
)
MOST_CHOICES = 3000  # of standards, tried at once
MOST_STANDARDS = 300
MOST_CHANCE = 0.02  # that a search would have found some choice of standards for a curve that came from elsewhere


class Recovered(NamedTuple):
    settings: Settings
    used: Flags  # by standard
    agrees: Flags  # by result of the vendor's
    searched: bool = False  # nothing in the export suggested this choice of standards

    def explains(self, evidence: Evidence) -> bool:
        """All results, or all but the standards', which software often reads against the previous curve."""
        others = ~evidence.is_standard
        return bool(self.agrees.all() or (others.sum() >= 4 and self.agrees[others].all()))


def recover(evidence: Evidence, start: Settings, stated: Sequence[Flags]) -> Recovered | None:
    """The best account of the vendor's results, or None if none reproduces most of them.

    `start` is tried first, and gives the axes. `stated` are the choices of standards that the export suggests.
    """
    if not len(evidence.runs) or not 0 < len(evidence.standards) <= MOST_STANDARDS:
        return None
    best: Recovered | None = None
    for settings, used, rivals in _candidates(evidence, start, np.array(stated)):
        searched = not any((used == choice).all() for choice in stated)
        if searched and _chance(evidence, settings, used, rivals) > MOST_CHANCE:
            continue
        found = Recovered(settings, used, evidence.agrees(settings, used), searched)
        if found.explains(evidence):
            return found
        enough = 0.9 if searched else 0.6
        if found.agrees.sum() >= max(5, enough * len(found.agrees), best.agrees.sum() + 1 if best else 0):
            best = found
    # Small results have so few digits that they lie on many curves. The vendor's own would hold the large ones too.
    if best and (traced := trace(evidence)) and best.agrees.sum() < 0.9 * traced.on_it:
        return None
    return best


def described(settings: Settings) -> str:
    """Such as `quadratic, weighted 1/x`."""
    parts = [settings.curve_model.in_sentence]
    if settings.curve_model.weighted:
        parts.append(
            "unweighted" if settings.weighting == "none" else f"weighted {labels.WEIGHTINGS[settings.weighting]}"
        )
    parts += {"ignore": [], "force": ["forced through zero"], "include": ["origin included"]}[settings.origin]
    return ", ".join(parts)


def _chance(evidence: Evidence, settings: Settings, used: Flags, rivals: int) -> float:
    """How likely it is that one of so many choices of standards comes as near to a curve that none of them gave.

    However many results lie on a curve, they confirm only its coefficients. A mean RF is a single number, and among a
    few hundred choices one will hit it to three digits. So for each coefficient, this compares how near the choice
    comes with how far leaving out a standard usually moves the curve.
    """
    usable = np.flatnonzero(evidence.usable(settings))
    misses = evidence.misses(settings, np.vstack([np.ones(len(used), dtype=bool), _without(len(used), 1)[usable]]))
    moves = misses[1:] - misses[0]
    moves = moves[np.isfinite(moves).all(axis=1)]
    if not moves.size:
        return 1.0
    spreads = np.linalg.svd(moves, compute_uv=False)[: _coefficients(settings)] / np.sqrt(moves.size)
    near = max(float(evidence.distance(settings, used[None])[0]), 0.5)
    return float(rivals * np.prod(np.minimum(1.0, near / spreads)))


def _coefficients(settings: Settings) -> int:
    return settings.curve_model.fewest_levels("force" if settings.origin == "force" else "ignore")


def _candidates(evidence: Evidence, start: Settings, stated: Flags) -> Iterator[tuple[Settings, Flags, int]]:
    """Each with the number of accounts that are at least as simple."""
    yield start, stated[0], 1
    if len(evidence.runs) < 3:  # one of so many kinds would fit by chance
        return
    kinds = [start._replace(model=model, origin=origin, weighting=weighting) for model, origin, weighting in KINDS]
    for kind, used in _closest(evidence, [(kind, stated) for kind in kinds]):
        yield kind, used, len(kinds)
    # Trying every choice of standards is slow, so it is done only for the curve that the vendor's results trace.
    if traced := trace(evidence):
        kinds, tried = list(filter(traced.allows, kinds)), 0
        for choices in _exclusions(evidence):
            for kind, used in _closest(evidence, [(kind, traced.shortlist(evidence, kind, choices)) for kind in kinds]):
                alike = sum(_coefficients(each) == _coefficients(kind) for each in kinds)
                yield kind, used, alike * (tried + int((choices.sum(axis=1) >= used.sum()).sum()))
            tried += len(choices)


def _closest(evidence: Evidence, trials: list[tuple[Settings, Flags]]) -> Iterator[tuple[Settings, Flags]]:
    distances = np.array([evidence.distance(kind, choices) for kind, choices in trials])
    nearest = distances.min(axis=1)
    for at in np.flatnonzero(np.isfinite(nearest) & (nearest <= max(1.0, 2 * nearest.min()))).tolist()[:4]:
        yield trials[at][0], trials[at][1][distances[at].argmin()]


def _exclusions(evidence: Evidence) -> Iterator[Flags]:
    """Choices of standards, the likeliest first: levels off the ends, single standards, then both."""
    count = len(evidence.standards)
    levels = np.unique(evidence.level[evidence.level >= 0])[:40]
    spans = [(low, high) for low in range(len(levels)) for high in range(low + 1, len(levels))]
    spans.sort(key=lambda span: span[0] - span[1])
    ranges = np.array([(evidence.level >= levels[low]) & (evidence.level <= levels[high]) for low, high in spans])
    if not len(ranges):
        return
    yield ranges
    yield _without(count, 1)
    whole_levels = evidence.level != levels[:, None]
    if count > len(levels):
        yield (ranges[:, None] & whole_levels).reshape(-1, count)[:MOST_CHOICES]
    for dropped in range(1, count - 2):
        if comb(count, dropped + 1) <= MOST_CHOICES:
            yield _without(count, dropped + 1)
        if dropped <= 2 and count > 12 and comb(count, dropped) <= MOST_CHOICES:
            yield (ranges[1:, None] & _without(count, dropped)).reshape(-1, count)[: 2 * MOST_CHOICES]
        if dropped > 4:
            break


def _without(count: int, dropped: int) -> Flags:
    gone = np.array(list(combinations(range(count), dropped)))
    choices = np.ones((len(gone), count), dtype=bool)
    np.put_along_axis(choices, gone, False, axis=1)
    return choices
