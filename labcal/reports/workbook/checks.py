"""The sheet Checks."""

import numpy as np

from labcal.engine.checks.judge import Judge
from labcal.engine.checks.registry import title
from labcal.engine.findings import Check
from labcal.engine.working.checks import Case
from labcal.engine.working.instrument_checks import clock_start, reference_runs
from labcal.reports.workbook.book import Book
from labcal.reports.workbook.sheets import Cell, Formula, alike, or_blank, verdict

COPIED = "The value is labcal's; only the outcome is a formula."
_OF_CURVE = {"ical.levels": "levels", "ical.rsd": "rsd", "ical.r2": "r2", "ical.rse": "rse", "ical.min_rf": "mean_rf"}
_DIFFERENCES = ("icv.difference", "ccv.difference", "ccv.closing", "qc.difference")
_RECOVERIES = ("surrogate.recovery", "lcs.recovery", "lloq.recovery")


def fill_checks(book: Book) -> None:
    judge, sheet = Judge(book.quantified), book.checks
    runs = zip(judge.preparations.runs, judge.preparations.batch, strict=True)
    columns = {(run.name, batch): column for column, (run, batch) in enumerate(runs)}
    ccv_lines: dict[int, list[int]] = {}
    for line, check in enumerate(book.evaluation.checks):
        case = Case(
            judge, check, book.grid.row.get(check.compound or "", -1), columns.get((check.run or "", check.batch), -1)
        )
        if check.id == "ccv.difference":
            ccv_lines.setdefault(case.column, []).append(line)
        cells: dict[str, Cell] = {
            "check": title(check.id),
            "compound": check.compound,
            "run": f"{check.run} ({check.batch})" if check.batch else check.run,
            "labcal": check.value,
            "low": check.low,
            "high": check.high,
            "labcal_outcome": check.outcome.replace("_", " "),
            "limit": check.limit,
            "source": check.source,
            "note": check.note,
        }
        # A rerun standard has conditions to meet beside its limit.
        if check.value is not None and check.outcome != "not_evaluated" and check.id != "ical.replacement":
            formula = _value(book, case)
            if check.id == "ccv.failed_share" and (lines := ccv_lines.get(case.column)):
                outcomes = sheet.span("labcal_outcome", range(lines[0], lines[-1] + 1))
                ours = sheet.span("outcome", range(lines[0], lines[-1] + 1))
                # A missing peak has no value to hold against a limit, and fails all the same.
                formula = f'100*SUMPRODUCT(({ours}="fail")+({ours}="")*({outcomes}="fail"))/{len(lines)}'
            cells |= _judged(book, check, line, formula)
        sheet.rows.append(cells)


def _judged(book: Book, check: Check, line: int, formula: str | None) -> dict[str, Cell]:
    keys = ("value", "low", "high", "outcome", "labcal", "labcal_outcome")
    value, low, high, outcome, theirs, their_outcome = (book.checks.at(key, line) for key in keys)
    outward, inward = ("-", "+") if check.limit.startswith(("<", ">")) else ("+", "-")
    ends = (
        (check.low, f"{value}>={low}{inward}1E-9*ABS({low})"),
        (check.high, f"{value}<={high}{outward}1E-9*ABS({high})"),
    )
    inside = ",".join(test for end, test in ends if end is not None)
    cells: dict[str, Cell] = {"value": or_blank(formula) if formula else check.value}
    if not formula:
        cells["note"] = f"{check.note}. {COPIED}" if check.note else COPIED
    if inside:
        cells["outcome"] = Formula(f'IF({value}="","",IF(AND({inside}),"pass","fail"))')
        cells["agrees"] = verdict(alike(value, theirs, 0.001), f"{outcome}={their_outcome}")
    return cells


def _value(book: Book, case: Case) -> str | None:
    """None where the inputs are not in the workbook."""
    check, row, column = case.check, case.row, case.column
    if check.id in _OF_CURVE:
        line = book.curve_line.get((check.compound or "", check.run))
        return (
            None
            if line is None or not book.evaluation.curves[line].points
            else book.curves.cell(_OF_CURVE[check.id], line)
        )
    if column not in book.run_line:
        return None
    if check.id == "ccv.clock":
        return f"24*({book.run('acquired', column)}-{book.run('acquired', clock_start(case))})"
    if row < 0:
        return None
    if check.id == "ical.refit":
        return book.standards.cell("error", book.point_line[book.curve_line[check.compound or "", None], column])
    return _of_amounts(book, case) or _of_peaks(book, case)


def _of_amounts(book: Book, case: Case) -> str | None:
    id, row, column, preparations = case.check.id, case.row, case.column, case.judge.preparations
    found, true = book.result("concentration", row, column), book.peak("nominal", row, column)
    if id in _DIFFERENCES:
        return f"100*({found}-{true})/{true}"
    if id in _RECOVERIES:
        return f"100*{found}/{true}"
    if id == "blank.level":
        return f"100*N({found})/{case.check.reference or 1!r}"
    if id == "ccv.min_rf":
        standard = int(book.grid.is_row[row])
        ratio = (
            f"*{book.peak('nominal', standard, column)}/{book.response(standard, column, row)}" if standard >= 0 else ""
        )
        dilution = "" if book.grid.compounds[row].added_after_dilution else f"*{book.run('dilution', column)}"
        return f"{book.response(row, column)}{ratio}{dilution}/{true}"
    if id not in ("ms.recovery", "duplicate.rpd"):
        return None
    other = preparations.parent(column) if id == "ms.recovery" else preparations.twin(column)
    if other is None or other not in book.run_line:
        return None
    theirs = f"N({book.result('concentration', row, other)})*{case.portion(other)!r}".removesuffix("*1.0")
    return f"100*({found}-{theirs})/{true}" if id == "ms.recovery" else f"200*ABS({found}-{theirs})/({found}+{theirs})"


def _of_peaks(book: Book, case: Case) -> str | None:
    id, row, column, grid = case.check.id, case.row, case.column, book.grid
    standard = int(grid.is_row[row])

    def shift(of: int) -> str:
        columns = reference_runs(Case(case.judge, case.check, of, column), grid.rt)[1]
        return f"({book.peak('rt', of, column)}-AVERAGE({','.join(book.peak('rt', of, each) for each in columns)}))"

    def relative(at: int) -> str:
        return f"{book.peak('rt', row, at)}/{book.peak('rt', standard, at)}"

    if id in ("is.area", "is.area_mean"):
        references = ",".join(book.response(row, each) for each in reference_runs(case, grid.response)[1])
        return f"100*{book.response(row, column)}/AVERAGE({references})"
    if id in ("is.rt", "rt.shift"):
        own = 60 * (grid.rt[row, column] - (case.check.reference or 0))
        return f"60*{shift(row)}" if np.isclose(own, case.check.value or 0) else f"60*({shift(row)}-{shift(standard)})"
    if id == "rt.relative":
        standards = np.flatnonzero(book.quantified.used[row] & ~np.isnan(grid.rrt[row])).tolist()
        return f"{relative(column)}-AVERAGE({','.join(map(relative, standards))})"
    if id == "is.deviation":
        kinds = {each.response for each in grid.settings if each.quantitation == "track_correction"}
        area, height = book.run("area", column), book.run("height", column)
        return (
            f"100*{book.run(min(kinds), column)}"
            if len(kinds) == 1
            else f"100*IF(ABS({area})>ABS({height}),{area},{height})"
        )
    return None
