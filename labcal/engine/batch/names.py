"""Which of the method's compounds an export's names stand for."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from labcal.engine import revisions
from labcal.engine.arrays import Places
from labcal.engine.method import Compound
from labcal.engine.peaks import Peak
from labcal.engine.phrases import plain, spelling

# What software calls a peak that it has not identified.
_NO_NAME = re.compile(r"(?:unknown|unidentified|unbekannt|peak|tic|n\.?a\.?)?[\W\d_]*", re.IGNORECASE)


def match_names(compounds: Sequence[Compound], names: set[str], revision: int = revisions.CURRENT) -> dict[str, int]:
    """The place in `compounds` of each of an export's names that the method knows.

    Typography never counts. Case is overlooked only where that leaves no doubt: CO is not Co in an export with both.
    """
    exact = {name: row for row, compound in enumerate(compounds) for name in (compound.name, *compound.aliases)}
    matched = {name: exact[name] for name in names if name in exact}

    def match(fold: Callable[[str], str], taken: set[int]) -> None:
        folded: dict[str, set[int]] = {}
        for name, row in exact.items() if len(matched) < len(names) else ():
            folded.setdefault(fold(name), set()).add(row)
        for name in names - matched.keys():
            rows = folded.get(fold(name), set())
            if len(rows) == 1 and not rows & taken:
                matched[name] = min(rows)

    if revision >= 2:
        match(spelling, set())
    match((lambda name: spelling(name).casefold()) if revision >= 2 else plain, set(matched.values()))
    return matched


def doubted_absences(strangers: Sequence[tuple[int, Peak]], place: Places) -> dict[tuple[int, int], str]:
    """The cells that have no row in a run with a peak of an unknown name, and that name.

    `strangers` holds the column and the peak for each such name. One that stands beside a compound in any run is
    another substance, and casts no doubt on that compound.
    """
    columns: dict[str, list[int]] = {}
    for column, peak in strangers:
        columns.setdefault(peak.compound, []).append(column)
    other = {name: (place[:, each] >= 0).any(axis=1) for name, each in columns.items()}
    doubted: dict[tuple[int, int], str] = {}
    for column, peak in strangers:
        if (peak.area or peak.height or peak.saturated) and not _NO_NAME.fullmatch(peak.compound):
            for row in np.flatnonzero((place[:, column] < 0) & ~other[peak.compound]).tolist():
                doubted.setdefault((row, column), peak.compound)
    return doubted
