"""Holding arrays of values against limits, and keeping what each failure touches."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from itertools import repeat
from typing import NamedTuple

import numpy as np

from labcal.engine.arrays import Flags, Floats, Places, numbers
from labcal.engine.checks import inputs
from labcal.engine.checks.bounds import Bound, Bounds, Outcomes
from labcal.engine.checks.kind import LOST, SATURATED, Kind, by_recovery
from labcal.engine.checks.preparations import Preparations
from labcal.engine.checks.registry import CHECKS
from labcal.engine.checks.rules import Rules
from labcal.engine.checks.timeline import Timeline
from labcal.engine.combined import made_of, means, sums
from labcal.engine.findings import Check, Outcome
from labcal.engine.quantified import (
    ABOVE_RANGE,
    NO_BRACKET,
    NO_CURVE,
    NO_INTERNAL_STANDARD,
    NO_SOLUTION,
    NOT_DETECTED,
    UNMATCHED,
    WITHHELD,
    Quantified,
)
from labcal.engine.reporting.reportable import Reportable

NOTHING: Places = np.empty(0, dtype=np.intp)
NO_RUN = -1
WHY_NO_RESULT = {
    NOT_DETECTED: "no peak",
    NO_SOLUTION: "the curve never reaches this response",
    NO_INTERNAL_STANDARD: "no peak of the internal standard",
    NO_CURVE: "the compound has no curve",
    WITHHELD: "the results are withheld",
    UNMATCHED: "the run has a peak of an unknown name in its place",
    NO_BRACKET: "no standard precedes the run, or none follows it",
}
_OUTCOMES = np.array(["pass", "fail", "not_evaluated"], dtype=object)


class Failure(NamedTuple):
    """A check that did not pass."""

    check: int  # its place in `Judge.checks`
    cause: str  # those that share one make one finding
    touches: Places  # in the results
    marks: Places | None = None  # those that get the check's own qualifier, where they are fewer
    spares_non_detects: bool = False


class Judge:
    """Holds a batch's values against its limits, and collects the rows and failures of every check.

    Rows and columns are the grid's; columns past its end are linked runs, as in `Preparations`.
    """

    def __init__(self, quantified: Quantified) -> None:
        self.quantified = quantified
        self.grid = quantified.grid
        self.rules = Rules(self.grid.method)
        self.timeline = Timeline(self.grid, lcs_is_ccv=bool(self.rules.batch.lcs_is_ccv))
        self.preparations = Preparations(quantified, lcs_is_ccv=bool(self.rules.batch.lcs_is_ccv))
        self.reportable = Reportable(quantified)
        self.names = [compound.name for compound in self.grid.compounds]
        self.corrected: bool = self.grid.context.revision >= 2
        self.graded = self.grid.method.reporting.scheme == "graded"

        # Columns of flags: the compounds that each kind of check is for.
        grid, unreported = self.grid, self.grid.method.unreported()
        total = np.array([sums.applies(compound) for compound in grid.compounds], dtype=bool)
        reported = ~total & np.array([name not in unreported for name in self.names], dtype=bool)
        peaks_of_means = {name for each in grid.compounds if means.applies(each) for name in each.parts}
        whole = ~total & np.array([name not in peaks_of_means for name in self.names], dtype=bool)
        self.analytes: Flags = (grid.of_role("target", "surrogate") & grid.measured)[
            :, None
        ]  # those with a peak and a curve
        self.verified: Flags = (grid.of_role("target", "surrogate") & whole)[:, None]  # in ICVs and CCVs
        self.targets: Flags = (grid.of_role("target") & reported)[:, None]  # in blanks and spikes
        self.surrogates = (grid.of_role("surrogate") & reported)[:, None]
        self.extracted = grid.extracted[:, None]

        self.covered: dict[str, Flags] = defaultdict(lambda: np.zeros(self.preparations.status.shape, dtype=bool))
        self.notes: list[str] = []
        self.checks: list[Check] = []
        self.failures: list[Failure] = []
        self.warnings: list[str] = []
        # For each call of `hold` or `add`: the place of its first row, and the working of its nth row.
        self._workings: list[tuple[int, Callable[[int], inputs.Term | None]]] = []

    def working(self, place: int) -> inputs.Term | None:
        """What the value of `checks[place]` was computed from."""
        first, working = self._workings[bisect_right(self._workings, place, key=lambda each: each[0]) - 1]
        return working(place - first)

    def places_of(self, checks: Sequence[Check]) -> list[int | None]:
        """For rows of a stored evaluation, the place of the same row among `self.checks`; None where there is none."""
        ours: dict[tuple[str | None, ...], list[int]] = {}
        for place, check in reversed(list(enumerate(self.checks))):
            ours.setdefault((check.id, check.compound, check.run, check.batch), []).append(place)
        alike = (ours.get((check.id, check.compound, check.run, check.batch)) for check in checks)
        return [places.pop() if places else None for places in alike]

    def column_of(self, check: Check) -> int:
        return self._columns.get((check.run or "", check.batch), NO_RUN)

    @cached_property
    def _columns(self) -> dict[tuple[str, str | None], int]:
        runs = zip(self.preparations.runs, self.preparations.batch, strict=True)
        return {(run.name, batch): column for column, (run, batch) in enumerate(runs)}

    def why_no_result(self, row: int, column: int) -> str | None:
        return SATURATED if self.saturated[row, column] else WHY_NO_RESULT.get(self.preparations.status[row, column])

    @cached_property
    def saturated(self) -> Flags:
        flags: Flags = (self.preparations.status == ABOVE_RANGE) & np.isnan(self.preparations.found)
        return flags

    def carry_to_combined(self) -> None:
        """Lets a failure that touches a part touch the whole. An undetected part only passes on a rejection."""
        pairs, place = made_of(self.grid), self.quantified.result_place[:, self.quantified.result_columns]
        detects = self.reportable.detects

        def carried(places: Places, rejects: bool, spares: bool) -> Places:
            touched = np.zeros(len(detects), dtype=bool)
            touched[places] = True
            for row, parts in pairs:
                whole = detects[place[row]]
                counts = (rejects | detects[place[parts]] | ~whole) & (whole | (not spares))
                touched[place[row]] |= (touched[place[parts]] & counts).any(axis=0)
            return np.flatnonzero(touched)

        for at, failure in enumerate(self.failures if pairs else ()):
            check, spares = self.checks[failure.check], failure.spares_non_detects
            rejects = check.consequence == "reject" or (self.graded and CHECKS[check.id].mark(check) == LOST)
            marks = None if failure.marks is None else carried(failure.marks, False, spares)
            touches = carried(failure.touches, rejects, spares)
            self.failures[at] = failure._replace(touches=touches, marks=marks)

    @cached_property
    def analysed(self) -> Places:
        return np.flatnonzero(self.timeline.analysed)

    def results(self, rows: int | Places | None = None, columns: int | Places | None = None) -> Places:
        """Places in the results. None stands for every compound, or for every run that the curves are applied to."""
        places = self.quantified.result_place
        chosen = np.atleast_1d(self.analysed if columns is None else columns)
        chosen = chosen[chosen < places.shape[1]]
        if self._addition_parent is not None:  # what touches an addition touches the result that rests on it
            chosen = np.union1d(chosen, self._addition_parent[chosen])
        found = places[:, chosen] if rows is None else places[np.atleast_1d(rows)[:, None], chosen]
        kept: Places = found[found >= 0]
        return kept

    def results_in(self, cells: Flags) -> Places:
        """Places in the results, for flags in the shape of the grid."""
        rows, columns = np.nonzero(cells)
        if self._addition_parent is not None:
            rows, columns = np.tile(rows, 2), np.concatenate([columns, self._addition_parent[columns]])
        found = self.quantified.result_place[rows, columns]
        kept: Places = found[found >= 0]
        return kept

    @cached_property
    def _addition_parent(self) -> Places | None:
        grid = self.grid
        additions = np.flatnonzero(grid.own & grid.of_type("addition"))
        parents = np.arange(len(grid.runs))
        parents[additions] = [grid.column[grid.runs[column].parent or ""] for column in additions.tolist()]
        return parents if len(additions) else None

    @cached_property
    def absent(self) -> Flags:
        """Where a compound reads as not detected, in linked runs too."""
        preparations = self.preparations
        undiluted = preparations.found / preparations.dilution
        flags: Flags = (
            (preparations.status == NOT_DETECTED) | (undiluted <= 0) | self.reportable.is_under_mdl(undiluted)
        )
        return flags

    @cached_property
    def too_high(self) -> Flags:
        """Where a compound lies above the calibrated range, in linked runs too."""
        flags: Flags = self.preparations.status == ABOVE_RANGE
        flags[:, : len(self.grid.runs)] = self.reportable.too_high
        return flags

    def quantified_by(self, row: int) -> Places:
        """The rows of the compounds that use this internal standard."""
        return np.flatnonzero(self.grid.is_row == row)

    def statistic(self, name: str) -> Floats:
        """A column of one field of each compound's curve."""
        return np.array([getattr(curve, name, None) for curve in self.quantified.calibrations], dtype=float)[:, None]

    def whole_compound(self, row: int, _: int = NO_RUN) -> Places:
        """The results that rest on a curve. That of an internal standard carries the compounds that use it."""
        return self.results(self.quantified_by(row) if self.grid.compounds[row].role == "internal_standard" else row)

    def by_run(self, cause: str) -> Callable[[int, int], str]:
        return lambda _, column: self.cause_in(cause, column)

    def by_compound(self, cause: str) -> Callable[[int, int], str]:
        return lambda row, _: f"{cause}:{self.names[row]}"

    def cause_in(self, cause: str, column: int) -> str:
        batch = self.preparations.batch[column]
        return f"{cause}:{self.preparations.runs[column].name}" + (f"@{batch}" if batch else "")

    def add(
        self,
        kind: Kind,
        limit: Bound,
        outcome: Outcome,
        *,
        compound: str | None = None,
        column: int = NO_RUN,
        value: float | None = None,
        note: str | None = None,
        cause: str | None = None,
        touches: Places = NOTHING,
        advise: bool = False,
        working: Callable[[], inputs.Term | None] = lambda: None,
    ) -> None:
        """Adds one row whose outcome is already decided."""
        id = kind.id
        self._workings.append((len(self.checks), lambda _: working()))
        if outcome != "pass":
            self.failures.append(Failure(len(self.checks), cause or id, touches))
        run, batch = (
            (None, None) if column < 0 else (self.preparations.runs[column].name, self.preparations.batch[column])
        )
        consequence = "advise" if advise else self.rules.consequence(kind)
        self.checks.append(
            Check(
                id, compound, run, value, limit.text, limit.source, outcome, consequence, *limit[:2], None, note, batch
            )
        )

    def share(
        self, kind: Kind, of: Outcomes, cause: str, touches: Places, column: int = NO_RUN, counts: str = ""
    ) -> None:
        """Adds the share of compounds that fail. It stays open while those not evaluated could still tip it."""
        limit = self.rules.bound(kind, next(iter(kind.limits)), "max")
        passed, failed, unknown = (int(flags.sum()) for flags in of)
        total = passed + failed + unknown
        if limit is None or not total:
            return
        value, note = 100 * failed / total, f"{failed} of {total} compounds"
        if limit.holds(value) and not limit.holds(100 * (failed + unknown) / total):
            self.add(
                kind, limit, "not_evaluated", column=column, note=f"{unknown} of {total} compounds were not judged"
            )
        else:
            outcome: Outcome = "pass" if limit.holds(value) else "fail"
            names = [self.names[row] for row in np.flatnonzero(of.failed).tolist()]
            working = partial(inputs.share, names, failed, total, key=counts, column=column)
            self.add(
                kind,
                limit,
                outcome,
                column=column,
                value=value,
                note=note,
                cause=cause,
                touches=touches,
                working=working,
            )

    def hold(
        self,
        kind: Kind,
        bounds: Bounds,
        value: Floats,
        where: Flags,
        columns: Places | None = None,
        *,
        cause: Callable[[int, int], str],
        reach: Callable[[int, int], Places],
        working: inputs.Working,
        why: Callable[[int, int], str | None] = lambda *_: None,
        fails: Flags | bool = False,
        passes: Flags | bool = False,
        advise: Flags | bool = False,
        reference: Floats | None = None,
        high_spares_non_detects: bool = False,
        rejects: Flags | bool = False,
        marks: Callable[[int, int], Places] | None = None,
    ) -> Outcomes:
        """Adds a row for each cell of `where` that has a bound. `value` has a column for each of `columns`, or one.

        A cell without a value is not evaluated, unless `fails` or `passes` decides it. `cause`, `reach` (the results
        that a failure touches) and `why` (a note) are asked by row and column, and only about cells that do not pass.
        Failures with the same cause make one finding. `working` is asked only when someone wants to see it.
        `advise` and `rejects` flag the cells whose consequence is not the check's usual one.
        """
        if kind.judges and columns is not None:
            self.covered[kind.id][:, columns] |= bounds.is_set
        where = np.broadcast_to(where & bounds.is_set, value.shape)
        known = np.isfinite(value)
        passed = where & np.where(known, bounds.hold(value), passes)
        failed = where & ~passed & (known | fails)
        outcomes = Outcomes(passed, failed, where & ~passed & ~failed)
        at, rows = np.nonzero(where.T)
        if not len(rows):
            return outcomes

        def picked(cells: Floats | Flags | Places | bool) -> np.ndarray:
            return np.broadcast_to(cells, value.shape)[rows, at]

        def spread(distinct: list[object], places: np.ndarray) -> list[object]:
            spread_out: list[object] = np.array(distinct, dtype=object)[places].tolist()
            return spread_out

        column = np.full(len(rows), NO_RUN) if columns is None else columns[at]
        id = kind.id
        self._workings.append((len(self.checks), lambda n: working(int(rows[n]), int(column[n]), int(at[n]))))
        code, which = picked(failed) + 2 * picked(outcomes.unknown), picked(bounds.which)
        low, high, text, source, _ = (spread(list(field), which) for field in zip(*bounds.table, strict=True))
        notes: list[str | None] = [None] * len(rows)
        severity = np.where(picked(advise), 1, 2 * (picked(rejects) & (code == 1)))
        # Under the graded scheme only a recovery has a direction.
        directed = not self.graded or kind.qualifier is by_recovery
        spares = high_spares_non_detects and (
            (directed and self.rules.consequence(kind) == "qualify")
            or (kind.id.startswith("ccv.") and self.rules.batch.high_ccv_spares_non_detects)
        )
        for place in np.flatnonzero(code).tolist():
            cell = int(rows[place]), int(column[place])
            notes[place] = why(*cell)
            if code[place] == 2:
                self.failures.append(Failure(len(self.checks) + place, id, NOTHING))
                continue
            touches, top = reach(*cell), bounds.table[which[place]].high
            spared = bool(spares and severity[place] < 2 and top is not None and value[cell[0], at[place]] >= top)
            if spared:
                touches = touches[self.reportable.detects[touches]]
                notes[place] = notes[place] or "high, so non-detects stand"
            failure = Failure(len(self.checks) + place, cause(*cell), touches, marks and marks(*cell), spared)
            self.failures.append(failure)
        self.checks += map(
            Check,
            repeat(id),
            spread(list(self.names), rows),
            spread([*(run.name for run in self.preparations.runs), None], column),
            numbers(picked(value)),
            text,
            source,
            _OUTCOMES[code].tolist(),
            spread([self.rules.consequence(kind), "advise", "reject"], severity),
            low,
            high,
            repeat(None) if reference is None else numbers(picked(reference)),
            notes,
            spread([*self.preparations.batch, None], column),
        )
        return outcomes
