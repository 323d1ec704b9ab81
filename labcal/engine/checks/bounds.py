"""Limits in a form that arrays of values can be held against."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from labcal.engine.arrays import NOISE, Flags, Floats, Places
from labcal.engine.checks.kind import Kind

Shape = Literal["max", "min", "either_way", "range"]


class Bound(NamedTuple):
    low: float | None
    high: float | None
    text: str
    source: str
    exclusive: bool = False

    def holds(self, value: float) -> bool:
        return bool(Bounds.of([self]).hold(np.array([[value]])).item())


def figure(limit: float) -> str:
    """A limit in full. Methods do say "a third" and "two thirds"."""
    whole, thirds = divmod(round(3 * limit), 3)
    return (
        f"{whole or ''}{' ⅓⅔'[thirds]}"
        if limit > 0 and thirds and abs(3 * limit % 1 - 0.5) > 0.5 - NOISE
        else f"{limit:.10g}"
    )


def bound(kind: Kind, shape: Shape, limit: Any, source: str, *, exclusive: bool = False) -> Bound:
    unit = f" {kind.unit}".rstrip()
    if shape == "range":
        low, high = limit
        joint = " to " if low < 0 else "–"
        return Bound(low, high, f"{low:.10g}{joint}{high:.10g}{unit}", source, exclusive)
    text = f"{figure(limit)}{unit}"
    if shape == "max":
        return Bound(None, limit, f"{'<' if exclusive else '≤'} {text}", source, exclusive)
    if shape == "min":
        return Bound(limit, None, f"{'>' if exclusive else '≥'} {text}", source, exclusive)
    return Bound(-limit, limit, f"± {text}", source, exclusive)


def requirement(text: str, source: str) -> Bound:
    """A limit that is no number."""
    return Bound(None, None, text, source)


@dataclass(frozen=True, eq=False)
class Bounds:
    """A few distinct bounds, and which of them holds in each row or cell; -1 where none does."""

    table: tuple[Bound, ...]
    which: Places

    @classmethod
    def of(cls, by_row: Sequence[Bound | None]) -> "Bounds":
        places: dict[Bound, int] = {}
        which = [-1 if each is None else places.setdefault(each, len(places)) for each in by_row]
        return cls(tuple(places), np.array(which, dtype=np.intp)[:, None])

    def __bool__(self) -> bool:
        return bool(self.table)

    @property
    def is_set(self) -> Flags:
        return self.which >= 0

    def but(self, where: Flags | bool, other: "Bounds") -> "Bounds":
        """The other's bounds where it has any and `where` says so."""
        if not other:
            return self
        return Bounds(
            self.table + other.table, np.where(where & other.is_set, other.which + len(self.table), self.which)
        )

    def each(self, change: Callable[[Bound], Bound]) -> "Bounds":
        return Bounds(tuple(map(change, self.table)), self.which)

    def hold(self, values: Floats) -> Flags:
        """Where the value is inside. Float noise neither fails a value on its limit nor passes an exclusive one."""
        ends = np.full((len(self.table) + 1, 2), [-np.inf, np.inf])
        for place, each in enumerate(self.table):
            for side, outward, end in ((0, -1, each.low), (1, 1, each.high)):
                if end is not None:
                    ends[place, side] = end + outward * (-1 if each.exclusive else 1) * NOISE * (abs(end) or 1e-3)
        inside: Flags = (values >= ends[self.which, 0]) & (values <= ends[self.which, 1])
        return inside


class Outcomes(NamedTuple):
    passed: Flags
    failed: Flags
    unknown: Flags
