"""What a dilution does where the internal standard was extracted with the sample (1633A §15.2)."""

from collections.abc import Sequence

import numpy as np

from labcal.engine.arrays import Floats, Places
from labcal.engine.method import Compound
from labcal.engine.peaks import Run


def dilutions(compounds: Sequence[Compound], is_row: Places, runs: Sequence[Run]) -> tuple[Floats, Floats]:
    """How far each compound was diluted in each run, and the factor that puts its result back in the sample.

    The two are the same, but where a compound's IS was diluted along with it: there the ratio has lost nothing.
    """
    after = np.array([compound.added_after_dilution for compound in compounds], dtype=bool)[:, None]
    dilution = np.where(after, 1.0, np.array([run.dilution for run in runs], dtype=float))
    extracted = np.array([compound.is_extracted for compound in compounds], dtype=bool)
    if not extracted.any():
        return dilution, dilution
    diluted_too = (is_row >= 0) & (extracted | extracted[is_row])
    return dilution, np.where(diluted_too[:, None], dilution / dilution[is_row], dilution)
