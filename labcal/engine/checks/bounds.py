"""The limits in force, compound by compound, in a form that arrays of values can be held against."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from labcal.engine.arrays import NOISE, Flags, Floats, Places
from labcal.engine.checks.registry import CHECKS, SKIPPED_WITH
from labcal.engine.findings import Consequence
from labcal.engine.method import Method
from labcal.engine.presets.limits import Limits
from labcal.engine.presets.loading import consequence_of, lay_over, limits_for, preset_of

Shape = Literal["max", "min", "either_way", "range"]


class Bound(NamedTuple):
    low: float | None
    high: float | None
    text: str
    source: str
    exclusive: bool = False

    def holds(self, value: float) -> bool:
        return bool(Bounds.of([self]).hold(np.array([[value]])).item())


def bound(id: str, shape: Shape, limit: Any, source: str, *, exclusive: bool = False) -> Bound:
    unit = f" {CHECKS[id].unit}".rstrip()
    if shape == "range":
        low, high = limit
        joint = " to " if low < 0 else "–"
        return Bound(low, high, f"{low:.10g}{joint}{high:.10g}{unit}", source, exclusive)
    text = f"{limit:.10g}{unit}"
    if shape == "max":
        return Bound(None, limit, f"{'<' if exclusive else '≤'} {text}", source, exclusive)
    if shape == "min":
        return Bound(limit, None, f"{'>' if exclusive else '≥'} {text}", source, exclusive)
    return Bound(-limit, limit, f"± {text}", source, exclusive)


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

    def hold(self, values: Floats) -> Flags:
        """Where the value is inside. Float noise neither fails a value on its limit nor passes an exclusive one."""
        ends = np.full((len(self.table) + 1, 2), [-np.inf, np.inf])
        for place, each in enumerate(self.table):
            for side, outward, end in ((0, -1, each.low), (1, 1, each.high)):
                if end is not None:
                    ends[place, side] = end + outward * (-1 if each.exclusive else 1) * NOISE * (abs(end) or 1e-3)
        inside: Flags = (values >= ends[self.which, 0]) & (values <= ends[self.which, 1])
        return inside


class Rules:
    """Most compounds have no limits of their own, so everything is worked out once for each distinct set."""

    def __init__(self, method: Method) -> None:
        self.preset = preset_of(method)
        self.batch = limits_for(method)
        self._sets = [self.batch]
        places = []
        for compound in method.compound:
            own = lay_over(self.batch, compound.limits) if compound.limits.model_fields_set else self.batch
            if own is not self.batch and own not in self._sets:
                self._sets.append(own)
            places.append(0 if own is self.batch else self._sets.index(own))
        self._place = np.array(places, dtype=np.intp)
        self.by_row = [self._sets[place] for place in places]

    def where(self, test: Callable[[Limits], object]) -> Flags:
        """A column of flags: the rows whose limits pass the test."""
        return np.array([bool(test(limits)) for limits in self._sets])[self._place, None]

    def runs(self, id: str, limits: Limits | None = None) -> bool:
        """Whether the method leaves this check to labcal."""
        skip = (limits or self.batch).skip
        return id not in skip and SKIPPED_WITH.get(id) not in skip

    def source(self, key: str, limits: Limits | None = None) -> str:
        clause = self.preset.clauses.get(key)
        if clause is None:
            return "Method"
        same = getattr(limits or self.batch, key, None) == getattr(self.preset.limits, key, None)
        return clause.source if same else f"Method, in place of {clause.source}"

    def bound(self, id: str, key: str, shape: Shape, limits: Limits | None = None) -> Bound | None:
        """None where the limit is not set or the check is skipped."""
        limit = getattr(limits or self.batch, key)
        if limit is None or not self.runs(id, limits):
            return None
        clause = self.preset.clauses.get(key)
        exclusive = bool(clause and clause.exclusive and limit == getattr(self.preset.limits, key))
        return bound(id, shape, limit, self.source(key, limits), exclusive=exclusive)

    def derived(self, make: Callable[[Limits], Bound | None]) -> Bounds:
        distinct = Bounds.of([make(limits) for limits in self._sets])
        return Bounds(distinct.table, distinct.which[self._place])

    def bounds(self, id: str, key: str, shape: Shape) -> Bounds:
        return self.derived(lambda limits: self.bound(id, key, shape, limits))

    def consequence(self, id: str) -> Consequence:
        return consequence_of(id, self.preset, self.batch)
