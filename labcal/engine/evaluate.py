"""From a method and a peak table to everything that labcal concludes."""

import numpy as np

from labcal import __version__
from labcal.engine import explain, screens
from labcal.engine.checks import registry
from labcal.engine.checks.judge import Judge
from labcal.engine.combined import sums
from labcal.engine.context import Context
from labcal.engine.evaluation import Evaluation
from labcal.engine.method import Method
from labcal.engine.peaks import PeakTable
from labcal.engine.phrases import listed
from labcal.engine.presets.loading import misplaced
from labcal.engine.quantified import Quantified
from labcal.engine.quantify import quantify
from labcal.engine.reporting import reruns
from labcal.engine.reporting.marks import Marks, after_blanks
from labcal.engine.reporting.qualifiers import letters
from labcal.engine.reporting.reportable import Reportable
from labcal.engine.signals.questions import questions as signal_questions


def evaluate(method: Method, peaks: PeakTable, context: Context | None = None) -> Evaluation:
    """Fit, quantify and judge one batch. Raises `InputError` for input that no result can rest on."""
    quantified = quantify(method, peaks, context or Context())
    grid = quantified.grid
    with np.errstate(all="ignore"):  # what overflows is not finite, and so is not evaluated
        judge = registry.run(Judge(quantified))
        marks = Marks(judge)
        qualifiers = letters(marks, method.reporting.letter)
        quantified = after_blanks(quantified, marks)
        reportable = judge.reportable if quantified.blanked is None else Reportable(quantified)
        final, final_limit = reportable.final()
        results = quantified.results(qualifiers, final, final_limit)
    runs = grid.runs[: int(grid.own.sum())]
    findings = explain.findings(judge)
    return Evaluation(
        verdict=explain.verdict(findings),
        curves=quantified.curves,
        results=results,
        checks=tuple(judge.checks),
        findings=findings,
        questions=(*screens.questions(judge, peaks), *signal_questions(grid.context, runs, quantified.curves, results)),
        runs=runs,
        track_correction=quantified.track_correction,
        skipped=_skipped(method),
        notes=(*quantified.notes, *judge.notes),
        warnings=(*quantified.warnings, *judge.warnings, *misplaced(method)),
        software=__version__,
        reruns=reruns.propose(judge, marks.estimated, marks.touched["R"], marks.blanked),
    )


def as_reported(method: Method, peaks: PeakTable, context: Context | None) -> Quantified:
    """As `quantify`, with the sums that `evaluate` gives. Under the graded scheme those depend on the blanks."""
    quantified = quantify(method, peaks, context)
    if method.reporting.scheme != "graded" or not any(map(sums.applies, method.compound)):
        return quantified
    with np.errstate(all="ignore"):
        return after_blanks(quantified, Marks(registry.run(Judge(quantified))))


def _skipped(method: Method) -> tuple[str, ...]:
    """A check that only some compounds skip is followed by their names."""
    some: dict[str, list[str]] = {}
    for compound in method.compound:
        for id in compound.limits.skip:
            if id not in method.limits.skip:
                some.setdefault(id, []).append(compound.name)
    return (*method.limits.skip, *(f"{id} for {listed(names, most=len(names))}" for id, names in some.items()))
