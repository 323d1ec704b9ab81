"""A batch and its context as arrays with one row for each compound and one column for each run.

In a float array NaN marks what does not exist. `labcal.engine.batch.arrange` fills a grid from a peak table.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import tzinfo
from functools import cached_property

import numpy as np

from labcal.engine.arrays import Flags, Floats, Places
from labcal.engine.context import Context
from labcal.engine.method import Compound, Method, Role, Settings
from labcal.engine.peaks import Peak, Run, RunType


@dataclass(frozen=True, eq=False)
class BatchArrays:
    method: Method
    context: Context
    warnings: tuple[str, ...]  # the table's own, then those of laying it out

    # Rows: the method's compounds in its order, internal standards included.
    compounds: tuple[Compound, ...]
    settings: tuple[Settings, ...]  # as `Method.settings`, but for what the batch's own levels and IS amounts rule out
    row: dict[str, int]
    is_row: Places  # the row of the compound's IS; -1 under external quantitation
    measured: Flags  # False for a sum or a mean of other compounds, which has no peak
    amount_unknown: Flags  # of the compound's IS, so its RFs are on no known scale
    single_point: Flags

    # Columns: the batch's own runs, then `context.calibration`'s, then `context.last_ccv`'s, each in time order.
    runs: tuple[Run, ...]  # with the method's run rules applied
    column: dict[str, int]  # of the batch's own runs only, because the context may repeat their names
    own: Flags
    from_calibration: Flags
    injected: Flags  # False for the stand-in that carries the result of a standard addition; it has no peaks
    calibrating: Flags  # the batch that holds the standards: `from_calibration` if there is one, else `own`
    standards: Places  # the columns of its runs of type calibration, from the lowest level up
    time: Floats  # seconds since 1970
    zone: tzinfo  # the lab's
    tunes: dict[int, dict[str, float]]  # column of a tune → m/z as the export names it → abundance

    # Cells
    peaks: tuple[Peak, ...]
    peak_place: Places  # in `peaks`; -1 where the export has no row
    area: Floats  # NaN where not detected
    height: Floats
    response: Floats  # area or height, as the compound's settings say
    rt: Floats  # NaN where not detected
    nominal: Floats  # the true concentration or the amount added; in the row of an IS, its amount
    reported: Floats
    manual: Flags  # a manual integration
    saturated: Flags  # such a peak has no response
    doubted: dict[tuple[int, int], str]  # cells with no row, in a run that has a peak of this unknown name
    dilution: Floats  # 1 for what was added after the dilution
    factor: Floats  # on the result: the dilution, unless the IS was diluted too
    is_response: Floats  # of the compound's IS, by the compound's own kind of response
    is_amount: Floats

    def peak(self, row: int, column: int) -> Peak | None:
        place = self.peak_place[row, column]
        return self.peaks[place] if place >= 0 else None

    def of_type(self, *types: RunType) -> Flags:
        """The columns of injected runs of these types, the context's included."""
        typed: Flags = np.array([run.type in types for run in self.runs], dtype=bool)
        return typed & self.injected

    def of_role(self, *roles: Role) -> Flags:
        return np.array([compound.role in roles for compound in self.compounds], dtype=bool)

    def of_is(self, cells: Floats) -> Floats:
        """For each compound, its IS's row of `cells`."""
        return np.where(self.is_row[:, None] >= 0, cells[self.is_row], np.nan)

    @cached_property
    def detected(self) -> Flags:
        return ~np.isnan(self.response)

    @cached_property
    def rrt(self) -> Floats:
        """Retention time over that of the compound's IS."""
        reference = self.of_is(self.rt)
        return self.rt / np.where(reference > 0, reference, np.nan)

    @cached_property
    def extracted(self) -> Flags:
        """The rows of the extracted internal standards."""
        return np.array([compound.is_extracted for compound in self.compounds], dtype=bool)

    def rows_of(self, names: Iterable[str]) -> Places:
        return np.array([self.row[name] for name in names], dtype=np.intp)
