"""The sheet Results."""

import numpy as np

from labcal.engine import bracketing
from labcal.engine.models import MODELS, point_to_point
from labcal.engine.quantified import STATUSES
from labcal.engine.results import Curve, Result
from labcal.engine.trace import restore
from labcal.reports.workbook.book import Book
from labcal.reports.workbook.combined import combined
from labcal.reports.workbook.sheets import Cell, Formula, alike, or_blank, translated, verdict


def fill_results(book: Book) -> None:
    grid = book.grid
    stored = {(result.compound, result.run): result for result in book.evaluation.results}
    curves = {(curve.compound, curve.series): curve for curve in book.evaluation.curves}
    withheld = _withheld(book)
    for row, compound in enumerate(grid.compounds):
        calibration = curves.get((compound.name, None))
        for column in book.columns:
            run, own = grid.runs[column], grid.own[column]
            series = curves.get((compound.name, run.name)) or (
                curves.get((compound.name, run.parent)) if run.type == "addition" else None
            )
            curve = series if own and series else calibration
            cells: dict[str, Cell] = {"compound": compound.name, "run": book.run_name(column)}
            if curve:
                cells |= _formulas(book, curve, row, column, withheld)
            cells |= combined(book, row, column, cells.get("concentration"))
            if compound.role != "internal_standard":
                cells |= _beside(book, row, column, stored.get((compound.name, run.name)) if own else None)
            book.results.rows.append(cells)


def y_of(book: Book, row: int, column: int, response: str) -> str:
    settings = book.grid.settings[row]
    return translated(settings.mode.y_formula(book.grid.method, settings), A=response, **book.symbols(row, column))


def _withheld(book: Book) -> str | None:
    """On a plate, whether a track deviates by more than is allowed."""
    plate, grid = book.evaluation.track_correction, book.grid
    if plate is None or plate.limit is None or not book.columns:
        return None
    kinds = sorted({each.response for each in grid.settings if each.quantitation == "track_correction"})
    spans = ",".join(book.runs.span(kind, range(len(book.columns))) for kind in kinds)
    return f"100*MAX(MAX({spans}),-MIN({spans}))>{plate.limit!r}*(1+1E-9)"


def _formulas(book: Book, curve: Curve, row: int, column: int, withheld: str | None) -> dict[str, Cell]:
    grid, line = book.grid, book.line(row, column)
    response, x = book.response(row, column), book.results.at("x", line)
    is_parent = curve.series == grid.runs[column].name
    cells: dict[str, Cell] = {"y": or_blank(f'IF({response}=0,"",{y_of(book, row, column, response)})')}
    if is_parent and grid.runs[column].type != "addition":
        cells["y"] = 0
    if grid.settings[row].mode.calibrates_is:
        standard = int(grid.is_row[row])
        share = f"{book.result('x', standard, column)}/{book.peak('nominal', standard, column)}"
        cells["share"] = or_blank(f'IF({share}>0,{share},"")')
    if curve.coefficients is None:
        return cells
    cells |= _solved(book, curve, row, column, "0" if is_parent else book.results.at("y", line))
    if curve.role == "internal_standard" and not grid.extracted[row]:
        return cells
    if bracketing.is_bracketed(grid, book.quantified.used[row], column) and not grid.extracted[row]:
        cells["x"] = _between_standards(book, curve, row, column)

    amount, like = x, column
    if curve.series:
        amount = f"-{x}" if is_parent else f"({x}-{book.result('x', row, grid.column[curve.series])})"
        like = next(grid.column[point.run] for point in curve.points if point.used)
    dilution = "" if grid.compounds[row].added_after_dilution else f"*{book.run('dilution', like)}"
    if grid.factor[row, like] != grid.dilution[row, like]:  # its IS was diluted too
        dilution = f"*{float(grid.factor[row, like])!r}"
    concentration = f"{amount}/{book.x_factor(row, like)}".removesuffix("/1") + (dilution or "*1")
    return cells | {"concentration": or_blank(f'IF({withheld},"",{concentration})' if withheld else concentration)}


def _between_standards(book: Book, curve: Curve, row: int, column: int) -> Formula:
    ends = [int(nearest[column]) for nearest in bracketing.brackets(book.grid, book.quantified.used[row])]
    if min(ends) < 0:
        return Formula('""')
    rfs = (book.standards.cell("rf", book.point_line[book.curve_line[curve.compound, None], end]) for end in ends)
    return or_blank(f"{book.results.at('y', book.line(row, column))}/AVERAGE({','.join(rfs)})")


def _solved(book: Book, curve: Curve, row: int, column: int, y: str) -> dict[str, Cell]:
    model, line, cells = MODELS[curve.model], book.line(row, column), book.coefficients(curve)
    if curve.knots:
        return _on_polygon(book, curve, line, y)
    inverse = model.inverse_at(curve, min((p.x for p in curve.points if p.used and p.x and p.x > 0), default=0.0))
    if not inverse:
        return _by_newton(book, curve, row, column, y)
    if curve.addition and curve.addition.baseline is not None:  # the curve is mirrored about the unspiked response
        above = f"({y}-{book.statistic('offset', curve)})"
        reading = f"SIGN({above})*{translated(inverse, y=f'ABS({above})', **cells)}"
        unspiked = y != "0" and book.grid.nominal[row, column] == 0
        return {"x": or_blank(f"0*{book.results.at('y', line)}" if unspiked else reading)}
    return {
        "x": or_blank(translated(f'IF({model.solvable},{inverse},"")' if model.solvable else inverse, y=y, **cells))
    }


def _by_newton(book: Book, curve: Curve, row: int, column: int, y: str) -> dict[str, Cell]:
    """From two figures of labcal's root, which only choose the branch; Newton's method supplies the rest."""
    quantified, line = book.quantified, book.line(row, column)
    start = quantified.x[row, column]
    if np.isnan(start):  # a withheld result still has a root
        start = restore(curve).solve(quantified.y[row, column].reshape(1, 1)).item()
    if np.isnan(start):
        return {"x": Formula('""')}
    model = MODELS[curve.model]
    step = f"x − ({model.expression} − y) / ({model.slope_formula.replace('x̂', 'x')})"
    cells: dict[str, Cell] = {"start": float(f"{start:.2g}")}
    for before, key in zip(("start", "step1", "step2", "step3"), ("step1", "step2", "step3", "x"), strict=True):
        cells[key] = or_blank(translated(step, x=book.results.at(before, line), y=y, **book.coefficients(curve)))
    return cells


def _on_polygon(book: Book, curve: Curve, line: int, y: str) -> dict[str, Cell]:
    length = point_to_point.branch_length(np.array(curve.knots))
    if length < 2:
        return {"x": Formula('""')}
    corners = book.corner_lines[book.curve_line[curve.compound, curve.series]][:length]
    xs, ys, segment = book.corners.span("x", corners), book.corners.span("y", corners), book.results.at("start", line)
    passed = "<" if curve.knots[1][1] > curve.knots[0][1] else ">"
    count = f"MAX(1,SUMPRODUCT(--({ys}{passed}1*{y})))"
    x1, x2, y1, y2 = (f"INDEX({span},{segment}{step})" for span in (xs, ys) for step in ("", "+1"))
    return {
        # Past a turn the segment lies beyond the branch, which leaves x blank.
        "start": or_blank(f"MIN({length - 1},{count})" if length == len(curve.knots) else count),
        "x": or_blank(f"{x1}+({y}-{y1})*({x2}-{x1})/({y2}-{y1})"),
    }


def _beside(book: Book, row: int, column: int, result: Result | None) -> dict[str, Cell]:
    """labcal's values. The standards and checks of an earlier batch have no stored result here."""
    sheet, line, quantified = book.results, book.line(row, column), book.quantified
    floor = 1e-3 * float(np.nan_to_num(quantified.lowest[row]))
    conditions = [alike(sheet.at("concentration", line), sheet.at("labcal", line), floor)]
    cells: dict[str, Cell] = {
        "labcal": result.concentration if result else quantified.concentration[row, column],
        "labcal_status": (result.status if result else STATUSES[quantified.status[row, column]]).replace("_", " "),
        "labcal_qualifiers": " ".join(result.qualifiers) or None if result else None,
    }
    if result and result.final is not None:
        cells["final"] = or_blank(f"{sheet.at('concentration', line)}*{book.run('factor', column)}")
        cells["labcal_final"] = result.final
        conditions.append(alike(sheet.at("final", line), sheet.at("labcal_final", line), 0))
    return cells | {"agrees": verdict(*conditions)}
