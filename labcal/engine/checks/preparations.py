"""The batch's runs beside the linked runs of other batches: who was extracted with whom, and who is whose parent."""

from functools import cached_property

import numpy as np

from labcal.engine.arrays import Flags, Floats, Places
from labcal.engine.peaks import Run, RunType
from labcal.engine.quantified import NO_CURVE, STATUSES, Quantified
from labcal.engine.reporting.reportable import portion
from labcal.engine.results import Status
from labcal.engine.run_types import PREPARED, WITH_PARENT


def sample_of(run: Run) -> str:
    return run.sample or run.name


class Preparations:
    """Its columns are the grid's, then one for each linked run."""

    def __init__(self, quantified: Quantified, *, lcs_is_ccv: bool = False) -> None:
        grid = quantified.grid
        self.revision = grid.context.revision
        self.lcs: tuple[RunType, ...] = ("lcs", "ccv") if lcs_is_ccv else ("lcs",)  # the types that serve as one
        self.method, linked = grid.method, grid.context.linked
        self.runs = (*grid.runs, *(each.run for each in linked))
        earlier = np.where(grid.from_calibration, "the calibration", "an earlier batch").tolist()
        self.batch: list[str | None] = [None if own else name for own, name in zip(grid.own, earlier, strict=True)]
        self.batch += [each.batch for each in linked]
        self.linked: Flags = np.arange(len(self.runs)) >= len(grid.runs)
        self.own: Flags = np.concatenate([grid.own, np.zeros(len(linked), dtype=bool)])
        # A linked run without results is there only to be counted.
        self.measured: Flags = np.concatenate([grid.own, np.array([bool(each.results) for each in linked], dtype=bool)])

        self._indexes: dict[str, dict[str | None, list[int]]] = {}
        self._governed: dict[int, Places] = {}
        self._of_type: dict[tuple[RunType, ...], Flags] = {}
        self.status, self.found, self.nominal = quantified.status, quantified.concentration, grid.nominal
        self.rejected: Flags = np.zeros((len(grid.compounds), len(self.runs)), dtype=bool)
        if linked:
            more = ((0, 0), (0, len(linked)))
            self.status = np.pad(self.status, more, constant_values=NO_CURVE)
            self.found = np.pad(self.found, more, constant_values=np.nan)
            self.nominal = np.pad(self.nominal, more, constant_values=np.nan)
        for column, each in enumerate(linked, len(grid.runs)):
            for result in each.results:
                if (row := grid.row.get(result.compound)) is not None:
                    self.status[row, column] = STATUSES.index(result.status)
                    self.found[row, column] = np.nan if result.concentration is None else result.concentration
                    self.nominal[row, column] = np.nan if result.nominal is None else result.nominal
                    self.rejected[row, column] = result.rejected

    @cached_property
    def dilution(self) -> Floats:
        return np.array([run.dilution for run in self.runs], dtype=float)

    def has(self, *statuses: Status) -> Flags:
        """The cells whose status is one of these."""
        return np.array([status in statuses for status in STATUSES])[self.status]

    def sample(self, column: int) -> str:
        return sample_of(self.runs[column])

    def portion(self, column: int, other: int) -> float:
        """The factor that puts the other run's result on the basis of this one's sample amount."""
        return portion(self.method, self.runs[column], self.runs[other], self.revision)

    def of_type(self, *types: RunType) -> Flags:
        if types not in self._of_type:
            self._of_type[types] = np.array([run.type in types for run in self.runs], dtype=bool)
        return self._of_type[types]

    def columns(self, *types: RunType) -> Places:
        """The QC of these types that bears on this batch: other batches' first, then its own."""
        wanted = self.of_type(*types) & self.measured
        others = [column for column in np.flatnonzero(wanted & self.linked).tolist() if len(self.governed_by(column))]
        return np.array(others + np.flatnonzero(wanted & self.own).tolist(), dtype=np.intp)

    def _where(self, field: str, value: str | None, *types: RunType) -> list[int]:
        """The measured runs that have this value in a field, of any type or of these."""
        if field not in self._indexes:
            index = self._indexes[field] = {}
            for column in np.flatnonzero(self.measured).tolist():
                run = self.runs[column]
                index.setdefault(sample_of(run) if field == "sample" else getattr(run, field), []).append(column)
        return [c for c in self._indexes[field].get(value, ()) if not types or self.runs[c].type in types]

    def _own(self, columns: list[int]) -> Places:
        return np.array(sorted({column for column in columns if self.own[column]}), dtype=np.intp)

    def extracted_with(self, column: int) -> Places:
        """The batch's own runs of the same preparation. For a run that names none, that is the whole batch."""
        name = self.runs[column].prep_batch
        if name is None:
            return np.flatnonzero(self.of_type(*PREPARED) & self.own & self.own[column])
        return self._own(self._where("prep_batch", name, *PREPARED))

    def governed_by(self, column: int) -> Places:
        """A spike or duplicate governs itself and every run of its parent; other QC its preparation batch."""
        if column not in self._governed:
            self._governed[column] = self._governed_by(column)
        return self._governed[column]

    def _governed_by(self, column: int) -> Places:
        if self.runs[column].type not in WITH_PARENT:
            return self.extracted_with(column)
        if (parent := self.parent(column)) is None:
            return self._own([column])
        return self._own([column, parent, *self._where("sample", sample_of(self.runs[parent]), "sample")])

    def parent(self, column: int) -> int | None:
        """The run that this one names, by run or by sample. An MSD that names its MS has that one's parent."""
        found = self._named(column)
        if found is not None and (self.runs[column].type, self.runs[found].type) == ("msd", "ms"):
            return self._named(found)
        return found

    def twin(self, column: int) -> int | None:
        """What a duplicate is compared with."""
        run, named = self.runs[column], self._named(column)
        if run.type == "msd" and (named is None or self.runs[named].type != "ms"):
            # One may name the parent's run and the other its sample.
            parents = [run.parent] if named is None else [self.runs[named].name, sample_of(self.runs[named])]
            spikes = [c for parent in parents if parent for c in self._where("parent", parent, "ms")]
            return self._nearest(column, spikes)
        if run.type == "lcsd" and not run.parent:
            return self._nearest(column, self._where("prep_batch", run.prep_batch, *self.lcs))
        return named

    def _named(self, column: int) -> int | None:
        run = self.runs[column]
        if not run.parent:
            return None
        by_name = [other for other in self._where("name", run.parent) if other != column]
        return self._nearest(
            column, by_name or self._where("sample", run.parent, "lcs" if run.type == "lcsd" else "sample")
        )

    def _nearest(self, column: int, candidates: list[int]) -> int | None:
        """Names repeat, so: of the same batch, at the same dilution, and injected last before it."""
        run = self.runs[column]
        return min(
            candidates,
            key=lambda c: (
                self.batch[c] != self.batch[column],
                self.runs[c].dilution != run.dilution,
                c > column,
                abs(c - column),
            ),
            default=None,
        )
