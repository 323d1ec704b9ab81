"""Internal standard for detectors whose response bends: the IS's own curve says how much was really injected."""

import numpy as np
from msgspec.structs import replace

from labcal.engine import quantified as codes
from labcal.engine.arrays import Floats, Places, distinct, numbers
from labcal.engine.batch.arrays import BatchArrays
from labcal.engine.calibrate import Readings, calibrate
from labcal.engine.phrases import listed
from labcal.engine.quantitation.axes import Axes, external_axes, in_mode, ratio_axes
from labcal.engine.results import RatioComparison


def own_standards(grid: BatchArrays, row: int) -> Places:
    """The columns that calibrate an IS: its own runs, else the ordinary standards if its amount varies among them."""
    separate = np.flatnonzero(grid.calibrating & grid.of_type("is_calibration") & ~np.isnan(grid.nominal[row])).tolist()
    if separate:
        return np.array(sorted(separate, key=lambda column: (grid.nominal[row, column], grid.runs[column].name)))
    amounts = grid.nominal[row, grid.standards]
    return (
        grid.standards[np.argsort(amounts, kind="stable")] if distinct(amounts, amounts > 0) > 1 else grid.standards[:0]
    )


def calibrate_standards(grid: BatchArrays, axes: Axes, into: Readings) -> list[str]:
    """Fits each nonlinear IS's own curve and sets its compounds' x factors. Returns the warnings."""
    rows = in_mode(grid, "internal_nonlinear")
    warnings = []
    for row in sorted(set(grid.is_row[rows].tolist())):
        columns = own_standards(grid, row)
        calibrate(grid, external_axes(grid), np.array([row]), columns, into)
        if not len(columns) and not into.curves[row].known:
            lack = "It needs IS calibration runs, standards in which its amount varies, or known coefficients."
            into.curves[row] = replace(into.curves[row], problem=lack)
        injected = into.x[row] / grid.nominal[row]
        axes.x_factor[rows & (grid.is_row == row)] = np.where(np.isfinite(injected) & (injected > 0), injected, np.nan)

        outside = np.isin(into.status[row], (codes.BELOW_RANGE, codes.ABOVE_RANGE)) & grid.own
        outside[columns] = False
        if outside.any():
            names = listed(grid.runs[column].name for column in np.flatnonzero(outside).tolist())
            warnings.append(f"{grid.compounds[row].name} lies outside the range of its own curve in {names}.")
    return warnings


def finish(grid: BatchArrays, axes: Axes, into: Readings) -> None:
    """Adds the IS curve's share to the uncertainty, and sets each result beside that of the plain ratio."""
    nonlinear = in_mode(grid, "internal_nonlinear")
    rows = np.array([row for row in np.flatnonzero(nonlinear).tolist() if row in into.curves], dtype=np.intp)
    if not len(rows):
        return
    by_ratio = Readings(grid)
    # Known coefficients describe the response and not the ratio, so they leave nothing to compare with.
    fitted = np.array([row for row in rows.tolist() if not into.curves[row].known], dtype=np.intp)
    calibrate(grid, ratio_axes(grid, nonlinear), fitted, grid.standards, by_ratio)
    columns = np.flatnonzero(grid.own & grid.injected & ~grid.of_type("tune", "is_calibration", "addition"))
    names = [grid.runs[column].name for column in columns.tolist()]
    for row in rows.tolist():
        standard = int(grid.is_row[row])
        own_curve = into.curves[standard]
        if own_curve.problem:
            problem = f"Its internal standard, {own_curve.compound}, has no curve of its own. {own_curve.problem}"
            into.curves[row] = replace(into.curves[row], problem=problem, coefficients=None)
            into.status[row] = codes.NO_CURVE
            continue
        if not (own_curve.known and own_curve.degrees_of_freedom == 0):
            share = into.concentration[row] * into.standard_error[standard] / into.x[standard]
            into.standard_error[row] = np.hypot(into.standard_error[row], share)
        found, other = (_diluted(grid, readings, row)[columns] for readings in (into, by_ratio))
        figures = (axes.x_factor[row, columns], found, other, 100 * (other - found) / np.abs(found))
        comparison = tuple(map(RatioComparison, names, *map(numbers, figures)))
        into.curves[row] = replace(into.curves[row], ratio_comparison=comparison)


def _diluted(grid: BatchArrays, readings: Readings, row: int) -> Floats:
    return np.where(readings.status[row] <= codes.ABOVE_RANGE, readings.concentration[row] * grid.dilution[row], np.nan)
