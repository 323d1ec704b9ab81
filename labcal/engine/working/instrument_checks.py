"""How the checks of responses, times, ions and shares came to their values."""

import re
from collections.abc import Sequence

from labcal.engine.arrays import Floats
from labcal.engine.checks.tune import spectrum_of
from labcal.engine.findings import Check
from labcal.engine.phrases import listed
from labcal.engine.working import responses
from labcal.engine.working.checks import Case, Explanation
from labcal.engine.working.steps import Step, averaged, exists, given, said, worked

# A share, and the checks that it counts.
SHARES = {
    "ical.failed_share": ("ical.rsd", "ical.r2", "ical.rse"),
    "ccv.failed_share": ("ccv.difference",),
    "ical.passed_share": ("ical.refit",),
    "qc.passed_share": ("qc.difference",),
    "qc.level_share": ("qc.difference",),
}


def reference_runs(case: Case, cells: Floats) -> tuple[str, list[int]]:
    """What a response or a retention time is held against: in words, and as the columns that have a value."""
    timeline = case.judge.timeline
    by_check = {"is.area_mean": "ical_mean", "rt.shift": "ccv"}
    kind = by_check.get(case.check.id) or case.judge.rules.by_row[case.row].is_reference
    ccv = -1 if timeline.is_ccv[case.column] else int(timeline.ccv_before[case.column])
    if kind == "ical_mean":
        what, columns = "The mean of the standards", timeline.reference_standards.tolist()
    elif kind == "ccv" and ccv >= 0:
        what, columns = "The latest CCV", [ccv]
    else:
        what, columns = "The middle standard", timeline.middle_standards.tolist()
    return what, [column for column in columns if exists(cells[case.row, column])]


def clock_start(case: Case) -> int:
    """The column of the run that the check's hours are counted from."""
    time = case.grid.time
    return int(abs(time - (time[case.column] - 3600 * (case.check.value or 0))).argsort()[0])


def _reference(case: Case, cells: Floats, label: str, symbol: str, unit: str = "") -> Step:
    what, columns = reference_runs(case, cells)
    note = f"{what}: {listed(case.grid.runs[column].name for column in columns) or 'none has a value'}."
    if len(columns) == 1:
        note = f"{note} {responses.source(case.grid, case.row, columns[0])}".strip()
    return averaged(label, symbol, cells[case.row, columns].tolist(), unit, note)


def _time(case: Case, row: int, symbol: str) -> Step:
    label = f"Retention time of {case.grid.compounds[row].name}"
    return given(label, case.grid.rt[row, case.column], "min", responses.source(case.grid, row, case.column), symbol)


def _is_area(case: Case) -> list[Step]:
    grid = case.grid
    return [
        responses.response(grid, case.row, case.column),
        _reference(case, grid.response, "Reference response", "A_ref"),
        case.value("100 · A / A_ref", A=grid.response[case.row, case.column], A_ref=case.check.reference),
    ]


def _retention(case: Case) -> list[Step]:
    grid, check, standard = case.grid, case.check, int(case.grid.is_row[case.row])
    known = {"t": grid.rt[case.row, case.column], "t_ref": check.reference}
    steps = [_time(case, case.row, "t"), _reference(case, grid.rt, "Reference time", "t_ref", "min")]
    own = 60 * (grid.rt[case.row, case.column] - (check.reference or 0))
    if check.value is None or abs(own - check.value) < 1e-9:
        return [*steps, case.value("60 · (t − t_ref)", **known)]
    of_is = Case(case.judge, check, standard, case.column)
    time = grid.rt[standard, case.column]
    known |= {"t_is": time, "t_is_ref": time - (own - check.value) / 60}
    return [
        *steps,
        _time(case, standard, "t_is"),
        _reference(of_is, grid.rt, "Reference time of the IS", "t_is_ref", "min"),
        case.value(
            "60 · ((t − t_ref) − (t_is − t_is_ref))", "Less the IS's own shift, which brings it nearer.", **known
        ),
    ]


def _relative_retention(case: Case) -> list[Step]:
    grid, row, column = case.grid, case.row, case.column
    standard, rrt = int(grid.is_row[row]), grid.rrt[row, column]
    standards = [value for value in grid.rrt[row, case.judge.quantified.used[row]].tolist() if exists(value)]
    return [
        _time(case, row, "t"),
        _time(case, standard, "t_is"),
        worked(
            "Relative retention time", "RRT = t / t_is", rrt, t=grid.rt[row, column], t_is=grid.rt[standard, column]
        ),
        averaged("Mean RRT of the standards used", "RRT_mean", standards),
        case.value("RRT − RRT_mean", RRT=rrt, RRT_mean=case.check.reference),
    ]


def _deviation(case: Case) -> list[Step]:
    quantified, grid, row = case.judge.quantified, case.grid, case.row
    cells = {"area": grid.area[row, case.column], "height": grid.height[row, case.column]}
    means = {kind: responses.plate_mean(quantified, kind) or float("nan") for kind in cells}
    judged = [kind for kind in cells if abs(100 * (cells[kind] / means[kind] - 1) - (case.check.value or 0)) < 1e-9]
    kind = grid.settings[row].response if len(judged) != 1 else judged[0]
    return [
        responses.response(grid, row, case.column, "A_is", kind),
        responses.plate_mean_step(quantified, row, kind),
        case.value("100 · (A_is / A_mean − 1)", A_is=cells[kind], A_mean=means[kind]),
    ]


def _ion(case: Case) -> list[Step]:
    value, expected = case.check.value, case.check.reference
    if value is None or expected is None:
        return []
    difference = case.check.id == "ion.difference"
    ratio = value + expected if difference else value * expected / 100
    peak = case.grid.peak(case.row, case.column)
    stated = any(ion.expected == expected for ion in peak.ions) if peak else False
    note = f"In % of the quantifier's response. {responses.source(case.grid, case.row, case.column)}".strip()
    return [
        given("Ratio of the qualifier ion that is furthest off", round(ratio, 9), "%", note, "R"),
        given("Expected ratio", expected, "%", "From the export." if stated else "The standards' mean.", "R_ref"),
        case.value("R − R_ref" if difference else "100 · R / R_ref", R=ratio, R_ref=expected),
    ]


def _tune(case: Case) -> list[Step]:
    spectrum = spectrum_of(case.grid.tunes.get(case.column, {}))
    own = spectrum.get(int(case.check.compound or 0), 0.0)
    steps = [given(f"Abundance of m/z {case.check.compound}", own, symbol="I")]
    if " of " not in case.check.limit:
        return steps
    name = case.check.limit.rsplit(" of ", 1)[1]
    reference = spectrum.get(int(name[4:]), 0.0) if name.startswith("m/z") else max(spectrum.values(), default=0.0)
    return [
        *steps,
        given(f"Abundance of {name}", reference, symbol="I_ref"),
        case.value("100 · I / I_ref", I=own, I_ref=reference),
    ]


def _clock(case: Case) -> list[Step]:
    grid, value = case.grid, case.check.value
    if value is None:
        return []
    start = clock_start(case)
    return [
        *(said(f"{grid.runs[at].name} was acquired", str(grid.runs[at].acquired)) for at in (start, case.column)),
        case.value("seconds / 3600", seconds=round(3600 * value, 3)),
    ]


def share(case: Case, checks: Sequence[Check]) -> list[Step]:
    """The checks that a share counts. Its own note says out of how many, where it has one."""
    check = case.check
    counted = [
        each
        for each in checks
        if each.id in SHARES[check.id]
        and check.compound in (None, each.compound)
        and (check.run is None or (each.run, each.batch) == (check.run, check.batch))
    ]
    failing = [each for each in counted if each.outcome == "fail" and (check.compound or each.consequence != "advise")]
    names = dict.fromkeys((each.run if check.compound else each.compound) or "" for each in failing)
    steps = [said("Failing", listed(names, most=200) or "none")]
    if check.value is None:
        return steps
    if counts := re.match(r"(\d+) of (\d+) ", check.note or ""):
        return [*steps, case.value("100 · k / n", k=int(counts[1]), n=int(counts[2]))]
    passing = [each.reference for each in counted if each.outcome == "pass"]
    if check.id == "qc.level_share":
        levels = [each.reference for each in counted]
        worst = min(levels, key=lambda level: passing.count(level) / levels.count(level))
        return [*steps, case.value("100 · k / n", "At the worst level.", k=passing.count(worst), n=levels.count(worst))]
    total = (
        len(counted)
        if check.id == "qc.passed_share"
        else int((case.grid.nominal[case.row, case.grid.standards] != 0).sum())
    )
    return [*steps, case.value("100 · k / n", "k pass, out of n.", k=len(passing), n=total)]


OF_CELLS: dict[str, Explanation] = {
    "is.area": _is_area,
    "is.area_mean": _is_area,
    "is.rt": _retention,
    "rt.shift": _retention,
    "rt.relative": _relative_retention,
    "is.deviation": _deviation,
    "ion.difference": _ion,
    "ion.ratio": _ion,
}
OF_RUNS: dict[str, Explanation] = {"tune.abundance": _tune, "ccv.clock": _clock, "ical.replacement": _clock}
