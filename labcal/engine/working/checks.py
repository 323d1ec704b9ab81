"""How a check came to its value."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from labcal.engine.batch.arrays import BatchArrays
from labcal.engine.checks.judge import Judge
from labcal.engine.checks.registry import CHECKS
from labcal.engine.findings import Check
from labcal.engine.quantified import NOT_DETECTED
from labcal.engine.reporting.reportable import portion
from labcal.engine.working import concentrations, fits, responses, solving, statistics
from labcal.engine.working.steps import Step, exists, figure, given, said, worked


@dataclass(frozen=True)
class Case:
    """A check, with its row and column among the judge's; -1 where it has none."""

    judge: Judge
    check: Check
    row: int
    column: int

    @classmethod
    def of(cls, judge: Judge, check: Check) -> "Case":
        runs = zip((run.name for run in judge.preparations.runs), judge.preparations.batch, strict=True)
        column = next((at for at, run in enumerate(runs) if run == (check.run, check.batch)), -1)
        return cls(judge, check, judge.grid.row.get(check.compound or "", -1), column)

    @property
    def grid(self) -> BatchArrays:
        return self.judge.grid

    def value(self, formula: str, note: str = "", /, **symbols: float | None) -> Step:
        kind = CHECKS[self.check.id]
        return worked(kind.title, formula, self.check.value, kind.unit, note, **symbols)

    def found(self, column: int | None = None) -> tuple[list[Step], float]:
        """The concentration in a run, worked in full for the check's own. Not detected counts as 0."""
        preparations, at = self.judge.preparations, self.column if column is None else column
        value = 0.0 if preparations.status[self.row, at] == NOT_DETECTED else preparations.found[self.row, at]
        if column is None and at < len(self.grid.runs):
            return concentrations.concentration(self.judge.quantified, self.row, at), value
        batch = preparations.batch[at]
        note = f"From the evaluation of {batch}." if batch else "See that result's own steps."
        note = "Not detected, which counts as 0." if preparations.status[self.row, at] == NOT_DETECTED else note
        return [given(f"Found in {preparations.runs[at].name}", value, self.grid.method.unit, note)], value

    def true(self, label: str) -> Step:
        if self.column < len(self.grid.runs):
            return responses.nominal(self.grid, self.row, self.column, label, "C_true")
        return given(label, self.check.reference, self.grid.method.unit, symbol="C_true")

    def portion(self, other: int) -> float:
        """The factor that puts another run's result on the basis of this one's sample amount."""
        runs = self.judge.preparations.runs
        return portion(self.grid.method, runs[self.column], runs[other])


def _of_curve(case: Case) -> list[Step]:
    quantified, id = case.judge.quantified, case.check.id
    series = case.check.run if case.check.id != "ical.exclusion" else None
    curve = next((c for c in quantified.curves if (c.compound, c.series) == (case.check.compound, series)), None)
    if curve is None:
        return []
    steps = fits.standards(quantified, curve)
    if id in ("ical.rsd", "ical.min_rf"):
        return steps + fits.response_factors(curve)
    if id == "ical.r2":
        return steps + fits.coefficients(curve) + statistics.determination(curve)
    if id == "ical.rse":
        return [*steps, solving.summary(curve), *statistics.relative_error(curve)]
    levels = sorted({point.nominal for point in curve.points if point.used and point.nominal})
    steps.append(
        said("Levels used", "; ".join(map(figure, levels)) or "none", "Replicates count once, and zero not at all.")
    )
    if id == "ical.monotonic" and curve.model == "quadratic" and curve.coefficients and curve.coefficients[2]:
        _, c1, c2 = curve.coefficients
        return [
            *steps,
            solving.summary(curve),
            worked("It turns at", "x = −c1 / (2 · c2)", -c1 / (2 * c2), c1=c1, c2=c2),
        ]
    return [*steps, solving.summary(curve)]


def _refit(case: Case) -> list[Step]:
    quantified = case.judge.quantified
    curve = quantified.calibrations[case.row]
    point = next((point for point in curve.points if point.run == case.check.run), None) if curve else None
    if curve is None or point is None:
        return []
    return [*fits.standard(quantified, curve, point), solving.summary(curve), *statistics.read_back(curve, point)]


def _difference(case: Case) -> list[Step]:
    steps, found = case.found()
    formula = "100 · (C − C_true) / C_true"
    return [*steps, case.true("True concentration"), case.value(formula, C=found, C_true=case.check.reference)]


def _recovery(case: Case) -> list[Step]:
    steps, found = case.found()
    return [*steps, case.true("Amount added"), case.value("100 · C / C_true", C=found, C_true=case.check.reference)]


def _blank(case: Case) -> list[Step]:
    steps, found = case.found()
    what = "LLOQ" if case.judge.rules.by_row[case.row].blank_basis == "lloq" else "Lowest standard used"
    if found == 0:
        return [*steps, given("Blank", 0, "%", "Not detected counts as 0.")]
    basis = given(what, case.check.reference, case.grid.method.unit, symbol="C_low")
    return [*steps, basis, case.value("100 · C / C_low", C=found, C_low=case.check.reference)]


def _with_other(case: Case, other: int | None, symbol: str) -> tuple[list[Step], dict[str, float]]:
    steps, found = case.found()
    if other is None:
        return steps, {}
    (step,), theirs = case.found(other)
    steps.append(step._replace(formula=symbol))
    if (factor := case.portion(other)) != 1:
        note = "k allows for the two runs' different sample amounts and extract volumes."
        steps.append(
            worked("On this run's basis", f"{symbol} · k", theirs * factor, "", note, k=factor, **{symbol: theirs})
        )
    return steps, {"C": found, symbol: theirs * factor}


def _matrix_spike(case: Case) -> list[Step]:
    steps, known = _with_other(case, case.judge.preparations.parent(case.column), "C_parent")
    formula = "100 · (C − C_parent) / C_true"
    return [*steps, case.true("Amount added"), case.value(formula, C_true=case.check.reference, **known)]


def _duplicate(case: Case) -> list[Step]:
    steps, known = _with_other(case, case.judge.preparations.twin(case.column), "C_other")
    return [*steps, case.value("200 · |C − C_other| / (C + C_other)", **known)]


def _ccv_rf(case: Case) -> list[Step]:
    grid, cell = case.grid, (case.row, case.column)
    known = responses.symbols(case.judge.quantified, *cell) | {"C_true": grid.nominal[cell], "D": grid.dilution[cell]}
    formula = "A · C_is / (A_is · C_true / D)" if grid.is_row[case.row] >= 0 else "A / (C_true / D)"
    steps = responses.to_y(case.judge.quantified, *cell)
    return [*steps, case.true("True concentration"), case.value(formula, "D is the dilution.", **known)]


def _vendor(case: Case) -> list[Step]:
    steps, found = case.found()
    theirs, value = case.check.reference, case.check.value
    note = responses.source(case.grid, case.row, case.column)
    steps.append(given("The instrument software's result", theirs, case.grid.method.unit, note, "C_vendor"))
    if not (value and theirs and exists(found)):
        return [*steps, said("Agreement", "within rounding")] if value == 0 else steps
    found = max(found, 0.0) if theirs == 0 else found
    slack = abs(found - theirs) - abs(value * theirs) / 100
    note = "r is what the rounding of the export's areas and of its result can explain."
    formula = f"100 · (C − C_vendor {'−' if value > 0 else '+'} r) / |C_vendor|"
    return [*steps, case.value(formula, note, C=found, C_vendor=theirs, r=float(np.maximum(slack, 0)))]


Explanation = Callable[[Case], list[Step]]
OF_CURVES: dict[str, Explanation] = dict.fromkeys(
    ("ical.levels", "ical.curve", "ical.rsd", "ical.r2", "ical.rse", "ical.min_rf", "ical.monotonic", "ical.exclusion"),
    _of_curve,
)
OF_RESULTS: dict[str, Explanation] = {
    **dict.fromkeys(("icv.difference", "ccv.difference", "ccv.closing", "qc.difference"), _difference),
    **dict.fromkeys(("surrogate.recovery", "lcs.recovery", "lloq.recovery"), _recovery),
    "ical.refit": _refit,
    "blank.level": _blank,
    "ms.recovery": _matrix_spike,
    "duplicate.rpd": _duplicate,
    "ccv.min_rf": _ccv_rf,
    "vendor.agreement": _vendor,
}
