"""What the checks of a known amount have in common: recoveries, and comparisons with a parent or a duplicate."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from labcal.engine.arrays import NOISE, Flags, Floats, Places
from labcal.engine.checks.bounds import Bounds, Outcomes
from labcal.engine.checks.inputs import Formula, Input, Term, given
from labcal.engine.checks.kind import Kind

if TYPE_CHECKING:
    from labcal.engine.checks.judge import Judge


DIFFERENCE, RECOVERY = "100 · (found − true) / true", "100 · found / added"


class Spikes(NamedTuple):
    """The recoveries in some runs, as compounds × `columns`."""

    judge: Judge
    columns: Places
    nominal: Floats
    found: Floats
    recovery: Floats  # %
    missing: Flags  # a peak that had to be there gave no result

    def why(self, row: int, column: int) -> str | None:
        unknown = np.isnan(self.judge.preparations.nominal[row, column])
        if unknown and not self.missing[row, np.flatnonzero(self.columns == column)[0]]:
            return "the true concentration is not known"
        unseen = self.judge.corrected and self.judge.absent[row, column]
        return self.judge.why_no_result(row, column) or ("it counts as not detected" if unseen else None)

    def unseen(self, bounds: Bounds, floor: float = 0) -> Flags:
        """The non-detects with a peak, under a range that starts at `floor`. That is a method's "D", for detected."""
        asks = np.array([*(each.low == floor for each in bounds.table), False])[bounds.which]
        flags: Flags = self.judge.corrected & asks & (self.nominal > 0)
        return flags & self.judge.absent[:, self.columns] if flags.any() else flags

    @property
    def near_lloq(self) -> Flags:
        """Where at most twice the LLOQ was added."""
        added = self.nominal / self.judge.preparations.dilution[self.columns]
        return added <= 2 * self.judge.reportable.lloq * (1 + NOISE)

    def inputs(self, row: int, at: int, label: str = "Amount added") -> dict[str, Term]:
        column = int(self.columns[at])
        return {
            "C": Input("concentration", self.found[row, at], row, column),
            "C_true": Input("nominal", self.nominal[row, at], row, column, label),
        }

    def hold(
        self,
        kind: Kind,
        bounds: Bounds,
        where: Flags,
        *,
        cause: Callable[[int, int], str],
        reach: Callable[[int, int], Places],
        high_spares_non_detects: bool = True,
        advise: Flags | bool = False,
        rejects: Flags | bool = False,
    ) -> Outcomes:
        """Judges the recovery, or for a signed kind of check the difference from 100 %."""
        text, label = (
            ("100 · (C − C_true) / C_true", "True concentration")
            if kind.signed
            else ("100 · C / C_true", "Amount added")
        )
        floor = -100 if kind.signed else 0
        unseen = self.unseen(bounds, floor)
        return self.judge.hold(
            kind,
            bounds,
            np.where(unseen, np.nan, self.recovery + floor),
            where & (self.nominal != 0),
            self.columns,
            cause=cause,
            reach=reach,
            working=lambda row, _, at: Formula(text, self.inputs(row, at, label)),
            why=self.why,
            fails=self.missing | unseen,
            advise=advise,
            rejects=rejects,
            reference=self.nominal,
            high_spares_non_detects=high_spares_non_detects,
        )


def spikes(judge: Judge, columns: Places, *, all_required: bool = False) -> Spikes:
    """The recoveries in these runs. An LCS may hold only some compounds, so by default only those need a peak."""
    preparations = judge.preparations
    nominal, found = preparations.nominal[:, columns], preparations.found[:, columns]
    lost = (
        preparations.has("not_detected", "no_solution", "no_internal_standard")[:, columns]
        | judge.saturated[:, columns]
    )
    recovery = 100 * found / np.where(nominal > 0, nominal, np.nan)
    return Spikes(judge, columns, nominal, found, recovery, lost & ((nominal > 0) | all_required))


def governed(judge: Judge) -> Callable[[int, int], Places]:
    """The `reach` of preparation QC: its compound in the runs that it governs."""
    return lambda row, column: judge.results(row, judge.preparations.governed_by(column))


def by_pair(judge: Judge) -> Callable[[int, int], str]:
    """The `cause` that makes one finding of a spike and its duplicate."""
    preparations = judge.preparations

    @cache
    def cause(column: int) -> str:
        kind = preparations.runs[column].type
        if column < len(judge.grid.runs) and judge.timeline.is_ccv[column]:  # one run, so one finding
            return judge.cause_in("ccv", column)
        head = preparations.twin(column) if kind == "lcsd" else None if kind == "lcs" else preparations.parent(column)
        return judge.cause_in(kind.removesuffix("d"), column if head is None else head)

    return lambda _, column: cause(column)


class Counterparts:
    """The parent or duplicate of each of some runs, with its `cells` as if both were extracted from equal portions."""

    def __init__(self, judge: Judge, cells: Floats, others: dict[int, int | None]) -> None:
        self.judge, self.cells, self.others = judge, cells, others
        self.scaled = np.full((len(cells), len(others)), np.nan)
        for at, (column, other) in enumerate(others.items()):
            if other is not None:
                self.scaled[:, at] = cells[:, other] * judge.preparations.portion(column, other)

    def input(self, row: int, column: int, at: int) -> Term:
        if (other := self.others[column]) is None:
            return given("Found in the other run", np.nan)
        found = Input("concentration", self.cells[row, other], row, other)
        if (factor := self.judge.preparations.portion(column, other)) == 1:
            return found
        note = "k allows for the two runs' different sample amounts and extract volumes."
        return Formula("C_0 · k", {"C_0": found, "k": factor}, note, "On this run's basis", self.scaled[row, at])

    def why(self, row: int, column: int, nothing: str) -> str | None:
        runs, other = self.judge.preparations.runs, self.others[column]
        if other is None:
            return (
                f"{nothing} of “{runs[column].parent}” was found" if runs[column].parent else "the run names no parent"
            )
        for each in (column, other):
            if (why := self.judge.why_no_result(row, each)) not in (None, "no peak"):
                return f"{why} in {runs[each].name}"
        return None
