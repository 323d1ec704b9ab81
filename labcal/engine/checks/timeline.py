"""The order of injection across a batch and its context, and what each CCV governs."""

from functools import cached_property

import numpy as np

from labcal.engine.arrays import Flags, Floats, Places, distinct
from labcal.engine.batch.arrays import BatchArrays
from labcal.engine.run_types import ANALYSED


class Timeline:
    """An array has one value for each column of the grid, unless it says otherwise."""

    def __init__(self, grid: BatchArrays, *, lcs_is_ccv: bool = False) -> None:
        self.grid = grid
        self.is_ccv: Flags = grid.of_type("ccv") | (grid.of_type("lcs") & lcs_is_ccv)

    @cached_property
    def order(self) -> Places:
        """Columns by time. The context comes first, and a run without a time stays behind the one before it."""
        grid = self.grid
        listed = np.concatenate([np.flatnonzero(~grid.own), np.flatnonzero(grid.own)])
        times = np.concatenate([[-np.inf], grid.time[listed]])
        latest = np.maximum.accumulate(np.where(np.isnan(times), 0, np.arange(len(times))))
        return listed[np.argsort(times[latest][1:], kind="stable")]

    @cached_property
    def position(self) -> Places:
        return np.argsort(self.order)

    @cached_property
    def first_standard(self) -> int:
        """Its position; -1 where there are no standards."""
        return int(self.position[self.grid.standards].min()) if len(self.grid.standards) else -1

    @cached_property
    def analysed(self) -> Flags:
        """The batch's own runs that the curves are applied to."""
        return self.grid.own & (self.grid.of_type(*ANALYSED) | ~self.grid.injected)

    @cached_property
    def governed(self) -> Flags:
        return self.analysed & ~self.is_ccv

    def latest(self, wanted: Flags) -> Places:
        """For each run, the column of the latest of these before it, or -1."""
        return _nearest(self.order, wanted)

    def next(self, wanted: Flags) -> Places:
        return _nearest(self.order[::-1], wanted)

    @cached_property
    def ccv_before(self) -> Places:
        """The column of the latest CCV before each run, or -1. A CCV says nothing about a calibration made after it."""
        before = self.latest(self.is_ccv)
        return np.where(
            (self.position[before] < self.first_standard) & (self.position >= self.first_standard), -1, before
        )

    @cached_property
    def ccv_after(self) -> Places:
        return self.next(self.is_ccv)

    def context_first(self, wanted: Flags) -> Places:
        """These columns, with those of earlier batches ahead of the batch's own."""
        return np.concatenate([np.flatnonzero(wanted & ~self.grid.own), np.flatnonzero(wanted & self.grid.own)])

    def opened_by(self, ccv: int) -> Places:
        """The runs from this CCV up to the next."""
        return np.flatnonzero(self.governed & (self.ccv_before == ccv))

    def nearest_holding(self, nearest: Places) -> Places:
        """`ccv_before` or `ccv_after` by compound and governed run, passing over CCVs that hold none of the compound.

        Where the compounds come in several mixes, one CCV follows another, and each governs its own compounds.
        """
        nominal = self.grid.nominal
        found = np.tile(np.where(self.governed, nearest, -1), (len(nominal), 1))
        if (nominal[:, self.is_ccv] == 0).any():
            while (empty := (found >= 0) & (np.take_along_axis(nominal, found, axis=1) == 0)).any():
                found[empty] = nearest[found[empty]]
        return found

    @cached_property
    def level(self) -> Floats:
        """For each of `grid.standards`, a number that orders the levels: the concentration of the fullest target."""
        nominal = self.grid.nominal[self.grid.of_role("target")][:, self.grid.standards]
        if not nominal.size:
            return np.full(len(self.grid.standards), np.nan)
        fullness = distinct(nominal, nominal > 0) * (nominal.shape[1] + 1) + (nominal >= 0).sum(axis=1)
        level: Floats = nominal[np.argmax(fullness)]
        return level

    @cached_property
    def struck(self) -> Flags:
        """Which of `grid.standards` the method excludes for every target: a bad injection, not a bad point."""
        grid = self.grid
        targets = [compound for compound in grid.compounds if compound.role == "target" and not compound.parts]
        struck = np.zeros(len(grid.standards), dtype=bool)
        if targets and all(compound.exclude for compound in targets):
            names = [grid.runs[column].name for column in grid.standards.tolist()]
            struck[list(set.intersection(*(set(compound.exclusions(names)) for compound in targets)))] = True
        return struck

    @cached_property
    def reference_standards(self) -> Places:
        """The columns of the standards, less any bad injection whose level was run again."""
        replaced = self.struck & np.isin(self.level, self.level[~self.struck])
        return self.grid.standards[~replaced]

    @cached_property
    def middle_standards(self) -> Places:
        """The columns of the middle level, which is the upper of two."""
        levels = sorted(set(self.level[self.level > 0].tolist()))
        at_middle = self.grid.standards[self.level == levels[len(levels) // 2]] if levels else self.grid.standards[:0]
        return at_middle[np.isin(at_middle, self.reference_standards)]


def _nearest(order: Places, wanted: Flags) -> Places:
    """For each column, the last wanted one that comes before it in this order."""
    seen = np.maximum.accumulate(np.where(wanted[order], np.arange(len(order)), -1))
    found = np.full(len(order), -1, dtype=np.intp)
    found[order[1:]] = np.where(seen[:-1] >= 0, order[seen[:-1]], -1)
    return found
