"""Verifies the vendor's areas from the signal, with the vendor's own limits and baselines."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from msgspec import Struct

from labcal.engine.arrays import Floats
from labcal.engine.signals.chromatogram import Chromatogram, Integration, Trace

Outcome = Literal["agrees", "differs", "not_verifiable"]

TOLERANCE = 0.01
RIDER_TOLERANCE = 0.02  # the line under a skimmed peak is stored less exactly than it was used
NO_LIMITS = "The file does not say where the peak starts and ends."
NO_BASELINE = "The file gives the peak's limits, but not its baseline."
WHOLE_POINTS = "It is the sum of whole points, which differs from trapezoids where a peak is cut above its baseline."


class Claim(NamedTuple):
    """An area, with the signal and the integration that the vendor says it comes from."""

    area: float | None
    trace: Trace | None
    integration: Integration | None
    others: Sequence[Integration] = ()  # the other peaks of that trace
    lacks: str = ""


class Verified(Struct, frozen=True):
    outcome: Outcome
    recomputed: float | None  # in the unit of the vendor's area
    reason: str


class _Integral(NamedTuple):
    value: float  # signal × minutes
    half_point: float  # what a sum of whole points gains or loses on it, by which of the two limits it counts
    tolerance: float


def above_baseline(trace: Trace, integration: Integration) -> tuple[Floats, Floats]:
    """The times from the start to the end, both interpolated, and the signal minus the baseline at each."""
    inner = trace.minutes[(trace.minutes > integration.start) & (trace.minutes < integration.end)]
    minutes = np.concatenate(([integration.start], inner, [integration.end]))
    return minutes, np.interp(minutes, trace.minutes, trace.signal) - integration.baseline_at(minutes)


def verify(claims: Sequence[Claim]) -> tuple[list[Verified], float | None]:
    """An outcome for each area of one file, and the file's unit of area in signal × minutes."""
    integrals = [_integral(claim) for claim in claims]
    pairs = [
        (claim.area, integral)
        for claim, integral in zip(claims, integrals, strict=True)
        if claim.area and isinstance(integral, _Integral)
    ]
    factor = _change_of_unit(pairs)
    outcomes = [_outcome(claim, integral, factor or 1) for claim, integral in zip(claims, integrals, strict=True)]
    return outcomes, factor


def verify_listed(chromatogram: Chromatogram) -> list[Verified]:
    """An outcome for each row of the file's own peak table."""
    others = [peak.integration for peak in chromatogram.peaks if peak.integration]
    trace = chromatogram.traces[0]
    return verify([Claim(peak.area, trace, peak.integration, others, peak.lacks) for peak in chromatogram.peaks])[0]


def _integral(claim: Claim) -> _Integral | str:
    """Or why there is none."""
    trace, integration = claim.trace, claim.integration
    if trace is None or integration is None:
        return claim.lacks or NO_LIMITS
    if integration.baseline is None:
        return claim.lacks or NO_BASELINE
    if not claim.area:
        return "The peak has no area."
    step = float(np.ptp(trace.minutes)) / (len(trace.minutes) - 1)
    if integration.start < trace.minutes[0] - step or integration.end > trace.minutes[-1] + step:
        return "The peak's limits lie outside the signal that the file holds."
    minutes, net = above_baseline(trace, integration)
    if len(minutes) < 4:
        return "The signal has too few points between the peak's limits."
    if np.diff(minutes).max() > 2.5 * np.median(np.diff(minutes)):
        return "The signal has a gap between the peak's limits."
    value = float(np.trapezoid(net, minutes))
    for rider in (other for other in claim.others if integration.holds(other)):
        if rider.baseline is None:
            return "A peak rides on this one, and the file does not give the line that parts them."
        # Skimmed off its tail, and counted as a peak of its own. One that rides on a rider is in that one already.
        if not any(integration.holds(other) and other.holds(rider) for other in claim.others):
            value -= float(np.trapezoid(*above_baseline(trace, rider)[::-1]))
    if not math.isfinite(value):
        return "The signal or the baseline is not a number."
    spacing = float(np.median(np.diff(minutes)))
    on_points = all(np.abs(trace.minutes - limit).min() < spacing / 100 for limit in minutes[[0, -1]])
    rides = any(other.holds(integration) for other in claim.others)
    half_point = float(net[0] - net[-1]) * spacing / 2 if on_points else 0.0
    return _Integral(value, half_point, RIDER_TOLERANCE if rides else TOLERANCE)


def _agrees(area: float, integral: _Integral, factor: float, sides: Sequence[int] = (0, 1, -1)) -> bool:
    # A negative peak's area is often printed without its sign.
    sums = (abs(integral.value + side * integral.half_point) * factor for side in sides)
    return any(abs(abs(area) - each) <= integral.tolerance * abs(area) for each in sums)


def _change_of_unit(pairs: Sequence[tuple[float, _Integral]]) -> float | None:
    """The power of ten, with or without 60 for seconds, under which most areas agree, or else come nearest."""
    logs = [math.log10(abs(area)) - math.log10(abs(integral.value)) for area, integral in pairs if integral.value]
    logs = [log for log in logs if abs(log) < 100]
    factors = {time * 10.0 ** round(log - math.log10(time)) for log in logs for time in (1, 60)}

    def fit(factor: float) -> tuple[int, float]:
        distance = float(np.median(np.abs(np.array(logs) - math.log10(factor))))
        return sum(_agrees(area, integral, factor) for area, integral in pairs), -distance

    return max(sorted(factors), key=fit, default=None)


def _outcome(claim: Claim, integral: _Integral | str, factor: float) -> Verified:
    if isinstance(integral, str):
        return Verified("not_verifiable", None, integral)
    assert claim.area
    recomputed = float(f"{math.copysign(integral.value * factor, claim.area):.7g}")
    if _agrees(claim.area, integral, factor):
        return Verified("agrees", recomputed, "" if _agrees(claim.area, integral, factor, [0]) else WHOLE_POINTS)
    if not recomputed:
        return Verified("differs", 0.0, "The signal has no area above the baseline.")
    percent = 100 * (claim.area / recomputed - 1)
    side = "above" if percent > 0 else "below"
    return Verified("differs", recomputed, f"The area is {abs(percent):.1f} % {side} what the signal gives.")
