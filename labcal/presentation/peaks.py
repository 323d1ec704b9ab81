"""A peak drawn from its signal, with the software's limits and baseline, and what labcal found about it."""

from collections.abc import Callable, Iterable

import numpy as np

from labcal.engine.signals.examine import Picture, Stretch
from labcal.engine.signals.findings import PeakSignal
from labcal.engine.signals.questions import SCREEN, doubts_by_peak
from labcal.presentation.batch import Evaluated
from labcal.presentation.figure import Figure, Position, Stroke
from labcal.presentation.plot import Plot
from labcal.presentation.text import exact, number
from labcal.presentation.tones import Tone

PictureOf = Callable[[str, str], Picture | None]  # by run and compound
_QUALIFIERS: tuple[tuple[Tone, Stroke], ...] = (("pass", "solid"), ("warn", "solid"), ("plain", "dotted"))


class Peaks:
    """The peaks of one evaluation. `before` has those of an export that was superseded."""

    def __init__(self, batch: Evaluated, pictures: PictureOf, before: PictureOf | None = None) -> None:
        self.batch, self.pictures, self.before = batch, pictures, before
        self.doubts = doubts_by_peak(batch.evaluation.questions)
        self._signals = {signal.run: signal for signal in batch.context.signals}

    def signal(self, run: str, compound: str) -> PeakSignal | None:
        peaks = self._signals[run].peaks if run in self._signals else ()
        return next((peak for peak in peaks if peak.compound == compound), None)

    def verdict(self, run: str, compound: str) -> str:
        """What the signal says of the area, as a sentence."""
        signal, peak = self.signal(run, compound), self.batch.peak(run, compound)
        if signal is None or signal.outcome is None or peak is None:
            return "No peak was reported." if run in self._signals else "The run has no signal file."
        if signal.outcome == "not_verifiable":
            return f"The area cannot be verified. {signal.reason}"
        found = f"{exact(peak.area)} in the export, and {number(signal.recomputed, 6)} from the signal"
        why = signal.reason if signal.outcome == "agrees" else ""
        return f"The area {signal.outcome}: {found}. {why}".rstrip()

    def figure(self, run: str, compound: str, *, with_ccv: bool = True) -> Figure | None:
        picture, ccv = self.pictures(run, compound), self._ccv(run) if with_ccv else None
        if picture is None:
            return None
        behind = self.pictures(ccv, compound) if ccv else None
        note = " ".join([*(f"{doubt}." for doubt in self.doubts.get((run, compound), ())), self.verdict(run, compound)])
        return _figure(f"{compound} in {run}", picture, note, (ccv, behind) if ccv and behind else None)

    def figures(self, cells: Iterable[tuple[str, str]]) -> list[Figure]:
        """Each of these peaks that has a signal, after its first integration where that was another."""
        found = []
        for run, compound in cells:
            now, first = self.pictures(run, compound), self.before and self.before(run, compound)
            if now and first and first.integration != now.integration:
                found.append(_figure(f"{compound} in {run}, before", first, "As it was first imported."))
            found += filter(None, [self.figure(run, compound)])
        return found

    def to_report(self) -> list[tuple[str, str]]:
        """The peaks that were integrated by hand or asked about."""
        asked = [
            (q.runs[0], name) for q in self.batch.evaluation.questions if q.screen == SCREEN for name in q.compounds
        ]
        return list(dict.fromkeys([*asked, *self.batch.manual])) if self._signals else []

    def _ccv(self, run: str) -> str | None:
        """The nearest other CCV with a signal, the one before if there is one."""
        order = list(self.batch.runs)
        ccvs = [name for name in order if self.batch.runs[name].type == "ccv" and name in self._signals and name != run]
        earlier = [name for name in ccvs if run in order and order.index(name) < order.index(run)]
        return earlier[-1] if earlier else next(iter(ccvs), None)


def _path(stretch: Stretch) -> list[Position]:
    return list(zip(*(np.frombuffer(each, "<f4").tolist() for each in (stretch.minutes, stretch.signal)), strict=True))


def _figure(title: str, picture: Picture, note: str, ccv: tuple[str, Picture] | None = None) -> Figure:
    plot = Plot(title, "Minutes", f"Signal ({picture.unit})" if picture.unit else "Signal")
    own, *qualifiers = picture.stretches
    path = _path(own)
    if ccv:
        theirs = [point for point in _path(ccv[1].stretches[0]) if path[0][0] <= point[0] <= path[-1][0]]
        # Scaled, or a trace peak would vanish beside it. Its place and its shape are what count.
        ours, other = ([y for _, y in each] for each in (path, theirs))
        if other and max(other) > min(other):
            scale = (max(ours) - min(ours)) / (max(other) - min(other))
            scaled = [(x, min(ours) + (y - min(other)) * scale) for x, y in theirs]
            plot.line(scaled, "muted", "dashed", key=f"{ccv[0]}, scaled to this height")
    for stretch, (tone, stroke) in zip(qualifiers, _QUALIFIERS, strict=False):
        plot.line(_path(stretch), tone, stroke, key=stretch.name)
    plot.line(path, key=own.name)
    if limits := picture.integration:
        inside = [point for point in path if limits.start <= point[0] <= limits.end]
        if limits.baseline:
            ends = list(zip((limits.start, limits.end), limits.baseline, strict=True))
            plot.band(ends, inside, key="Area taken")
            plot.line(ends, "fail", key="Baseline")
        for at in (limits.start, limits.end):
            plot.upright(at, "fail", key="Limits")
    else:
        plot.upright(picture.rt, key="Retention time")
    return plot.figure(note=note)
