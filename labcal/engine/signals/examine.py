"""Finds each of a run's peaks in its signals, verifies it, and cuts out the stretch that shows it."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from statistics import median
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from labcal.engine.batch.names import match_names
from labcal.engine.method import Method
from labcal.engine.peaks import Peak, PeakTable
from labcal.engine.phrases import plain
from labcal.engine.signals import areas, shapes
from labcal.engine.signals.chromatogram import Chromatogram, Integration, Ion, ListedPeak, Trace
from labcal.engine.signals.findings import PeakSignal, RunSignal

MOST_POINTS = 240  # of a stretch that is drawn
NO_ION = "labcal does not know which ion or signal this compound is quantified on. Give its ions in the method."


class Sought(Struct, frozen=True):
    """What the export and the method say of one compound in one run."""

    compound: str
    names: tuple[str, ...]  # all that it goes by
    detected: bool
    area: float | None
    rt: float | None  # as found, or else where the other runs have it
    ions: tuple[str, ...]  # the quantifier first, or "" where that is unknown
    integration: Integration | None


class Stretch(Struct, frozen=True):
    """Part of a trace, as little-endian 32-bit floats."""

    name: str
    minutes: bytes
    signal: bytes


class Picture(Struct, frozen=True):
    """The signal around one peak: the quantifier's, then each qualifier's."""

    stretches: tuple[Stretch, ...]
    unit: str
    integration: Integration | None
    rt: float


class _Located(NamedTuple):
    file: int
    trace: Trace
    qualifiers: Sequence[Trace] = ()
    listed: ListedPeak | None = None
    certain: bool = True  # that the compound is quantified on this trace


def sought(method: Method, peaks: PeakTable, calibration: PeakTable | None = None) -> dict[str, tuple[Sought, ...]]:
    """For each run, the method's compounds that have a retention time here or elsewhere."""
    own = _by_compound(method, peaks.peaks)
    elsewhere = _by_compound(method, calibration.peaks if calibration else ())
    by_run: dict[str, list[Sought]] = {run.name: [] for run in peaks.runs}
    for row, compound in enumerate(method.compound):
        if compound.parts:
            continue
        found = [peak for peak in (*own[row].values(), *elsewhere[row].values()) if peak.area or peak.height]
        times = [peak.rt for peak in found if peak.rt]
        usual_rt = round(median(times), 4) if times else None
        usual_ion = next((peak.ion for peak in found if peak.ion), "")
        usual_qualifiers = next((peak.ions for peak in found if peak.ions), ())
        for run, wanted in by_run.items():
            peak = own[row].get(run) or Peak(run, compound.name)
            detected = bool(peak.area or peak.height or peak.saturated)
            quantifier = peak.ion or next(iter(compound.ions), usual_ion)
            qualifiers = compound.ions[1:] or [ion.name for ion in peak.ions or usual_qualifiers]
            names = (compound.name, *compound.aliases, peak.compound)
            rt = (detected and peak.rt) or usual_rt
            wanted.append(
                Sought(compound.name, names, detected, peak.area, rt, (quantifier, *qualifiers), _limits(peak))
            )
    return {run: tuple(wanted) for run, wanted in by_run.items()}


def examine(run: str, files: Sequence[Chromatogram], wanted: Sequence[Sought]) -> tuple[RunSignal, dict[str, Picture]]:
    """What the signals show, and the picture of each compound that could be found in them."""
    places = {each.compound: place for each in wanted if (place := _locate(files, each))}
    limits = {each.compound: _integration(each, places.get(each.compound)) for each in wanted if each.detected}
    on_trace: dict[tuple[int, str], set[Integration]] = defaultdict(set)
    for name, place in places.items():
        if integration := limits.get(name):
            on_trace[place.file, place.trace.name].add(integration)
    for number, file in enumerate(files):
        own = on_trace[number, file.traces[0].name]
        # The export's limits stand in for the file's, where it has the same peak.
        own |= {p.integration for p in file.peaks if p.integration and all(p is not x.listed for x in places.values())}

    def others(place: _Located) -> list[Integration]:
        return sorted(on_trace[place.file, place.trace.name], key=lambda each: (each.start, each.end))

    verified: dict[str, areas.Verified] = {}
    factors = []
    for number in range(len(files)):
        mine = [(x, places[x.compound]) for x in wanted if x.compound in limits.keys() & places.keys()]
        mine = [(each, place) for each, place in mine if place.file == number and place.certain]
        outcomes, factor = areas.verify(
            [
                areas.Claim(each.area, place.trace, limits[each.compound], others(place), _lacks(each, place))
                for each, place in mine
            ]
        )
        verified |= {each.compound: outcome for (each, _), outcome in zip(mine, outcomes, strict=True)}
        factors.append(factor)

    found, pictures = [], {}
    for each in wanted:
        place, integration = places.get(each.compound), limits.get(each.compound)
        rt = each.rt or (place and place.listed and place.listed.rt)
        if place and rt and (picture := _picture(place, integration, rt)):
            pictures[each.compound] = picture
        if each.compound in verified and place:
            found.append(_detected(each, place.trace, integration, others(place), verified[each.compound]))
        elif each.detected:
            absent = "The signal files of this run do not hold its ion." if each.ions[0] else NO_ION
            found.append(PeakSignal(each.compound, "not_verifiable", reason=absent))
        elif place and place.certain and each.rt:
            beside = [x.rt for x in wanted if x.detected and x.rt and _same_trace(places.get(x.compound), place)]
            found += _not_reported(each.compound, place, each.rt, beside)
    digests = tuple(filter(None, (file.digest() for file in files)))
    return RunSignal(run, tuple(found), digests, factors[0] if len(files) == 1 else None), pictures


def _by_compound(method: Method, peaks: Sequence[Peak]) -> dict[int, dict[str, Peak]]:
    rows = match_names(method.compound, {peak.compound for peak in peaks})
    found: dict[int, dict[str, Peak]] = defaultdict(dict)
    for peak in peaks:
        if peak.compound in rows:
            found[rows[peak.compound]][peak.run] = peak
    return found


def _limits(peak: Peak) -> Integration | None:
    if peak.start is None or peak.end is None or not peak.start < peak.end:
        return None
    if peak.baseline_start is None or peak.baseline_end is None:
        return Integration(peak.start, peak.end)
    return Integration(peak.start, peak.end, (peak.baseline_start, peak.baseline_end))


def _locate(files: Sequence[Chromatogram], each: Sought) -> _Located | None:
    quantifier, *qualifiers = map(Ion.named, each.ions)
    names = set(map(plain, each.names))
    for number, file in enumerate(files):
        if quantifier and (trace := file.trace_of(quantifier, each.rt)):
            beside = (file.trace_of(ion, each.rt) for ion in qualifiers if ion)
            return _Located(number, trace, [other for other in beside if other and other.name != trace.name])
        if not quantifier and (named := [trace for trace in file.traces if _compound_in(trace.name) in names]):
            return _Located(number, named[0], named[1:], certain=len(named) == 1)
    listed = [(number, peak) for number, file in enumerate(files) for peak in file.peaks]
    rows = [row for row in listed if plain(row[1].name) in names] or [
        row for row in listed if each.detected and each.rt and row[1].rt and abs(row[1].rt - each.rt) <= 0.015
    ]
    if rows:  # of two detectors, the one whose area was exported
        number, peak = min(rows, key=lambda row: abs((row[1].area or 0) - (each.area or 0)))
        return _Located(number, files[number].traces[0], listed=peak)
    rest = [(number, trace) for number, file in enumerate(files) for trace in file.traces if not trace.ion]
    if not rest:
        return None
    return _Located(*rest[0], certain=len(rest) == 1 and not rest[0][1].total)


def _compound_in(trace_name: str) -> str:
    """ProteoWizard ends the name of a trace with its compound's, and SCIEX numbers a compound's transitions."""
    return plain(re.sub(r"[ _.]\d$", "", trace_name.rpartition("name=")[2]))


def _same_trace(one: _Located | None, other: _Located) -> bool:
    return one is not None and (one.file, one.trace.name) == (other.file, other.trace.name)


def _integration(each: Sought, place: _Located | None) -> Integration | None:
    """The export's, unless only the file's own peak table has the baseline."""
    listed = place.listed.integration if place and place.listed else None
    return each.integration if each.integration and (each.integration.baseline or not listed) else listed


def _lacks(each: Sought, place: _Located) -> str:
    if place.listed:
        return place.listed.lacks
    if each.integration:
        return "The export gives the peak's limits, but not its baseline."
    return "Neither the export nor the signal file says where the peak starts and ends."


def _window(rt: float) -> float:
    """How far from its usual time a compound is looked for, in minutes."""
    return max(0.03, 0.005 * rt)


def _detected(
    each: Sought, trace: Trace, integration: Integration | None, others: Sequence[Integration], area: areas.Verified
) -> PeakSignal:
    doubts: tuple[shapes.Doubt, ...] = ()
    height = None
    if integration:
        doubts, height = shapes.doubts(trace, integration, others), shapes.height_of(trace, integration)
    elif each.rt and (apex := shapes.clear_peak(trace, each.rt, _window(each.rt))):
        reach = 4 * _window(each.rt)
        height = apex.height
        doubts = ("flat_top",) if shapes.is_flat(trace, each.rt - reach, each.rt + reach) else ()
    return PeakSignal(each.compound, area.outcome, area.recomputed, area.reason, _rounded(height), doubts=doubts)


def _not_reported(compound: str, place: _Located, rt: float, beside: Sequence[float]) -> Iterable[PeakSignal]:
    """A peak that is another compound's, or that lacks a qualifier ion, was rightly left out."""
    apex = shapes.clear_peak(place.trace, rt, _window(rt))
    if (
        apex
        and all(abs(apex.minutes - other) > _window(rt) for other in beside)
        and all(shapes.clear_peak(trace, apex.minutes, _window(rt)) for trace in place.qualifiers)
    ):
        yield PeakSignal(compound, height=_rounded(apex.height), rt=_rounded(apex.minutes))


def _rounded(value: float | None) -> float | None:
    return float(f"{value:.6g}") if value else None


def _picture(place: _Located, integration: Integration | None, rt: float) -> Picture | None:
    step = float(np.ptp(place.trace.minutes)) / len(place.trace.minutes)
    reach = max(6 * _window(rt), 30 * step)
    start, end = rt - reach, rt + reach
    if integration:
        width = integration.end - integration.start
        start, end = min(start, integration.start - width), max(end, integration.end + width)
    stretches = tuple(filter(None, (_stretch(trace, start, end) for trace in (place.trace, *place.qualifiers[:3]))))
    if not stretches or stretches[0].name != _title(place.trace):
        return None
    return Picture(stretches, place.trace.unit, integration if place.certain else None, rt)


def _title(trace: Trace) -> str:
    return str(trace.ion) if trace.ion else trace.name


def _stretch(trace: Trace, start: float, end: float) -> Stretch | None:
    span = trace.between(start, end)
    minutes, signal = trace.minutes[span], trace.signal[span]
    if len(minutes) < 3:
        return None
    if len(minutes) > MOST_POINTS:  # the lowest and the highest of each group, so that no spike is lost
        groups = np.array_split(np.arange(len(minutes)), MOST_POINTS // 2)
        kept = np.unique([group[pick(signal[group])] for group in groups for pick in (np.argmin, np.argmax)])
        minutes, signal = minutes[kept], signal[kept]
    return Stretch(_title(trace), minutes.astype("<f4").tobytes(), signal.astype("<f4").tobytes())
