"""The difference between two evaluations, as tables and overlaid curves."""

from dataclasses import dataclass
from functools import cached_property

from labcal.calibrations.impact import Impact
from labcal.engine import rounding
from labcal.engine.checks.registry import title
from labcal.engine.findings import Check
from labcal.engine.method import Method
from labcal.engine.results import Curve, Result
from labcal.engine.trimming import lloq
from labcal.presentation.batch import tone
from labcal.presentation.calibration import calibrated_range, fit_cell
from labcal.presentation.figure import Figure
from labcal.presentation.table import Cell, Table, numbers, words
from labcal.presentation.text import NOTHING, exact, fixed, number, percentage
from labcal.web.changes.overlay import overlay

MOST_ROWS, MOST_CURVES = 300, 12


@dataclass(frozen=True)
class Effect:
    impact: Impact
    names: tuple[str, str] = ("Now", "After")

    @property
    def summary(self) -> str:
        comparison = self.impact.comparison
        besides = " The questions for the reviewer change." * comparison.other_questions
        besides += " What is reported for a rerun sample changes." * comparison.other_reruns
        if not (comparison.flips or comparison.moves):
            return f"No check and no result changes.{besides}"
        requalified = sum(move.requalified for move in comparison.moves)
        parts = (
            (len(comparison.flips), "check flips", "checks flip"),
            (len(comparison.moves), "result moves", "results move"),
        )
        counted = " and ".join(f"{count or 'no'} {many if count > 1 else one}" for count, one, many in parts)
        return counted.capitalize() + (f", {requalified} with other qualifiers." if requalified else ".") + besides

    @property
    def questions(self) -> list[str]:
        """Those that the integrity screens would newly put to the reviewer."""
        before, after = self.impact.before.result, self.impact.after.result
        asked = {question.sentence for question in before.questions} if before else set()
        return [question.sentence for question in after.questions if question.sentence not in asked] if after else []

    @cached_property
    def checks(self) -> Table:
        flips = self.impact.comparison.flips
        rows = tuple(
            (
                Cell(title(flip.check.id)),
                *(Cell(text or NOTHING) for text in (flip.check.compound, flip.check.run)),
                _check(flip.before),
                _check(flip.after),
            )
            for flip in flips[:MOST_ROWS]
        )
        return Table("Checks that flip", words("Check", "Compound", "Run", *self.names), rows, _cut(len(flips)))

    @cached_property
    def results(self) -> Table:
        moves = self.impact.comparison.moves
        before, after = self.impact.before.method, self.impact.after.method
        rows = tuple(
            (
                Cell(move.run),
                Cell(move.compound),
                _result(move.before, before),
                _result(move.after, after),
                Cell(fixed(move.percent, signed=True)),
            )
            for move in moves[:MOST_ROWS]
        )
        columns = (*words("Run", "Compound"), *numbers(*self.names, "Change, %"))
        return Table("Results that move, samples first", columns, rows, _cut(len(moves)))

    @cached_property
    def fits(self) -> Table:
        rows = tuple(
            (
                Cell(curve.compound + (f" in {curve.series}" if curve.series else "")),
                Cell(name),
                fit_cell(curve),
                Cell(calibrated_range(curve)),
                Cell(exact(lloq(side.method, curve) if side.method else None)),
                Cell(number(curve.mean_rf)),
                *(Cell(percentage(value)) for value in (curve.rsd, curve.rse)),
                Cell(fixed(curve.r2, 4)),
            )
            for pair in self.impact.comparison.curves[: MOST_ROWS // 2]
            for name, curve, side in zip(self.names, pair, (self.impact.before, self.impact.after), strict=True)
            if curve
        )
        columns = (*words("Compound", "When", "Fit", "Range"), *numbers("LLOQ", "Mean RF", "RSD, %", "RSE, %", "r²"))
        return Table("Curves that change", columns, rows)

    @cached_property
    def figures(self) -> list[Figure]:
        """Curves on other axes than before, as after a change of IS amounts, are drawn apart."""
        figures = []
        for pair in self.impact.comparison.curves[:MOST_CURVES]:
            named: list[tuple[str, Curve]] = [(n, curve) for n, curve in zip(self.names, pair, strict=True) if curve]
            same_axes = len({(curve.x_label, curve.y_label) for _, curve in named}) == 1
            figures += [overlay(named)] if same_axes else [overlay([each]) for each in named]
        return figures


def _check(check: Check | None) -> Cell:
    if check is None:
        return Cell("Not checked", "muted")
    outcome = {"pass": "Passes", "fail": "Fails", "not_evaluated": "Not evaluated"}[check.outcome]
    value = rounding.check_value(check)
    # Each verdict has its own limit beside it, since the limit may be what changes.
    text = (f"{outcome}: {value}" if value else outcome) + (f" (limit {check.limit})" if check.limit else "")
    return Cell(text, "pass" if check.outcome == "pass" else tone(check))


def _result(result: Result | None, method: Method | None) -> Cell:
    return Cell(rounding.shown(result, method)) if result and method else Cell("No result", "muted")


def _cut(count: int) -> str:
    return f"The first {MOST_ROWS} of {count}." if count > MOST_ROWS else ""
