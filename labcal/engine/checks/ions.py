"""Whether a peak's qualifier ions are in their expected ratios."""

from __future__ import annotations

from statistics import fmean
from typing import TYPE_CHECKING

import numpy as np
from pydantic import NonNegativeFloat

from labcal.engine.checks import inputs
from labcal.engine.checks.bounds import Bounds
from labcal.engine.checks.inputs import Formula, Mean, Term, given
from labcal.engine.checks.kind import IDENTITY, Kind, Limit, Range
from labcal.engine.checks.retention import reported_peaks
from labcal.engine.peaks import QualifierIon

if TYPE_CHECKING:
    from labcal.engine.checks.judge import Judge


GROUP = IDENTITY
DIFFERENCE = Kind(
    "ion.difference",
    "Qualifier ion",
    "ratio − expected ratio, for the worst ion",
    "points",
    limits={
        "ion_points_max": Limit(NonNegativeFloat, "Qualifier ion limit", "± percentage points from the expected ratio.")
    },
    signed=True,
)
RATIO = Kind(
    "ion.ratio",
    "Qualifier ion ratio",
    "100 · ratio / expected ratio, for the worst ion",
    "%",
    limits={"ion_ratio": Limit(Range, "Qualifier ion range", "% of the expected ratio.")},
)


def check(judge: Judge) -> None:
    if bounds := judge.rules.bounds(DIFFERENCE, "ion_points_max", "either_way"):
        _ions(judge, DIFFERENCE, bounds)
    if bounds := judge.rules.bounds(RATIO, "ion_ratio", "range"):
        _ions(judge, RATIO, bounds)


def _ratio(ion: QualifierIon, quantifier: float) -> float:
    """In % of the quantifier. An ion that was looked for and not found has a ratio of zero."""
    return ion.ratio if ion.ratio is not None else 100 * (ion.response or 0.0) / quantifier


def _in_standards(judge: Judge, row: int) -> dict[str, list[float]]:
    """Each ion's ratios in the standards that show it. Their mean serves where the export expects no ratio."""
    grid = judge.grid
    seen: dict[str, list[float]] = {}
    for column in np.flatnonzero(judge.quantified.used[row] & grid.detected[row]).tolist():
        for ion in grid.peaks[grid.peak_place[row, column]].ions:
            if ratio := _ratio(ion, grid.response[row, column]):
                seen.setdefault(ion.name, []).append(ratio)
    return seen


def _worst_ion(
    ions: tuple[QualifierIon, ...], response: float, usual: dict[str, float], middle: float, *, relative: bool
) -> tuple[float, float, str | None]:
    """The value, expected ratio and name of the ion that lies furthest from the middle of its limits."""
    # An ion that the standards show and this peak does not list was not found.
    ratios = {name: (0.0, expected) for name, expected in usual.items()}
    for ion in ions:
        if stated := ion.expected or usual.get(ion.name):
            ratios[ion.name] = _ratio(ion, response), stated
    worst: tuple[float, float, str | None] = np.nan, np.nan, None
    for name, (ratio, expected) in ratios.items():
        value = 100 * ratio / expected if relative else ratio - expected
        if worst[2] is None or abs(value - middle) > abs(worst[0] - middle):
            worst = value, expected, name
    return worst


def _working(judge: Judge, kind: Kind, row: int, column: int, name: str) -> Formula:
    grid, label = judge.grid, f"Ratio of ion {name}, which is furthest off"
    ions = {ion.name: ion for ion in grid.peaks[grid.peak_place[row, column]].ions}
    ion, area = ions.get(name, QualifierIon(name)), inputs.response(grid, row, column)
    ratio: Term = given(label, ion.ratio or 0, "%", "From the export, in % of the quantifier's response.")
    if ion.ratio is None:
        own = given(f"Response of ion {name}", ion.response or 0, note="" if ion.response else "It was not found.")
        ratio = Formula("100 · A_ion / A", {"A_ion": own, "A": area}, "", label, _ratio(ion, area.value), "%")
    expected: Term = given("Expected ratio", ion.expected or 0, "%", "From the export.")
    if not ion.expected:
        ratios = _in_standards(judge, row)[name]
        expected = Mean("Expected ratio", [given("", each) for each in ratios], "%", "The standards' mean.")
    return Formula("100 · R / R_ref" if kind is RATIO else "R − R_ref", {"R": ratio, "R_ref": expected})


def _ions(judge: Judge, kind: Kind, bounds: Bounds) -> None:
    grid, (columns, present) = judge.grid, reported_peaks(judge)
    where = present & bounds.is_set
    value, reference = np.full(where.shape, np.nan), np.full(where.shape, np.nan)
    worst = np.full(where.shape, None)
    with_ions = np.array([bool(peak.ions) for peak in grid.peaks] + [False])[grid.peak_place].sum(axis=1) > 0
    for row in np.flatnonzero(where.any(axis=1)).tolist():
        limit = bounds.table[bounds.which[row, 0]]
        if not with_ions[row]:
            judge.add(kind, limit, "not_evaluated", compound=judge.names[row], note="the export has no qualifier ions")
            continue
        usual = {name: fmean(ratios) for name, ratios in _in_standards(judge, row).items()}
        middle, places = ((limit.low or 0) + (limit.high or 0)) / 2, np.flatnonzero(where[row])
        cells = row, columns[places]
        found = [
            _worst_ion(grid.peaks[peak].ions, response, usual, middle, relative=kind is RATIO)
            for peak, response in zip(grid.peak_place[cells].tolist(), grid.response[cells].tolist(), strict=True)
        ]
        value[row, places], reference[row, places], worst[row, places] = zip(*found, strict=True)

    def why(row: int, column: int) -> str:
        name = worst[row, np.searchsorted(columns, column)]
        return "no expected ratio is known" if name is None else f"ion {name}"

    def working(row: int, column: int, at: int) -> Formula | None:
        return None if worst[row, at] is None else _working(judge, kind, row, column, worst[row, at])

    judge.hold(
        kind,
        bounds,
        value,
        where & with_ions[:, None],
        columns,
        cause=judge.by_run("ions"),
        reach=judge.results,
        working=working,
        why=why,
        reference=reference,
    )
