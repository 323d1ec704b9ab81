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


class Recovered(NamedTuple):
    settings: Settings
    used: Flags  # by standard
    agrees: Flags  # by result of the vendor's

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
    for settings, used in _candidates(evidence, start, np.array(stated)):
        found = Recovered(settings, used, evidence.agrees(settings, used))
        if found.explains(evidence):
            return found
        # Among thousands of choices of standards one will always come near, so those must come nearer.
        enough = 0.6 if any((used == choice).all() for choice in stated) else 0.9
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


def _candidates(evidence: Evidence, start: Settings, stated: Flags) -> Iterator[tuple[Settings, Flags]]:
    yield start, stated[0]
    if len(evidence.runs) < 3:  # one of so many kinds would fit by chance
        return
    kinds = [start._replace(model=model, origin=origin, weighting=weighting) for model, origin, weighting in KINDS]
    yield from _closest(evidence, [(kind, stated) for kind in kinds])
    # Trying every choice of standards is slow, so it is done only for the curve that the vendor's results trace.
    if traced := trace(evidence):
        kinds = list(filter(traced.allows, kinds))
        for choices in _exclusions(evidence):
            yield from _closest(evidence, [(kind, traced.shortlist(evidence, kind, choices)) for kind in kinds])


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
