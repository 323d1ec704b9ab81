"""From a method and a peak table to everything that labcal concludes."""

import numpy as np

from labcal import __version__
from labcal.engine import explain, screens
from labcal.engine.arrays import Flags
from labcal.engine.checks import (
    batch_qc,
    curves,
    identity,
    internal_standards,
    qc_samples,
    required,
    standards,
    tune,
    vendor,
    verification,
)
from labcal.engine.checks.judge import Judge
from labcal.engine.context import Context
from labcal.engine.evaluation import Evaluation
from labcal.engine.method import Method
from labcal.engine.peaks import PeakTable
from labcal.engine.phrases import listed
from labcal.engine.presets.loading import misplaced
from labcal.engine.quantify import quantify
from labcal.engine.reporting import reruns

_CHECKS = (tune, curves, standards, verification, internal_standards, identity, batch_qc, qc_samples, required, vendor)


def evaluate(method: Method, peaks: PeakTable, context: Context | None = None) -> Evaluation:
    """Fit, quantify and judge one batch. Raises `InputError` for input that no result can rest on."""
    quantified = quantify(method, peaks, context or Context())
    grid = quantified.grid
    with np.errstate(all="ignore"):  # what overflows is not finite, and so is not evaluated
        judge = Judge(quantified)
        for module in _CHECKS:
            module.check(judge)
        estimated, in_blank, rejected = _marks(judge)
        qualifiers = judge.reportable.qualifiers(estimated, in_blank, rejected)
        results = quantified.results(qualifiers, *judge.reportable.final())
    findings = explain.findings(judge)
    return Evaluation(
        verdict=explain.verdict(findings),
        curves=quantified.curves,
        results=results,
        checks=tuple(judge.checks),
        findings=findings,
        questions=screens.questions(judge, peaks),
        runs=grid.runs[: int(grid.own.sum())],
        track_correction=quantified.track_correction,
        skipped=_skipped(method),
        notes=quantified.notes,
        warnings=(*quantified.warnings, *judge.warnings, *misplaced(method)),
        software=__version__,
        reruns=reruns.propose(judge, estimated, rejected),
    )


def _marks(judge: Judge) -> tuple[Flags, Flags, Flags]:
    """For each result: whether a failure makes it an estimate, finds it in the blank too, or rejects it."""
    count = len(judge.quantified.result_rows) * len(judge.quantified.result_columns)
    estimated, in_blank, rejected = np.zeros((3, count), dtype=bool)
    for failure in judge.failures:
        check = judge.checks[failure.check]
        if check.outcome != "fail" or check.consequence == "advise":
            continue
        if check.id == "blank.level":
            in_blank[failure.touches] = True
        if check.consequence == "reject":
            rejected[failure.touches] = True
        elif check.id != "blank.level":
            estimated[failure.touches] = True
    return estimated, in_blank, rejected


def _skipped(method: Method) -> tuple[str, ...]:
    """A check that only some compounds skip is followed by their names."""
    some: dict[str, list[str]] = {}
    for compound in method.compound:
        for id in compound.limits.skip:
            if id not in method.limits.skip:
                some.setdefault(id, []).append(compound.name)
    return (*method.limits.skip, *(f"{id} for {listed(names, most=len(names))}" for id, names in some.items()))
