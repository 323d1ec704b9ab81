"""What a signal file holds. Times are in minutes."""

import hashlib
import re
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from labcal.engine.arrays import Floats

# A quadrupole's data system extracts an ion from 0.3 below its nominal mass to 0.7 above.
BELOW, ABOVE = 0.3, 0.7
ACCURATE_MASS = 20e-6  # the half-width for a mass that is given to three decimals or more
SAME_CHANNEL = 0.5  # the most by which a method's m/z may differ from that of an SRM or SIM trace


class Ion(NamedTuple):
    mz: float
    precursor: float | None = None

    @classmethod
    def named(cls, text: str) -> "Ion | None":
        """The ion in "91", "413.0 -> 169.0" or "Qualifier (413>169)". None for a label such as "Qualifier 1"."""
        if transition := re.search(r"(\d+(?:\.\d+)?)\s*(?:-*>|→|/)\s*(\d+(?:\.\d+)?)", text):
            return cls(float(transition[2]), float(transition[1]))
        masses = [float(number) for number in re.findall(r"(?<![\w.])\d+(?:\.\d+)?(?![\w.])", text)]
        return cls(masses[-1]) if masses and masses[-1] >= 10 else None

    def __str__(self) -> str:
        return f"{self.precursor:g} → {self.mz:g}" if self.precursor else f"m/z {self.mz:g}"

    def distance(self, other: "Ion") -> float:
        return max(abs(self.mz - other.mz), abs((self.precursor or 0) - (other.precursor or 0)))


@dataclass(frozen=True, eq=False)
class Trace:
    """One detector, wavelength, ion or transition over time."""

    name: str
    minutes: Floats
    signal: Floats
    unit: str = ""
    ion: Ion | None = None
    total: bool = False  # the sum over all ions, which no compound is quantified on

    def between(self, start: float, end: float) -> slice:
        return slice(int(np.searchsorted(self.minutes, start)), int(np.searchsorted(self.minutes, end, "right")))


@dataclass(frozen=True, eq=False)
class Scans:
    """Mass spectra. `mz`, `intensity` and `scan` have an entry for each point of each spectrum."""

    minutes: Floats
    scan: NDArray[np.int32]
    mz: NDArray[np.floating]
    intensity: NDArray[np.floating]

    @cached_property
    def _by_mass(self) -> tuple[NDArray[np.floating], NDArray[np.intp]]:
        order = np.argsort(self.mz, kind="stable")
        return self.mz[order], order

    def trace(self, ion: Ion) -> Trace | None:
        accurate = round(ion.mz, 2) != ion.mz
        low, high = ion.mz * (1 - ACCURATE_MASS), ion.mz * (1 + ACCURATE_MASS)
        masses, order = self._by_mass
        window = np.array((low, high) if accurate else (ion.mz - BELOW, ion.mz + ABOVE), dtype=masses.dtype)
        points = order[slice(*np.searchsorted(masses, window))]
        if ion.precursor or not len(points):
            return None
        signal = np.bincount(self.scan[points], self.intensity[points], len(self.minutes)).astype(float)
        return Trace(str(ion), self.minutes, signal, "counts", ion)


class Integration(Struct, frozen=True, omit_defaults=True):
    """Where the vendor's software began and ended a peak."""

    start: float
    end: float
    baseline: tuple[float, float] | None = None  # the straight baseline's value at the start and at the end

    def baseline_at(self, minutes: Floats) -> Floats:
        first, last = self.baseline or (0.0, 0.0)
        return first + (last - first) * (minutes - self.start) / (self.end - self.start)

    def holds(self, other: "Integration") -> bool:
        """Whether the other peak rides on this one."""
        return self.start <= other.start and other.end <= self.end and other.end - other.start < self.end - self.start


class ListedPeak(Struct, frozen=True):
    """A row of a signal file's own peak table."""

    name: str
    rt: float | None
    area: float | None
    height: float | None = None
    amount: float | None = None
    manual: bool = False
    integration: Integration | None = None
    lacks: str = ""  # why the limits or the baseline are missing


@dataclass(frozen=True, eq=False)
class Chromatogram:
    """One injection as one file holds it. The file's peak table is that of its first trace."""

    traces: tuple[Trace, ...]
    scans: Scans | None = None
    peaks: tuple[ListedPeak, ...] = ()
    sample: str = ""
    source: str = ""  # the name of the vendor's file that it was exported from
    acquired: datetime | None = None
    sample_type: str = ""
    amount_unit: str = ""

    def digest(self) -> str:
        """The same for the same signal, whatever the file says about it. Empty for a flat line, which can recur."""
        if not any(np.ptp(trace.signal) for trace in self.traces):
            return ""
        return hashlib.sha256(b"".join(trace.signal.astype("<f4").tobytes() for trace in self.traces)).hexdigest()

    def trace_of(self, ion: Ion, rt: float | None) -> Trace | None:
        """Of scheduled traces of the same transition, the one that was recorded at `rt`."""
        near = [
            (rt is not None and not trace.minutes[0] <= rt <= trace.minutes[-1], trace.ion.distance(ion), place)
            for place, trace in enumerate(self.traces)
            if trace.ion and trace.ion.distance(ion) <= SAME_CHANNEL
        ]
        return self.traces[min(near)[2]] if near else self.scans.trace(ion) if self.scans else None
