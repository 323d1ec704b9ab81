"""The limits in force for one batch, compound by compound."""

from collections.abc import Callable

import numpy as np

from labcal.engine.arrays import Flags
from labcal.engine.checks.bounds import Bound, Bounds, Shape, bound
from labcal.engine.checks.kind import Kind
from labcal.engine.checks.registry import LIMITS
from labcal.engine.findings import Consequence
from labcal.engine.method import Method
from labcal.engine.presets.limits import Limits
from labcal.engine.presets.loading import consequence_of, lay_over, limits_for, minimum_rfs, preset_of, tabled


class Rules:
    """Most compounds have no limits of their own, so everything is worked out once for each distinct set."""

    def __init__(self, method: Method) -> None:
        self.preset = preset_of(method)
        self.batch = limits_for(method)
        self.minimum_rfs = minimum_rfs(method)
        self._sets = [self.batch]
        self._tabled: dict[int, set[str]] = {}  # by the id of a set: the keys that it takes from the preset's table
        known = {("{}", "{}"): 0}
        places = [0] * len(method.compound)
        for row, (compound, table) in enumerate(zip(method.compound, tabled(method), strict=True)):
            if table is None and not compound.limits.model_fields_set:
                continue
            theirs, own = table.given() if table else {}, compound.limits.given()
            places[row] = known.setdefault((repr(theirs), repr(own)), len(self._sets))
            if places[row] == len(self._sets):
                self._sets.append(lay_over(lay_over(self.batch, table) if table else self.batch, compound.limits))
                self._tabled[id(self._sets[-1])] = theirs.keys() - own.keys()
        self._place = np.array(places, dtype=np.intp)
        self.by_row = [self._sets[place] for place in places]

    def where(self, test: Callable[[Limits], object]) -> Flags:
        """A column of flags: the rows whose limits pass the test."""
        return np.array([bool(test(limits)) for limits in self._sets])[self._place, None]

    def runs(self, kind: Kind, limits: Limits | None = None) -> bool:
        """Whether the method leaves this check to labcal."""
        skip = (limits or self.batch).skip
        return kind.id not in skip and kind.skipped_with not in skip

    def rows_running(self, kind: Kind) -> Flags:
        return self.where(lambda limits: self.runs(kind, limits))

    def source(self, key: str, limits: Limits | None = None) -> str:
        """The clause that a limit comes from, or "Method"."""
        if key in self._tabled.get(id(limits), ()):
            return self.preset.table_clauses[key].source
        clause = self.preset.clauses.get(key)
        if clause is None:
            unset = key in LIMITS and LIMITS[key].default is not None and getattr(limits or self.batch, key) is None
            return "labcal's default" if unset else "Method"
        same = getattr(limits or self.batch, key, None) == getattr(self.preset.limits, key, None)
        return clause.source if same else f"Method, in place of {clause.source}"

    def bound(self, kind: Kind, key: str, shape: Shape, limits: Limits | None = None) -> Bound | None:
        """None where the limit is not set or the check is skipped."""
        limit = getattr(limits or self.batch, key)
        limit = LIMITS[key].default if limit is None else limit
        if limit is None or not self.runs(kind, limits):
            return None
        clause = self.preset.clauses.get(key)
        exclusive = bool(clause and clause.exclusive and limit == getattr(self.preset.limits, key))
        return bound(kind, shape, limit, self.source(key, limits), exclusive=exclusive)

    def derived(self, make: Callable[[Limits], Bound | None]) -> Bounds:
        """Each row's bound, for a check that works it out from several limits."""
        distinct = Bounds.of([make(limits) for limits in self._sets])
        return Bounds(distinct.table, distinct.which[self._place])

    def bounds(self, kind: Kind, key: str, shape: Shape) -> Bounds:
        return self.derived(lambda limits: self.bound(kind, key, shape, limits))

    def consequence(self, kind: Kind) -> Consequence:
        return consequence_of(kind, self.preset, self.batch)
