"""The sheet Checks."""

import re

import numpy as np

from labcal.engine.checks import registry
from labcal.engine.checks.inputs import Input, Mean, Term
from labcal.engine.checks.judge import Judge
from labcal.engine.findings import Check
from labcal.reports.workbook.book import Book
from labcal.reports.workbook.sheets import Cell, Formula, alike, or_blank, verdict

COPIED = "The value is labcal's; only the outcome is a formula."
_OPERATORS = str.maketrans({"·": "*", "−": "-", " ": None})


@np.errstate(all="ignore")
def fill_checks(book: Book) -> None:
    """Each value is the formula that its check recorded, with cells in place of the symbols."""
    judge, checks = registry.run(Judge(book.quantified)), book.evaluation.checks
    lines: dict[tuple[str, int], list[int]] = {}
    for line, (check, place) in enumerate(zip(checks, judge.places_of(checks), strict=True)):
        lines.setdefault((check.id, judge.column_of(check)), []).append(line)
        cells: dict[str, Cell] = {
            "check": registry.title(check.id),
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
        kind = registry.CHECKS.get(check.id)
        if check.value is not None and check.outcome != "not_evaluated" and not (kind and kind.other_conditions):
            term = None if place is None else judge.working(place)
            formula = term and _formula(book, term, lines)
            cells |= _judged(book, check, line, formula if formula and "!" in formula else None)
        book.checks.rows.append(cells)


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


def _formula(book: Book, term: Term | float, lines: dict[tuple[str, int], list[int]]) -> str:
    """A number stands in for whatever has no cell in the workbook."""
    if isinstance(term, int | float | np.number):
        return f"({float(term)!r})" if term < 0 else repr(float(term))
    if isinstance(term, Input):
        return _cell(book, term, lines) or _formula(book, term.value, lines)
    if isinstance(term, Mean):
        return f"AVERAGE({','.join(_formula(book, each, lines) for each in term.inputs)})"
    if not term.in_workbook:
        return _formula(book, term.value, lines)
    text = re.sub(
        r"[A-Za-z]\w*", lambda symbol: _formula(book, term.inputs[symbol[0]], lines), term.text.translate(_OPERATORS)
    )
    return re.sub(r"\|(.*?)\|", r"ABS(\1)", f"({text})" if term.label else text)


def _cell(book: Book, term: Input, lines: dict[tuple[str, int], list[int]]) -> str | None:
    row, column = term.row, term.column
    if term.source == "curve":
        series = book.grid.runs[column].name if column >= 0 and term.key != "error" else None
        line = book.curve_line.get((book.grid.compounds[row].name, series))
        if line is None or not book.evaluation.curves[line].points:
            return None
        if term.key == "error":
            return book.standards.cell("error", book.point_line[line, column])
        return book.curves.cell(term.key, line)
    if term.source == "count" and (counted := lines.get((term.key, column))):
        ours, theirs = (
            book.checks.span(key, range(counted[0], counted[-1] + 1)) for key in ("outcome", "labcal_outcome")
        )
        # A missing peak has no value to hold against a limit, and fails all the same.
        return f'SUMPRODUCT(({ours}="fail")+({ours}="")*({theirs}="fail"))'
    if column not in book.run_line:
        return None
    match term.source:
        case "concentration" if term.key == "alone" and book.grid.compounds[row].confirmed_by:
            return book.result("alone", row, column)
        case "concentration" if term.value:
            return book.result("concentration", row, column)
        case "concentration" if not book.quantified.concentration[row, column] > 0:
            return f"MAX(N({book.result('concentration', row, column)}),0)"
        case "nominal" | "area" | "height" | "rt":
            return book.peak(term.source, row, column)
        case "dilution" if term.value == book.grid.runs[column].dilution:
            return book.run("dilution", column)
        case "seconds" if term.since in book.run_line:
            return f"86400*({book.run('acquired', column)}-{book.run('acquired', term.since)})"
    return None
