"""What the signal around a peak says about its integration. Each rule is meant to stay silent on sound work."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from labcal.engine.arrays import Floats
from labcal.engine.signals.chromatogram import Integration, Trace

Doubt = Literal["cut_off", "low_baseline", "flat_top"]

CLEAR = 10  # times the noise
CUT_OFF = 0.15  # of the height: a Gaussian peak that is cut there on both sides loses 5 % of its area
LOW_BASELINE = 0.03  # of the height
FLAT = 0.005  # of the height
FLAT_SHARE = 0.25  # of the width at half height; the top of a Gaussian peak is that flat over 8.5 % of it


class Apex(NamedTuple):
    minutes: float
    height: float


def noise(trace: Trace, start: float, end: float) -> float:
    """The standard deviation of the noise near a peak, from second differences, which peaks and drift hardly move."""
    span = trace.between(start, end)
    signal = trace.signal[max(span.start - 50, 0) : span.stop + 50]
    if len(signal) < 5:
        return float("inf")
    steps = np.abs(np.diff(signal))
    # A data system that drops all below a threshold leaves zeros, and its least step is then the noise.
    least = float(steps[steps > 0].min()) / 2 if steps.any() else 0.0
    return max(float(np.median(np.abs(np.diff(signal, 2)))) * 1.4826 / 6**0.5, least)


def height_of(trace: Trace, integration: Integration) -> float:
    span = trace.between(integration.start, integration.end)
    signal = trace.signal[span]
    if not len(signal):
        return 0.0
    floor = integration.baseline_at(trace.minutes[span]) if integration.baseline else min(signal[0], signal[-1])
    return float((signal - floor).max())


def doubts(trace: Trace, integration: Integration, others: Sequence[Integration]) -> tuple[Doubt, ...]:
    """`others` are the integrations of the trace's other peaks, as far as they are known."""
    level = noise(trace, integration.start, integration.end)
    height = height_of(trace, integration)
    if not height > CLEAR * level:
        return ()
    found: dict[Doubt, bool] = {
        "cut_off": any(_falls_beyond(trace, integration, others, side, height, level) for side in (-1, 1)),
        "low_baseline": _under_the_noise(trace, integration, others, height, level),
        "flat_top": is_flat(trace, integration.start, integration.end),
    }
    return tuple(doubt for doubt, raised in found.items() if raised)


def is_flat(trace: Trace, start: float, end: float) -> bool:
    signal = trace.signal[trace.between(start, end)]
    height = float(np.ptp(signal)) if len(signal) else 0.0
    if not height * FLAT > noise(trace, start, end):
        return False
    top = _run_around_apex(signal, signal.max() - FLAT * height)
    return top >= 4 and top - 1 >= FLAT_SHARE * _run_around_apex(signal, signal.max() - height / 2)


def clear_peak(trace: Trace, rt: float, window: float) -> Apex | None:
    """The highest peak within `window` of `rt` that stands well out of the noise, and falls again on both sides."""
    near, around = trace.between(rt - window, rt + window), trace.between(rt - 4 * window, rt + 4 * window)
    if near.stop - near.start < 3:
        return None
    apex = near.start + int(trace.signal[near].argmax())
    before, after = trace.signal[around.start : apex], trace.signal[apex + 1 : around.stop]
    if not (len(before) and len(after)) or max(before[-1], after[0]) > trace.signal[apex]:
        return None
    height = float(trace.signal[apex] - max(before.min(), after.min()))
    wide = min(before[-1], after[0]) > trace.signal[apex] - 0.8 * height  # a spike is one point
    return Apex(float(trace.minutes[apex]), height) if wide and height > CLEAR * noise(trace, rt, rt) else None


def _run_around_apex(signal: Floats, level: float) -> int:
    apex, low = int(signal.argmax()), np.flatnonzero(signal < level)
    return int(min(low[low > apex], default=len(signal)) - max(low[low < apex], default=-1) - 1)


def _falls_beyond(
    trace: Trace, integration: Integration, others: Sequence[Integration], side: int, height: float, level: float
) -> bool:
    """Whether the peak's flank goes on beyond a limit. In a valley the signal rises again, and that is no cut."""
    limit = integration.end if side > 0 else integration.start
    width = integration.end - integration.start
    beyond = limit + side * 0.05 * width
    if any(other != integration and other.start <= beyond <= other.end for other in others):
        return False  # the area beyond is counted, as another peak's
    span = trace.between(*sorted((limit, limit + side * width / 2)))
    minutes, signal = trace.minutes[span][::side], trace.signal[span][::side]
    if len(signal) < 3:
        return False
    rises = np.flatnonzero(signal > np.minimum.accumulate(signal) + max(2 * level, 0.02 * height))
    flank = slice(0, int(rises[0]) if len(rises) else len(signal))
    first = float(np.interp(limit, trace.minutes, trace.signal))
    fall = first - signal[flank]
    if integration.baseline:  # a peak that was skimmed off a slope leaves the slope behind, and only that
        slope = (integration.baseline[1] - integration.baseline[0]) / width
        fall = np.minimum(fall, fall + slope * (minutes[flank] - limit))
    return bool(fall.max() > max(CUT_OFF * height, CLEAR * level))


def _under_the_noise(
    trace: Trace, integration: Integration, others: Sequence[Integration], height: float, level: float
) -> bool:
    if integration.baseline is None:
        return False
    # Peaks that are not resolved share a baseline, which meets the signal only where the group ends.
    width = integration.end - integration.start
    start, end = integration.start, integration.end
    for other in sorted(others, key=lambda other: abs(other.start - integration.start)):
        if other.start <= end + width and other.end >= start - width:
            start, end = min(start, other.start), max(end, other.end)
    lowest = float(trace.signal[trace.between(start - 8 * width, end + 8 * width)].min())
    return lowest - min(integration.baseline) > max(LOW_BASELINE * height, 3 * level)
