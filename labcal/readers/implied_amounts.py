"""Amounts that an export does not print but that follow from what it does."""

import math

from labcal.engine.peaks import Peak
from labcal.readers.collector import Collector
from labcal.readers.files.numbers import last_digit, shortest_within


def note_level(collector: Collector, peak: Peak, accuracy: str | None) -> None:
    """Accuracy is 100 · found / nominal. The nominal that follows is approximate, so only a draft may use it."""
    if accuracy and (level := collector.runs[peak.run].get("level")):
        _note(collector, peak, level, float(accuracy), last_digit(accuracy))


def note_deviation(collector: Collector, peak: Peak, deviation: str | None) -> None:
    """The same from the % deviation, where the export has no levels: each run is then its own."""
    if deviation:
        _note(collector, peak, peak.run, 100 + float(deviation), last_digit(deviation))


def _note(collector: Collector, peak: Peak, level: str, accuracy: float, step: float) -> None:
    if accuracy > 1 and peak.nominal is None and peak.reported and peak.reported > 0 and peak.reported_step:
        nominal = 100 * peak.reported / collector.runs[peak.run].get("dilution", 1.0) / accuracy
        doubt = (peak.reported_step / peak.reported + step / accuracy) / 2 + 1e-6
        if doubt < 0.05 and nominal < 1e100:
            levels = collector.stated.setdefault(peak.compound, {}).setdefault("levels", {})
            levels.setdefault(level, shortest_within(nominal, nominal * doubt))


def is_amount(response: str | None, area: str | None, is_area: str | None) -> tuple[float, float] | None:
    """The IS's amount from response = area · amount / IS area, and its relative doubt from the digits printed."""
    return quotient(area, response, is_area)


def quotient(divisor: str | None, *factors: str | None) -> tuple[float, float] | None:
    """The product of printed numbers over another, and its relative doubt. None unless all are above zero."""
    printed = [(float(text or 0), last_digit(text or "0")) for text in (divisor, *factors)]
    if not all(1e-30 < value < 1e30 for value, _ in printed):
        return None
    doubt = sum(step / value / 2 for value, step in printed) + 1e-5
    return math.prod(value for value, _ in printed[1:]) / printed[0][0], doubt
