"""The results of the compounds that a combined result is made of."""

from typing import NamedTuple

import numpy as np

from labcal.engine.arrays import NOISE, Flags, Floats, Places
from labcal.engine.quantified import ABOVE_RANGE, BELOW_RANGE, NO_SOLUTION, NOT_DETECTED, Quantified


class Parts(NamedTuple):
    """Arrays of parts × runs."""

    rows: Places
    status: Places
    found: Floats
    detected: Flags  # as it is reported: above zero and not under the MDL
    lloq: Floats  # one for each part, before dilution
    below: Flags
    above: Flags

    @property
    def lost(self) -> Flags:
        """Where a part has no result at all."""
        return self.status >= NO_SOLUTION


def parts_of(quantified: Quantified, names: tuple[str, ...]) -> Parts:
    grid = quantified.grid
    rows = grid.rows_of(names)
    status, found = quantified.status[rows].astype(np.intp), quantified.concentration[rows]
    undiluted = found / grid.dilution[rows]
    mdl, stated = (
        np.array([getattr(grid.compounds[row], key) for row in rows], dtype=float)[:, None] for key in ("mdl", "lloq")
    )
    detected = (status < NOT_DETECTED) & ~(undiluted <= 0) & ~(undiluted < mdl * (1 - NOISE))
    if quantified.blanked is not None:
        detected &= ~quantified.blanked[rows]
    below = detected & ((status == BELOW_RANGE) | (undiluted < stated * (1 - NOISE)))
    lloq = np.fmax(np.fmax(stated, mdl), quantified.lowest[rows, None])
    return Parts(rows, status, found, detected, lloq, below, status == ABOVE_RANGE)
