"""The qualifiers. A new one is an entry in `QUALIFIERS`, which a check can then name as its `Kind.qualifier`."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from labcal.engine.arrays import Flags

if TYPE_CHECKING:
    from labcal.engine.reporting.marks import Marks


class Qualifier(NamedTuple):
    meaning: str
    applies: Callable[[Marks], Flags]  # for each result
    tone: Literal["plain", "muted", "warn", "fail"] = "warn"  # how pages and PDFs colour the result
    # Only methods that ask for it give it, so others may go on using its letter for something else.
    optional: bool = False


# By their usual letters, in the order in which a result lists them.
QUALIFIERS = {
    "U": Qualifier(
        "Not detected; the figure is the limit of quantitation", lambda m: m.undetected & ~m.doubted & m.stands, "muted"
    ),
    "UJ": Qualifier("Not detected, and the limit is estimated", lambda m: m.undetected & m.doubted),
    "J": Qualifier(
        "Estimated: below the LLOQ, or touched by a failed check",
        lambda m: m.has_number & (m.below_lloq | m.doubted) & m.stands,
    ),
    "J+": Qualifier(
        "Estimated, and may be too high", lambda m: m.has_number & m.touched["J+"] & m.stands, optional=True
    ),
    "J-": Qualifier(
        "Estimated, and may be too low", lambda m: m.has_number & m.touched["J-"] & m.stands, optional=True
    ),
    "P": Qualifier(
        "The two columns differ by more than the limit", lambda m: m.detected & m.touched["P"], optional=True
    ),
    "E": Qualifier("Above the calibrated range", lambda m: m.detected & m.above_range),
    "B": Qualifier("Also found in the blank", lambda m: m.detected & m.touched["B"]),
    "D": Qualifier("From a dilution", lambda m: m.detected & m.diluted, "plain"),
    "M": Qualifier("Manual integration", lambda m: m.detected & m.manual, "plain"),
    "R": Qualifier("Rejected", lambda m: m.touched["R"], "fail"),
}


def letters(marks: Marks, letter: Callable[[str], str]) -> list[tuple[str, ...]]:
    """Each result's qualifiers. `letter` turns a usual letter into the method's own."""
    code = np.zeros(len(marks.detected), dtype=np.int64)
    given: list[str] = []
    for usual, qualifier in QUALIFIERS.items():
        if (flags := qualifier.applies(marks)).any():
            code[flags] |= 1 << len(given)
            given.append(letter(usual))
    # A batch has few combinations, so each is spelt once.
    counts = np.bincount(code)
    table = np.empty(len(counts), dtype=object)
    for each in np.flatnonzero(counts).tolist():
        table[each] = tuple(name for bit, name in enumerate(given) if each >> bit & 1)
    spelt: list[tuple[str, ...]] = table[code].tolist()
    return spelt
