"""Checks that a peak is the compound it is taken for: retention and qualifier ions."""

from statistics import fmean

import numpy as np

from labcal.engine.arrays import Flags, Floats, Places, mean
from labcal.engine.checks.bounds import Bounds
from labcal.engine.checks.internal_standards import from_ccv, why_no_time
from labcal.engine.checks.judge import Judge
from labcal.engine.peaks import QualifierIon


def check(judge: Judge) -> None:
    grid, rules = judge.grid, judge.rules
    relative, shift = (
        rules.bounds("rt.relative", "rrt_max", "either_way"),
        rules.bounds("rt.shift", "rt_max", "either_way"),
    )
    points = rules.bounds("ion.difference", "ion_points_max", "either_way")
    ratios = rules.bounds("ion.ratio", "ion_ratio", "range")
    if not (relative or shift or points or ratios):
        return
    columns = np.flatnonzero(judge.timeline.analysed & grid.injected)
    # A peak under the MDL is reported as not detected, so nothing is claimed about what it is.
    present = judge.analytes & (grid.detected & ~judge.reportable.under_mdl)[:, columns]

    def hold_times(id: str, bounds: Bounds, value: Floats, where: Flags, reference: Floats) -> None:
        judge.hold(
            id,
            bounds,
            value,
            where,
            columns,
            cause=judge.by_run("retention"),
            reach=judge.results,
            why=lambda row, column: why_no_time(value, columns, row, column),
            reference=reference,
        )

    if relative:
        expected = mean(grid.rrt, judge.quantified.used & ~np.isnan(grid.rrt))[:, None]
        hold_times(
            "rt.relative", relative, grid.rrt[:, columns] - expected, present & (grid.is_row >= 0)[:, None], expected
        )
    if shift:
        reference = from_ccv(judge, grid.rt, columns)
        measured = 60 * (grid.rt[:, columns] - reference)
        allowing = measured - grid.of_is(measured)
        nearer = np.where(abs(allowing) < abs(measured), allowing, measured)
        hold_times("rt.shift", shift, nearer, present & ~judge.timeline.is_ccv[columns], reference)
    for id, bounds in (("ion.difference", points), ("ion.ratio", ratios)):
        if bounds:
            _ions(judge, id, bounds, present & bounds.is_set, columns)


def _ratio(ion: QualifierIon, quantifier: float) -> float:
    """An ion that was looked for and not found has a ratio of zero."""
    return ion.ratio if ion.ratio is not None else 100 * (ion.response or 0.0) / quantifier


def _expected(judge: Judge, row: int) -> dict[str, float]:
    """For an export that states no expected ratio: each ion's mean over the standards that show it."""
    grid = judge.grid
    seen: dict[str, list[float]] = {}
    for column in np.flatnonzero(judge.quantified.used[row] & grid.detected[row]).tolist():
        for ion in grid.peaks[grid.peak_place[row, column]].ions:
            if ratio := _ratio(ion, grid.response[row, column]):
                seen.setdefault(ion.name, []).append(ratio)
    return {name: fmean(ratios) for name, ratios in seen.items()}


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


def _ions(judge: Judge, id: str, bounds: Bounds, where: Flags, columns: Places) -> None:
    grid = judge.grid
    value, reference = np.full(where.shape, np.nan), np.full(where.shape, np.nan)
    worst = np.full(where.shape, None)
    with_ions = np.array([bool(peak.ions) for peak in grid.peaks] + [False])[grid.peak_place].sum(axis=1) > 0
    for row in np.flatnonzero(where.any(axis=1)).tolist():
        limit = bounds.table[bounds.which[row, 0]]
        if not with_ions[row]:
            judge.add(id, limit, "not_evaluated", compound=judge.names[row], note="the export has no qualifier ions")
            continue
        usual, middle = _expected(judge, row), ((limit.low or 0) + (limit.high or 0)) / 2
        places = np.flatnonzero(where[row])
        cells = row, columns[places]
        found = [
            _worst_ion(grid.peaks[peak].ions, response, usual, middle, relative=id == "ion.ratio")
            for peak, response in zip(grid.peak_place[cells].tolist(), grid.response[cells].tolist(), strict=True)
        ]
        value[row, places], reference[row, places], worst[row, places] = zip(*found, strict=True)

    def why(row: int, column: int) -> str:
        name = worst[row, np.searchsorted(columns, column)]
        return "no expected ratio is known" if name is None else f"ion {name}"

    judge.hold(
        id,
        bounds,
        value,
        where & with_ions[:, None],
        columns,
        cause=judge.by_run("ions"),
        reach=judge.results,
        why=why,
        reference=reference,
    )
