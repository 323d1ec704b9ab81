"""The axes that each kind of quantitation fits on. In all of them x = C · x_factor and y = A · y_factor."""

from dataclasses import dataclass

import numpy as np

from labcal.engine.arrays import Flags, Floats
from labcal.engine.batch.arrays import BatchArrays
from labcal.engine.method import Settings


@dataclass(frozen=True, eq=False)
class Axes:
    """Cells of the grid. A factor is NaN where the run's IS cannot supply it."""

    x_factor: Floats
    y_factor: Floats


def in_mode(grid: BatchArrays, quantitation: str) -> Flags:
    return np.array([each.quantitation == quantitation for each in grid.settings], dtype=bool)


def external_axes(grid: BatchArrays) -> Axes:
    return Axes(np.ones(grid.response.shape), np.ones(grid.response.shape))


def ratio_axes(grid: BatchArrays, rows: Flags) -> Axes:
    """By the ratio to the IS in these rows, and by external standard in the others."""
    axes = external_axes(grid)
    ratios = np.array([each.is_axes == "ratios" for each in grid.settings], dtype=bool)[rows, None]
    amount, response = grid.is_amount[rows], grid.is_response[rows]
    axes.x_factor[rows] = np.where(ratios, 1 / amount, 1.0)
    axes.y_factor[rows] = np.where(ratios & ~np.isnan(amount), 1.0, amount) / response
    return axes


def labels(settings: Settings, unit: str, *, added: bool = False) -> tuple[str, str]:
    """What the x and the y axis show."""
    amount, response = "Amount added" if added else "Concentration", settings.response.capitalize()
    in_unit = f" ({unit})" if unit else ""
    if settings.quantitation == "internal" and settings.is_axes == "ratios":
        return f"{amount} / IS concentration", f"{response} / IS {settings.response}"
    if settings.quantitation == "internal":
        return amount + in_unit, f"{response} × IS concentration / IS {settings.response}"
    if settings.quantitation == "internal_nonlinear":
        return f"Quantity injected{in_unit}", response
    return (
        amount + in_unit,
        f"Corrected {settings.response}" if settings.quantitation == "track_correction" else response,
    )
