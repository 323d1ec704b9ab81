"""External standard: the response against the concentration."""

from labcal.engine.arrays import Flags
from labcal.engine.batch.arrays import BatchArrays
from labcal.engine.calibrate import Readings
from labcal.engine.method import Method, Settings
from labcal.engine.quantified import Quantified
from labcal.engine.quantitation.base import Axes, Mode
from labcal.engine.working.steps import Step


class External(Mode):
    label = "External standard"

    def set_axes(self, grid: BatchArrays, rows: Flags, axes: Axes, into: Readings) -> None:
        """Both factors stay at 1."""

    def formula(self, method: Method, settings: Settings) -> str:
        return "x = C and y = A. A run's concentration is x̂ · dilution."

    def steps(self, quantified: Quantified, row: int, column: int) -> list[Step]:
        return []


MODE = External()
