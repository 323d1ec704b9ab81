"""From values to positions along one axis, with ticks at round numbers."""

import math
from collections.abc import Iterable

from labcal.presentation.figure import Tick

MARGIN = 0.04  # keeps dots off the frame
FAR = 20.0  # plot widths; drawing programs misdraw a line that ends much further out


class Scale:
    def __init__(self, values: Iterable[float], *, log: bool = False) -> None:
        self.log = log
        spread = [self._stretch(value) for value in values if self.holds(value)] or [0.0, 1.0]
        low, high = min(spread), max(spread)
        if high - low <= 1e-9 * max(abs(low), abs(high), 1e-290):
            half = 0.5 if log or not low else abs(low) / 10
            low, high = low - half, high + half
        self.low, self.high = low - MARGIN * (high - low), high + MARGIN * (high - low)

    def holds(self, value: float) -> bool:
        return abs(value) < 1e300 and (value > 0 or not self.log)

    def at(self, value: float) -> float:
        if self.log and value <= 0:
            return -FAR
        return max(-FAR, min(FAR, (self._stretch(value) - self.low) / (self.high - self.low)))

    def ticks(self, most: int = 6) -> tuple[Tick, ...]:
        values = self._decades(most) if self.log else _round_values(self.low, self.high, most)
        return tuple(Tick(self.at(value), _short(value)) for value in values)

    def _stretch(self, value: float) -> float:
        return math.log10(value) if self.log else value

    def _decades(self, most: int) -> list[float]:
        if self.high - self.low < 1:
            return _round_values(10**self.low, 10**self.high, most)
        stride = math.ceil((self.high - self.low) / (most + 1))
        steps = (1, 2, 5) if self.high - self.low < 2.5 else (1,)
        powers = range(max(-300, math.floor(self.low)), min(300, math.ceil(self.high)) + 1, stride)
        values = [step * 10.0**power for power in powers for step in steps]
        return [value for value in values if self.low <= math.log10(value) <= self.high]


def _round_values(low: float, high: float, most: int) -> list[float]:
    least = (high - low) / most
    unit = 10.0 ** math.floor(math.log10(least))
    step = next(unit * times for times in (1, 2, 2.5, 5, 10, 20) if unit * times >= least)
    return [count * step for count in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _short(value: float) -> str:
    for size, suffix in ((1e9, "G"), (1e6, "M")):
        if size <= abs(value) < size * 1000:
            return f"{value / size:.8g}{suffix}"
    return f"{value / 1000:.8g}k" if 1e4 <= abs(value) < 1e6 else f"{value:.8g}"
