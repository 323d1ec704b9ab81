"""The sheets Standards, Corners and Curves."""

import numpy as np

from labcal.engine.labels import ORIGINS, WEIGHTINGS
from labcal.engine.models import MODELS
from labcal.engine.models.regression import is_forced
from labcal.engine.results import Curve, Point
from labcal.engine.working.fits import column_of
from labcal.reports.workbook.book import STATISTICS, Book
from labcal.reports.workbook.results import y_of
from labcal.reports.workbook.sheets import Cell, Formula, alike, or_blank, translated, verdict

_WEIGHTS = {"none": "1", "1/x": "1/{x}", "1/x2": "1/{x}^2", "1/y": "1/{y}", "1/y2": "1/{y}^2"}


def fill_curves(book: Book) -> None:
    for curve in book.evaluation.curves:
        first = len(book.standards.rows)
        with_origin = curve.origin == "include" and not curve.known and bool(curve.points)
        points = range(first, first + len(curve.points))
        lines = range(first, points.stop + with_origin)
        book.standards.rows += [
            _point(book, curve, point, line, points) for line, point in zip(points, curve.points, strict=True)
        ]
        if with_origin:
            book.standards.rows.append(_origin(book, curve, points))
        if curve.knots:
            _corners(book, curve, points)
        book.curves.rows.append(_curve(book, curve, points, lines))


def _powers(curve: Curve) -> list[int]:
    """The terms that LINEST fits."""
    formulas = " ".join(MODELS[curve.model].sheet_coefficients(is_forced(curve)).values())
    return [power for power in range(4) if f"t{power}" in formulas]


def _has_offset(curve: Curve) -> bool:
    return bool(curve.addition and (curve.addition.fixed or curve.addition.baseline is not None))


def _point(book: Book, curve: Curve, point: Point, line: int, points: range) -> dict[str, Cell]:
    sheet, row, column = book.standards, book.grid.row[curve.compound], column_of(book.quantified, curve, point)
    book.point_line[book.curve_line[curve.compound, curve.series], column] = line
    used, level, x, y, found, error = (sheet.at(key, line) for key in ("used", "level", "x", "y", "found", "error"))
    levels, uses = sheet.span("level", points), sheet.span("used", points)
    so_far = range(points.start, line + 1)
    response = (
        y_of(book, row, column, "0") if point.nominal == 0 and point.response is None else book.result("y", row, column)
    )
    cells: dict[str, Cell] = {
        "compound": curve.compound + (f" in {curve.series}" if curve.series else ""),
        "run": book.run_name(column),
        "used": int(point.used),
        "left_out": point.left_out,
    }
    if point.nominal is None:
        return cells
    cells |= {
        "level": Formula(book.peak("nominal", row, column)),
        "x": or_blank(f"{level}*{book.x_factor(row, column)}".removesuffix("*1")),
        "y": or_blank(response),
        "rf": None if curve.series else or_blank(f'IF({used}=1,{y}/{x},"")'),
        "new": Formula(
            f"{used}*({level}>0)*(SUMPRODUCT(({sheet.span('level', so_far)}={level})*{sheet.span('used', so_far)})=1)"
        ),
    }
    if curve.coefficients is None:
        return cells
    cells |= {
        "found": Formula(book.result("x", row, column)),
        "error": or_blank(f"100*({found}-{x})/{x}"),
        "labcal": point.error,
        "counted": Formula(f'IF({used}=1,{error},"")'),
    }
    model = MODELS[curve.model]
    if not model.symbols:
        return cells
    if curve.weighting == "1/s2":
        alike_level, ys = f"({levels}={level})*{uses}", sheet.span("y", points)
        count, centre = f"SUMPRODUCT({alike_level})", f"AVERAGEIFS({ys},{levels},{level},{uses},1)"
        weight = f"({count}-1)/SUMPRODUCT({alike_level}*({sheet.span('fit_y', points)}-{centre})^2)"
    else:
        weight = _WEIGHTS[model.own_weighting or curve.weighting].format(x=x, y=y)
    counts = f"AND({used}=1,{level}>0)" if _has_offset(curve) else f"{used}=1"
    above = f"{y}-{book.statistic('offset', curve)}" if _has_offset(curve) else y
    fit_x, fit_y = (translated(axis, x=x, y=above, **book.coefficients(curve)) for axis in model.sheet_axes)
    fitted = {"w": weight, "fit_x": fit_x, "fit_y": fit_y}
    return cells | {key: Formula(f"IF({counts},{text},0)") for key, text in fitted.items()} | _design(book, curve, line)


def _origin(book: Book, curve: Curve, points: range) -> dict[str, Cell]:
    cells: dict[str, Cell] = {"compound": curve.compound, "run": "The origin, as a point", "fit_x": 0, "fit_y": 0}
    return cells | {"w": Formula(f"MAX({book.standards.span('w', points)})")} | _design(book, curve, points.stop)


def _design(book: Book, curve: Curve, line: int) -> dict[str, Cell]:
    """A weighted fit is a plain one once each row is multiplied by √w."""
    w, x, y = (book.standards.at(key, line) for key in ("w", "fit_x", "fit_y"))
    model = MODELS[curve.model]
    known = book.coefficients(curve) | ({"c0": "0"} if _has_offset(curve) else {})
    on_curve = translated(model.sheet_expression or model.expression, x=x, **known)
    cells: dict[str, Cell] = {"residual": Formula(f"{y}-({on_curve})")}
    if curve.known or not _powers(curve):
        return cells
    cells["target"] = Formula(f"SQRT({w})*{y}")
    return cells | {f"p{power}": Formula(f"SQRT({w})" + f"*{x}^{power}" * bool(power)) for power in _powers(curve)}


def _corners(book: Book, curve: Curve, points: range) -> None:
    sheet, first = book.standards, len(book.corners.rows)
    if curve.origin == "force" and not curve.series:
        book.corners.rows.append({"compound": curve.compound, "x": 0, "y": 0})
    lines = {point.nominal: line for line, point in zip(points, curve.points, strict=True) if point.used}
    for line in sorted(lines.values(), key=lambda line: curve.points[line - points.start].x or 0):
        of_level = f"{sheet.span('level', points)},{sheet.cell('level', line)},{sheet.span('used', points)},1"
        means: dict[str, Cell] = {key: Formula(f"AVERAGEIFS({sheet.span(key, points)},{of_level})") for key in "xy"}
        book.corners.rows.append({"compound": curve.compound, **means})
    book.corner_lines[book.curve_line[curve.compound, curve.series]] = range(first, len(book.corners.rows))


def _curve(book: Book, curve: Curve, points: range, lines: range) -> dict[str, Cell]:
    sheet, line = book.standards, book.curve_line[curve.compound, curve.series]
    cells: dict[str, Cell] = {
        "compound": curve.compound,
        "series": curve.series,
        "model": MODELS[curve.model].label,
        "origin": ORIGINS[curve.origin],
        "weighting": WEIGHTINGS[curve.weighting],
        "note": curve.problem,
    }
    theirs = {name: getattr(curve, name) for name in ("mean_rf", "rsd", "r2", "rse")}
    theirs |= {f"c{power}": value for power, value in enumerate(curve.coefficients or ())}
    cells |= {f"labcal_{name}": value for name, value in theirs.items()}
    if points:
        factors = sheet.span("rf", points)
        cells["levels"] = Formula(f"SUM({sheet.span('new', points)})")
        cells["mean_rf"] = or_blank(f"AVERAGE({factors})")
        cells["rsd"] = or_blank(f"100*STDEV({factors})/ABS(AVERAGE({factors}))")
    if curve.coefficients:
        cells |= _coefficients(book, curve, points, lines)
    if curve.coefficients and points:
        w, y, errors = sheet.span("w", lines), sheet.span("fit_y", lines), sheet.span("counted", points)
        total = f"SUMPRODUCT({w},({y}-SUMPRODUCT({w},{y})/SUM({w}))^2)"
        if curve.r2 is not None:
            cells["r2"] = or_blank(f"1-SUMPRODUCT({w},{sheet.span('residual', lines)}^2)/{total}")
        if curve.rse is not None:
            p = 0 if curve.known else MODELS[curve.model].fewest_levels("force" if is_forced(curve) else "ignore")
            cells["rse"] = or_blank(f"SQRT(SUMSQ({errors})/(COUNT({errors})-{p}))")

    top_x, top_y = (max((abs(getattr(p, axis) or 0) for p in curve.points), default=0) or 1 for axis in "xy")
    sizes = np.nan_to_num(1e-3 * top_y / top_x ** np.arange(4.0), posinf=0).tolist()
    floors = {f"c{power}": size for power, size in enumerate(sizes) if MODELS[curve.model].degree}
    floors |= {"rsd": 1, "rse": 1}
    pairs = (
        (book.curves.at(name, line), book.curves.at(f"labcal_{name}", line), floors.get(name, 0)) for name in STATISTICS
    )
    return cells | {"agrees": verdict(*(alike(*pair) for pair in pairs))}


def _coefficients(book: Book, curve: Curve, points: range, lines: range) -> dict[str, Cell]:
    sheet, powers, given = book.standards, _powers(curve), curve.coefficients or ()
    if curve.known:
        return {f"c{power}": value for power, value in enumerate(given)} | {
            "note": "The coefficients are the method's."
        }
    model, terms = MODELS[curve.model], {"RF_mean": book.statistic("mean_rf", curve)}
    if powers:
        fit = f"LINEST({sheet.span('target', lines)},{sheet.span(f'p{powers[0]}', lines, f'p{powers[-1]}')},FALSE)"
        terms |= {
            f"t{power}": f"INDEX({fit},1,{powers[-1] - power + 1})" for power in powers
        }  # it gives the last first
    formulas = model.sheet_coefficients(is_forced(curve))
    cells: dict[str, Cell] = {
        f"c{at}": Formula(translated(formulas[name], **terms)) if name in formulas else given[at]
        for at, name in enumerate(model.symbols)
    }
    if copied := " and ".join(name for name in model.symbols if name and name not in model.sheet_coefficients(False)):
        cells["note"] = f"{copied} is labcal's, since it takes iteration. Any other {copied} gives a lower r²."
    if _has_offset(curve):
        ys, levels, uses = (sheet.span(key, points) for key in ("y", "level", "used"))
        if any(point.used and point.nominal == 0 for point in curve.points):
            cells["offset"] = Formula(f"AVERAGEIFS({ys},{levels},0,{uses},1)")
        elif all(point.used for point in curve.points):
            cells["offset"] = Formula(f"INTERCEPT({ys},{sheet.span('x', points)})")
        else:
            cells["offset"] = curve.addition.baseline if curve.addition else None
        if curve.addition and curve.addition.fixed:
            cells["c0"] = Formula(book.statistic("offset", curve))
    return cells
