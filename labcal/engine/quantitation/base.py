"""What every quantitation mode provides. In all of them x = C · x_factor and y = A · y_factor."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from labcal.engine.arrays import Flags, Floats, Places
from labcal.engine.batch.arrays import BatchArrays
from labcal.engine.method import Method, Settings
from labcal.engine.quantified import Quantified
from labcal.engine.working.steps import Step

if TYPE_CHECKING:
    from labcal.engine.calibrate import Readings

NO_IS = "The internal standard is missing."


@dataclass(frozen=True, eq=False)
class Axes:
    """The factors, as compounds × runs. One is NaN where the run's IS cannot supply it."""

    x_factor: Floats
    y_factor: Floats

    @classmethod
    def plain(cls, grid: BatchArrays) -> "Axes":
        """Concentration and response as they are."""
        return cls(np.ones(grid.response.shape), np.ones(grid.response.shape))


class Mode(ABC):
    """One way from a peak and its IS to a point on the curve's axes.

    Its formulas serve "Show the math" and the workbook, in the symbols A, A_is, C_is, d (a track's deviation) and
    f (the share injected).
    """

    label: str
    uses_is_amount = False
    calibrates_is = False  # the IS has a curve of its own, which moves each point along x
    unusable = NO_IS  # why a standard whose factors are NaN is left out
    unlike_additions = ""  # why a series of additions whose x factors differ has no curve

    @abstractmethod
    def set_axes(self, grid: BatchArrays, rows: Flags, axes: Axes, into: "Readings") -> None:
        """Enters the factors of the compounds flagged, before they are fitted."""

    @abstractmethod
    def formula(self, method: Method, settings: Settings) -> str:
        """As the PDF's table of formulas explains it."""

    @abstractmethod
    def steps(self, quantified: Quantified, row: int, column: int) -> list[Step]:
        """The working from a peak's response to its place on the axes."""

    def finish(self, grid: BatchArrays, rows: Flags, axes: Axes, into: "Readings") -> None:
        """Changes the results of the compounds flagged, once they are read from their curves."""
        return

    def faults(self, method: Method) -> Iterator[str]:
        """What this mode needs and the method lacks."""
        return iter(())

    def default_standard(self, method: Method) -> str | None:
        """The IS of a compound that names none."""
        return None

    def lacks_is(self, grid: BatchArrays, rows: Places, axes: Axes) -> Flags:
        """The results that are lost with their IS."""
        return np.isnan(axes.y_factor[rows])

    def axis_labels(self, settings: Settings, amount: str, unit: str) -> tuple[str, str]:
        """What x and y show. `unit` is empty, or in brackets after a space."""
        return amount + unit, settings.response.capitalize()

    def x_scaling(self, settings: Settings) -> str:
        """What follows C in the formula of x."""
        return ""

    def y_formula(self, method: Method, settings: Settings) -> str:
        return "A"


def in_mode(grid: BatchArrays, quantitation: str) -> Flags:
    """The compounds that are quantified in that mode."""
    return np.array([each.quantitation == quantitation for each in grid.settings], dtype=bool)
