"""Internal standard: the ratio of a response to that of the IS in the same run."""

import numpy as np

from labcal.engine.arrays import Flags
from labcal.engine.batch.arrays import BatchArrays
from labcal.engine.calibrate import Readings
from labcal.engine.method import Method, Settings
from labcal.engine.quantified import Quantified
from labcal.engine.quantitation.base import Axes, Mode
from labcal.engine.working import responses
from labcal.engine.working.steps import Step


class Internal(Mode):
    label, uses_is_amount = "Internal standard", True
    unlike_additions = "The amount of IS varies within the series. Set the IS axes to “concentration”."

    def set_axes(self, grid: BatchArrays, rows: Flags, axes: Axes, into: Readings) -> None:
        ratios = np.array([each.is_axes == "ratios" for each in grid.settings], dtype=bool)[rows, None]
        amount, response = grid.is_amount[rows], grid.is_response[rows]
        axes.x_factor[rows] = np.where(ratios, 1 / amount, 1.0)
        axes.y_factor[rows] = np.where(ratios & ~np.isnan(amount), 1.0, amount) / response

    def formula(self, method: Method, settings: Settings) -> str:
        if settings.is_axes == "ratios":
            return "x = C / Cis and y = A / Ais. A run's concentration is x̂ · Cis · dilution."
        return "x = C and y = A · Cis / Ais. A run's concentration is x̂ · dilution."

    def steps(self, quantified: Quantified, row: int, column: int) -> list[Step]:
        standard = responses.internal_standard(quantified.grid, row, column, quantified.grid.settings[row].response)
        return [*standard, *responses.y_step(quantified, row, column, "Response ratio")]

    def axis_labels(self, settings: Settings, amount: str, unit: str) -> tuple[str, str]:
        response = settings.response.capitalize()
        if settings.is_axes == "ratios":
            return f"{amount} / IS concentration", f"{response} / IS {settings.response}"
        return amount + unit, f"{response} × IS concentration / IS {settings.response}"

    def x_scaling(self, settings: Settings) -> str:
        return " / C_is" if settings.is_axes == "ratios" else ""

    def y_formula(self, method: Method, settings: Settings) -> str:
        return "A / A_is" if settings.is_axes == "ratios" else "A · C_is / A_is"


MODE = Internal()
