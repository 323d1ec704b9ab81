"""What every check of a known amount has in common."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from labcal.engine.arrays import Flags, Floats, Places
from labcal.engine.checks.bounds import Bounds
from labcal.engine.checks.judge import WHY_NO_RESULT, Judge, Outcomes
from labcal.engine.quantified import NO_INTERNAL_STANDARD, NO_SOLUTION, NOT_DETECTED


class Spikes(NamedTuple):
    """Compounds × the runs of `columns`."""

    judge: Judge
    columns: Places
    nominal: Floats
    recovery: Floats  # %
    missing: Flags  # a peak that had to be there gave no result

    def why(self, row: int, column: int) -> str | None:
        preparations = self.judge.preparations
        reason = WHY_NO_RESULT.get(preparations.status[row, column])
        unknown = np.isnan(preparations.nominal[row, column])
        if unknown and not self.missing[row, np.flatnonzero(self.columns == column)[0]]:
            return "the true concentration is not known"
        return reason

    def hold(
        self,
        id: str,
        bounds: Bounds,
        where: Flags,
        *,
        cause: Callable[[int, int], str],
        reach: Callable[[int, int], Places],
        as_difference: bool = False,
        high_spares_non_detects: bool = True,
        advise: Flags | bool = False,
    ) -> Outcomes:
        return self.judge.hold(
            id,
            bounds,
            self.recovery - 100 if as_difference else self.recovery,
            where & (self.nominal != 0),
            self.columns,
            cause=cause,
            reach=reach,
            why=self.why,
            fails=self.missing,
            advise=advise,
            reference=self.nominal,
            high_spares_non_detects=high_spares_non_detects,
        )


def spikes(judge: Judge, columns: Places, *, all_required: bool = False) -> Spikes:
    """An LCS may hold only some compounds, so a peak is required there only if its amount is known."""
    preparations = judge.preparations
    nominal, status = preparations.nominal[:, columns], preparations.status[:, columns]
    lost = (status == NOT_DETECTED) | (status == NO_SOLUTION) | (status == NO_INTERNAL_STANDARD)
    recovery = 100 * preparations.found[:, columns] / np.where(nominal > 0, nominal, np.nan)
    return Spikes(judge, columns, nominal, recovery, lost & ((nominal > 0) | all_required))
