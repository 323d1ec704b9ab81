"""Questions for the reviewer about what the signals showed. None of them bears on the verdict."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from statistics import median

from labcal.engine.context import Context
from labcal.engine.findings import Question
from labcal.engine.peaks import Run
from labcal.engine.phrases import listed
from labcal.engine.results import Curve, Result
from labcal.engine.signals.findings import PeakSignal, RunSignal

SCREEN = "signal"

# What each doubt is called, and what the reviewer is asked.
DOUBTS = {
    "area": (
        "Area differs",
        "The area is not what the signal gives with the software's own limits and baseline",
        "Was it changed after the integration, or is this the signal file of an earlier integration?",
    ),
    "cut_off": ("Cut off", "The integration stops while the signal is still high", "Was the peak shaved?"),
    "low_baseline": ("Low baseline", "The baseline lies under the noise", "Does it add area that is not the peak's?"),
    "flat_top": ("Flat top", "The peak has a flat top", "Was the detector saturated?"),
    "not_reported": (
        "Peak not reported",
        "The export has no peak, but the signal shows a clear one that would be above the lowest standard",
        "Why was it left out?",
    ),
}


def questions(
    context: Context, runs: Sequence[Run], curves: Sequence[Curve], results: Sequence[Result]
) -> Iterator[Question]:
    """One question for each doubt and run. Its key holds the doubt, and it names the compounds."""
    if context.unmatched_signals:
        names = listed(context.unmatched_signals)
        sentence = (
            f"These signal files are matched to no run, so nothing was verified from them: {names}. Whose are they?"
        )
        yield Question("unmatched_signals", "unmatched_signals", sentence)
    if not (signals := context.signals):
        return
    lowest = _lowest_heights(signals, runs, curves, results)
    for signal in signals:
        raised: dict[str, list[PeakSignal]] = defaultdict(list)
        for peak in signal.peaks:
            for doubt in (*(["area"] if peak.outcome == "differs" else []), *peak.doubts):
                raised[doubt].append(peak)
            if peak.outcome is None and (peak.height or 0) >= lowest.get(peak.compound, float("inf")):
                raised["not_reported"].append(peak)
        for doubt, peaks in raised.items():
            _, what, ask = DOUBTS[doubt]
            sentence = f"{what}: {listed(_named(peak, doubt) for peak in peaks)} in {signal.run}. {ask}"
            compounds = tuple(peak.compound for peak in peaks)
            yield Question(f"{SCREEN}:{doubt}:{signal.run}", SCREEN, sentence, compounds, (signal.run,))
    yield from _other_unit(signals)
    yield from _filed_twice(signals)


def doubts_by_peak(asked: Sequence[Question]) -> dict[tuple[str, str], list[str]]:
    """By run and compound, the titles of the doubts that were raised."""
    found = defaultdict(list)
    for question in asked:
        for compound in question.compounds if question.screen == SCREEN else ():
            found[question.runs[0], compound].append(DOUBTS[question.key.split(":")[1]][0])
    return dict(found)


def _named(peak: PeakSignal, doubt: str) -> str:
    if doubt == "area":
        return f"{peak.compound} ({peak.reason.removeprefix('The area is ').removesuffix(' what the signal gives.')})"
    return f"{peak.compound} at {peak.rt:.2f} min" if doubt == "not_reported" else peak.compound


def _lowest_heights(
    signals: Sequence[RunSignal], runs: Sequence[Run], curves: Sequence[Curve], results: Sequence[Result]
) -> dict[str, float]:
    """How high each compound's lowest standard would be, going by this batch's peaks and their results."""
    dilutions = {run.name: run.dilution for run in runs}
    injected = {(r.run, r.compound): r.concentration / dilutions[r.run] for r in results if (r.concentration or 0) > 0}  # type: ignore[operator]
    for curve in curves:
        injected = {(point.run, curve.compound): point.nominal for point in curve.points if point.nominal} | injected
    per_unit = defaultdict(list)
    for signal in signals:
        for peak in signal.peaks:
            if peak.outcome and peak.height and (amount := injected.get((signal.run, peak.compound))):
                per_unit[peak.compound].append(peak.height / amount)
    return {c.compound: median(per_unit[c.compound]) * c.lowest for c in curves if c.lowest and per_unit[c.compound]}


def _other_unit(signals: Sequence[RunSignal]) -> Iterator[Question]:
    """Within one file, areas that are all ten times too large would pass for another unit."""
    agreeing = [each for each in signals if each.factor and any(peak.outcome == "agrees" for peak in each.peaks)]
    usual = Counter(each.factor for each in agreeing).most_common(1)
    if odd := tuple(each.run for each in agreeing if each.factor != usual[0][0]):
        sentence = (
            f"The areas of {listed(odd)} agree with the signal only in another unit than those of the other runs. "
            "Were they scaled, or exported with other settings?"
        )
        yield Question("signal_unit", "signal_unit", sentence, runs=odd)


def _filed_twice(signals: Sequence[RunSignal]) -> Iterator[Question]:
    alike: dict[str, dict[str, None]] = defaultdict(dict)
    for signal in signals:
        for digest in signal.digests:
            alike[digest][signal.run] = None
    earlier = {signal.run: signal.filed_before for signal in signals}
    for runs in dict.fromkeys(map(tuple, alike.values())):
        if len(names := (*runs, *earlier[runs[0]])) > 1:
            sentence = f"{listed(names)} have the same signal, point for point. Was one injection filed as two runs?"
            yield Question(f"same_signal:{runs[0]}", "same_signal", sentence, runs=runs)
