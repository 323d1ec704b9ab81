"""One compound's standards and the vendor's results on a curve's axes, with the doubt that rounding leaves in each."""

from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import product

import numpy as np

from labcal.engine.arrays import Flags, Floats, Places
from labcal.engine.batch.arrays import BatchArrays
from labcal.engine.calibrate import fit_curves
from labcal.engine.method import Settings

SINGLE_PRECISION = 1e-6  # instrument software calculates with 32-bit numbers
LEVEL_DOUBT = 1e-3  # of a level worked out from an accuracy with one decimal


@dataclass(frozen=True, eq=False)
class Evidence:
    # The standards
    standards: Places  # their columns in the grid
    level: Floats
    x: Floats
    y: Floats
    y_doubt: Floats
    # The runs for which the vendor has a result other than 0
    runs: Places
    is_standard: Flags
    vendor_x: Floats
    vendor_doubt: Floats
    response: Floats
    response_doubt: Floats

    @classmethod
    def of(cls, grid: BatchArrays, row: int, settings: Settings, level_doubt: float = 0.0) -> "Evidence":
        """`level_doubt` is relative, for levels that were worked out and not read."""
        responses = grid.height if settings.response == "height" else grid.area
        y, doubt = responses[row], relative_rounding(responses[row]) + SINGLE_PRECISION
        per_unit = np.ones(len(y))  # x for a concentration of 1
        if settings.internal_standard:
            standard = grid.row[settings.internal_standard]
            amount = np.where(grid.nominal[standard] > 0, grid.nominal[standard], 1.0)
            y, doubt = y / responses[standard], doubt + relative_rounding(responses[standard])
            y, per_unit = (y, 1 / amount) if settings.is_axes == "ratios" else (y * amount, per_unit)
        at, level = grid.standards, grid.nominal[row, grid.standards]
        standard_y = np.where(np.isnan(responses[row, at]) & (level == 0), 0.0, y[at])
        level_doubts = np.maximum([_level_rounding(value) for value in level.tolist()], level_doubt)
        runs = np.flatnonzero(grid.own & np.isfinite(y) & (np.abs(grid.reported[row]) > 0))
        steps = np.array([grid.peaks[place].reported_step or 0.0 for place in grid.peak_place[row, runs].tolist()])
        scale = per_unit[runs] / grid.factor[row, runs]
        return cls(
            standards=at,
            level=level,
            x=level * per_unit[at],
            y=standard_y,
            y_doubt=np.nan_to_num(np.abs(standard_y) * (doubt[at] + level_doubts)),
            runs=runs,
            is_standard=np.isin(runs, at),
            vendor_x=grid.reported[row, runs] * scale,
            vendor_doubt=steps / 2 * scale,
            response=y[runs],
            response_doubt=np.abs(y[runs]) * doubt[runs],
        )

    def usable(self, settings: Settings) -> Flags:
        """The standards that a curve of this kind can rest on."""
        known: Flags = np.isfinite(self.x * self.y) & ((self.level > 0) | settings.takes_zero)
        return known & (self.y > 0) if settings.needs_positive else known

    def distance(self, settings: Settings, choices: Flags) -> Floats:
        """For each choice of standards, how far its curve lies from the vendor's results, in units of their doubt."""
        ratios = np.sort(np.nan_to_num(np.abs(self.misses(settings, choices)), nan=np.inf), axis=1)
        distance: Floats = ratios[:, : max(1, ratios.shape[1] * 3 // 4)].mean(axis=1)  # a few may have another cause
        return distance

    def misses(self, settings: Settings, choices: Flags) -> Floats:
        """The same with its sign, at some results across the range."""
        order = np.argsort(self.vendor_x)
        others = order[~self.is_standard[order]]
        order = others if len(others) >= 6 else order
        probes = order[np.unique(np.linspace(0, len(order) - 1, 16).astype(int))]
        x, y, level = (np.broadcast_to(values, choices.shape) for values in (self.x, self.y, self.level))
        fit = fit_curves(settings, x, y, level, choices & self.usable(settings)).fit
        curves = fit.value(np.tile(self.vendor_x[probes], (len(choices), 1)))
        misses: Floats = (curves - self.response[probes]) / self.doubt[probes]
        return misses

    def sharpened(self, settings: Settings, used: Flags) -> "Evidence":
        """With the levels that fit the vendor's results best, of those that are as near and have no more decimals.

        An accuracy of 97.0 % makes 6580 of a level that is 6583.
        """
        levels, which = np.unique(np.nan_to_num(self.level), return_inverse=True)
        decimals = max(0, *(-int(Decimal(repr(level)).normalize().as_tuple().exponent) for level in levels.tolist()))
        reaches = np.floor(levels * LEVEL_DOUBT * 10.0**decimals)
        if (2 * reaches + 1).prod() > 5000:
            return self
        steps = product(*(range(-reach, reach + 1) for reach in reaches.astype(int).tolist()))
        level = (levels + np.array(list(steps)) / 10.0**decimals).round(decimals)[:, which]
        x = np.where(self.level > 0, self.x * level / self.level, self.x)
        y, chosen = np.broadcast_to(self.y, x.shape), np.broadcast_to(used & self.usable(settings), x.shape)
        curves = fit_curves(settings, x, y, level, chosen).fit.value(np.tile(self.vendor_x, (len(x), 1)))
        best = np.nan_to_num(np.abs(curves - self.response) / self.doubt, nan=np.inf).sum(axis=1).argmin()
        return replace(self, level=level[best], x=x[best])

    @property
    def doubt(self) -> Floats:
        """Roughly, and as a response."""
        slope = np.median(np.abs(self.response / self.vendor_x))
        doubt: Floats = self.response_doubt + self.vendor_doubt * slope
        return doubt

    def agrees(self, settings: Settings, used: Flags) -> Flags:
        """Which of the vendor's results lie on this curve, once the curve too may move by its standards' rounding."""
        nudged = np.vstack([self.y, self.y + np.diag(self.y_doubt)])
        x, level = (np.broadcast_to(values, nudged.shape) for values in (self.x, self.level))
        chosen = np.broadcast_to(used & self.usable(settings), nudged.shape)
        fit = fit_curves(settings, x, nudged, level, chosen).fit
        curves = fit.value(np.tile(self.vendor_x, (len(nudged), 1)))
        stepped = fit.value(np.tile(self.vendor_x + self.vendor_doubt, (len(nudged), 1)))[0]
        slack = np.abs(curves[1:] - curves[0]).sum(axis=0) + np.abs(stepped - curves[0]) + self.response_doubt
        agrees: Flags = np.abs(curves[0] - self.response) <= 1.02 * slack
        return agrees


def relative_rounding(values: Floats) -> Floats:
    """Half a unit of the last digit printed, over the value.

    A column is printed to a number of decimals or of significant figures, and its values show which.
    """
    shown = [Decimal(repr(value)).normalize().as_tuple() for value in values[np.isfinite(values)][:60].tolist()]
    finest = min((int(number.exponent) for number in shown), default=0)
    figures = max([3, *(len(number.digits) for number in shown)])
    steps = np.maximum(10.0 ** min(finest, 0), 10.0 ** (np.floor(np.log10(np.abs(values))) - figures + 1))
    rounding: Floats = (steps if len(shown) > 5 else np.minimum(steps, 1.0)) / 2 / np.abs(values)
    return rounding


def _level_rounding(level: float) -> float:
    """1.9531 is a rounded 1.953125, while 2.5 is what it says."""
    if not level > 0:
        return 0.0
    number = Decimal(repr(level)).normalize().as_tuple()
    return 0.5 * 10.0 ** int(number.exponent) / level if len(number.digits) >= 4 else 0.0
