"""What the readers of signal files share."""

import numpy as np

from labcal.engine.arrays import Floats
from labcal.engine.signals.chromatogram import Ion, Trace


class Unreadable(Exception):
    """Why a signal file is refused. Without a cause, it is damaged."""


def trace(
    name: str, minutes: Floats, signal: Floats, unit: str = "", ion: Ion | None = None, *, total: bool = False
) -> Trace:
    """Without the points that have no value."""
    if len(minutes) != len(signal):
        raise Unreadable(f"the signal “{name}” has {len(signal)} points and {len(minutes)} times")
    known = (np.abs(minutes) < 1e9) & (np.abs(signal) < 1e30)
    minutes, signal = minutes[known], signal[known]
    if len(signal) < 3 or not minutes[-1] > minutes[0]:
        raise Unreadable(f"the signal “{name}” is empty. Export the raw data too, and not only the peak table")
    if (np.diff(minutes) < 0).any():
        raise Unreadable(f"the times of the signal “{name}” are not in order")
    return Trace(name, minutes, signal, unit, ion, total)
