"""How many of the vendor's own results labcal reproduces from the raw responses, and why not the rest."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from msgspec import Struct

from labcal.engine import evaluate, labels
from labcal.engine.arrays import Flags, Floats
from labcal.engine.batch.arrange import lay_out
from labcal.engine.batch.arrays import BatchArrays
from labcal.engine.context import Context
from labcal.engine.evaluation import Evaluation
from labcal.engine.method import Method
from labcal.engine.peaks import PeakTable
from labcal.engine.phrases import listed
from labcal.engine.results import Curve, Result
from labcal.readers.drafts.curve_search import described, recover
from labcal.readers.drafts.evidence import LEVEL_DOUBT, SINGLE_PRECISION, Evidence, relative_rounding
from labcal.readers.files.numbers import shortest_within

Cause = Literal[
    "zero_for_negative", "previous_curve", "dilution", "exclusion", "curve", "levels", "no_result", "unknown"
]


class Difference(Struct, frozen=True, gc=False):
    """One of the vendor's results that labcal does not reproduce."""

    run: str
    compound: str
    reported: float
    concentration: float | None  # labcal's
    percent: float | None  # labcal's from the vendor's
    cause: Cause
    explanation: str  # a sentence for the reviewer
    harmless: bool = False  # a known habit of the vendor's software


class CrossCheck(Struct, frozen=True):
    """`compared` is 0 where the export holds no concentrations."""

    compared: int = 0
    reproduced: int = 0
    differences: tuple[Difference, ...] = ()  # the harmless ones last

    @property
    def harmless(self) -> int:
        return sum(difference.harmless for difference in self.differences)

    @property
    def statement(self) -> str:
        if not self.compared:
            return "The export holds no results of the instrument's software to compare with."
        text = f"labcal reproduced {self.reproduced:,} of the {self.compared:,} results of the instrument's software."
        if self.harmless:
            text += f" Known and harmless differences: {self.harmless:,}."
        if others := len(self.differences) - self.harmless:
            text += f" Differences to look at: {others:,}."
        return text


Reason = tuple[Cause, str]
_HARMLESS: dict[Cause, str] = {
    "zero_for_negative": "The result is negative, and the instrument's software prints 0 for that.",
    "previous_curve": "Only standards differ: the software read them against the curve that it had before them.",
}
_NEARLY = 0.003  # how closely results must share a ratio
_LEVELS = "The software's levels may differ from the method's by up to 0.1 %. Compare their last digits."
_UNKNOWN = "No curve through these standards gives this. The software may have used another calibration or IS."


def cross_check(method: Method, peaks: PeakTable, context: Context | None, evaluation: Evaluation) -> CrossCheck:
    """A result is reproduced if it differs by no more than the export's rounding of results and responses explains."""
    if any(compound.confirmed_by for compound in method.compound):
        # The software reports each column by itself.
        apart = tuple(compound.model_copy(update={"confirmed_by": None}) for compound in method.compound)
        method = method.model_copy(update={"compound": apart})
        evaluation = evaluate(method, peaks, context or Context())
    results = comparable(evaluation)
    if not results:
        return CrossCheck()
    with np.errstate(all="ignore"):
        grid = lay_out(method, peaks, context or Context())
        found = np.full(grid.reported.shape, np.nan)
        open_results: dict[int, dict[int, Result]] = {}
        cells = [(grid.row[row.compound], grid.column[row.run]) for row in results]
        found[tuple(np.transpose(cells))] = [
            np.nan if row.concentration is None else row.concentration for row in results
        ]
        allowance = _allowance(grid)
        close = np.abs(found - grid.reported) <= allowance
        for (row, column), result in zip(cells, results, strict=True):
            if not close[row, column]:
                open_results.setdefault(row, {})[column] = result
        curves = {curve.compound: curve for curve in evaluation.curves if curve.series is None}
        factors = _factors(grid, found, allowance)
        differences = [
            _difference(its_results[column], *reason)
            for row, its_results in open_results.items()
            for column, reason in _reasons(grid, row, curves.get(grid.compounds[row].name), its_results, factors)
        ]
    differences.sort(key=lambda difference: difference.harmless)
    return CrossCheck(len(results), len(results) - len(differences), tuple(differences))


def comparable(evaluation: Evaluation) -> list[Result]:
    """The results that the software has too. A non-detect beside a 0 is no result on either side."""
    return [row for row in evaluation.results if row.reported or (row.reported == 0 and row.concentration is not None)]


def _allowance(grid: BatchArrays) -> Floats:
    """How far rounding in the export can move each result, short of moving its curve."""
    steps = np.array([peak.reported_step or 0.0 for peak in grid.peaks] + [0.0])[grid.peak_place]
    rounding = np.array([relative_rounding(row) for row in grid.response])
    relative = rounding + np.nan_to_num(grid.of_is(rounding)) + SINGLE_PRECISION
    allowance: Floats = steps / 2 + np.abs(grid.reported) * relative
    return allowance


def _factors(grid: BatchArrays, found: Floats, allowance: Floats) -> dict[int, float]:
    """The runs in which the results that differ are all one multiple of labcal's, and that multiple."""
    factors = {}
    ratios = grid.reported / found
    differs = (ratios > 1e-12) & (ratios < 1e12) & (np.abs(found - grid.reported) > allowance + _NEARLY * np.abs(found))
    for column in np.flatnonzero(differs.any(axis=0)).tolist():
        rows = np.flatnonzero(differs[:, column])
        ours, theirs = found[rows, column], grid.reported[rows, column]
        middle, dilution = float(np.median(ratios[rows, column])), grid.runs[column].dilution
        # With one or two compounds a common ratio may be chance, unless it is a round one.
        candidates = [1 / dilution, dilution, max(1, round(middle)), 1 / max(1, round(1 / middle))]
        if len(rows) > 2 and 2 * len(rows) > (ratios[:, column] > 0).sum():
            candidates.append(shortest_within(middle, middle * _NEARLY / 3))
        for factor in candidates:
            holds = np.abs(ours * factor - theirs) <= allowance[rows, column] + _NEARLY * np.abs(theirs)
            if holds.mean() >= 0.75:
                factors[column] = factor
                break
    return factors


def _reasons(
    grid: BatchArrays, row: int, curve: Curve | None, results: dict[int, Result], factors: dict[int, float]
) -> Iterator[tuple[int, Reason]]:
    """Each of one compound's open results that is not reproduced after all, with the likely cause."""
    settings = grid.settings[row]
    agreed: set[int] = set()
    by_curve: dict[int, Reason] = {}
    others_agree = False
    on_one_curve = settings.quantitation in ("external", "internal") and not grid.method.curve.bracketing
    if curve and not curve.known and len(grid.standards) and on_one_curve:
        evidence = Evidence.of(grid, row, settings)
        in_use = {point.run for point in curve.points if point.used}
        used = np.array([grid.runs[column].name in in_use for column in grid.standards.tolist()])
        agrees = evidence.agrees(settings, used) | ~np.isin(evidence.runs, list(results))
        agreed = set(evidence.runs[agrees].tolist())
        others = ~evidence.is_standard & ~np.isin(evidence.runs, list(factors))
        others_agree = bool(others.any() and agrees[others].all())
        if not others_agree and not (agrees | np.isin(evidence.runs, list(factors))).all():
            by_curve = _other_curve(grid, row, evidence, used)
            if (
                not by_curve
                and (~agrees).sum() > 1
                and Evidence.of(grid, row, settings, LEVEL_DOUBT).agrees(settings, used).all()
            ):
                by_curve = dict.fromkeys(evidence.runs.tolist(), ("levels", _LEVELS))
    for column, result in results.items():
        if result.concentration is None:
            yield column, ("no_result", f"labcal has no result: {labels.STATUSES[result.status].lower()}.")
        elif column in agreed:
            continue
        elif result.reported == 0 and result.concentration < 0:
            yield column, ("zero_for_negative", _HARMLESS["zero_for_negative"])
        elif column in by_curve:
            yield column, by_curve[column]
        elif others_agree and grid.runs[column].type == "calibration":
            yield column, ("previous_curve", _HARMLESS["previous_curve"])
        elif column in factors:
            text = f"The software's results for this run are {factors[column]:.4g} times labcal's"
            yield column, ("dilution", f"{text}: a dilution, amount or unit that only one of the two applies.")
        else:
            yield column, ("unknown", _UNKNOWN)


def _other_curve(grid: BatchArrays, row: int, evidence: Evidence, used: Flags) -> dict[int, Reason]:
    settings = grid.settings[row]
    peaks = [grid.peak(row, column) for column in grid.standards.tolist()]
    stated = np.array([not (peak and peak.excluded) for peak in peaks])
    found = recover(evidence, settings, [stated, used])
    if found is None:
        return {}
    usable = evidence.usable(found.settings)
    parts = []
    for verb, where in (("leaves out", used & ~found.used & usable), ("includes", found.used & ~used & usable)):
        if where.any():
            parts.append(f"{verb} {listed(grid.runs[column].name for column in grid.standards[where].tolist())}")
    if found.settings != settings:
        parts.insert(0, f"is {described(found.settings)}, where labcal's is {described(settings)}")
    if not parts:
        return {}
    reason: Reason = (
        "exclusion" if found.settings == settings else "curve",
        f"The software's curve {'; it '.join(parts)}.",
    )
    return dict.fromkeys(evidence.runs[found.agrees].tolist(), reason)


def _difference(result: Result, cause: Cause, explanation: str) -> Difference:
    reported, found = result.reported or 0.0, result.concentration
    percent = 100 * (found - reported) / abs(reported) if reported and found is not None else None
    if percent is not None and not np.isfinite(percent):
        percent = None
    return Difference(result.run, result.compound, reported, found, percent, cause, explanation, cause in _HARMLESS)
