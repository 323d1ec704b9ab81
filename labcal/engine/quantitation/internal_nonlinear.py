"""Internal standard for detectors whose response bends: the IS's own curve says how much was really injected."""

import numpy as np
from msgspec.structs import replace

from labcal.engine import quantified as codes
from labcal.engine.arrays import Flags, Floats, Places, distinct, numbers
from labcal.engine.batch.arrays import BatchArrays
from labcal.engine.calibrate import Readings, calibrate
from labcal.engine.method import Method, Settings
from labcal.engine.phrases import listed
from labcal.engine.quantified import Quantified
from labcal.engine.quantitation import internal
from labcal.engine.quantitation.base import Axes, Mode
from labcal.engine.results import RatioComparison
from labcal.engine.working import responses, solving
from labcal.engine.working.steps import Step, exists, worked


def own_standards(grid: BatchArrays, row: int) -> Places:
    """The columns that calibrate an IS: its own runs, else the ordinary standards if its amount varies among them."""
    separate = np.flatnonzero(grid.calibrating & grid.of_type("is_calibration") & ~np.isnan(grid.nominal[row])).tolist()
    if separate:
        return np.array(sorted(separate, key=lambda column: (grid.nominal[row, column], grid.runs[column].name)))
    amounts = grid.nominal[row, grid.standards]
    return (
        grid.standards[np.argsort(amounts, kind="stable")] if distinct(amounts, amounts > 0) > 1 else grid.standards[:0]
    )


class InternalNonlinear(Mode):
    label, uses_is_amount, calibrates_is = "Internal standard, nonlinear detector", True, True
    unusable = "The internal standard's response lies off its own curve."
    unlike_additions = "A series cannot be moved along the quantity axis. Use the quantitation “internal”."

    def set_axes(self, grid: BatchArrays, rows: Flags, axes: Axes, into: Readings) -> None:
        """Fits each IS's own curve, which gives its compounds' x factors."""
        for row in sorted(set(grid.is_row[rows].tolist())):
            columns = own_standards(grid, row)
            calibrate(grid, Axes.plain(grid), np.array([row]), columns, into)
            if not len(columns) and not into.curves[row].known:
                lack = "It needs IS calibration runs, standards in which its amount varies, or known coefficients."
                into.curves[row] = replace(into.curves[row], problem=lack)
            injected = into.x[row] / grid.nominal[row]
            axes.x_factor[rows & (grid.is_row == row)] = np.where(
                np.isfinite(injected) & (injected > 0), injected, np.nan
            )

            outside = np.isin(into.status[row], (codes.BELOW_RANGE, codes.ABOVE_RANGE)) & grid.own
            outside[columns] = False
            if outside.any():
                names = listed(grid.runs[column].name for column in np.flatnonzero(outside).tolist())
                into.warnings.append(f"{grid.compounds[row].name} lies outside the range of its own curve in {names}.")

    def finish(self, grid: BatchArrays, rows: Flags, axes: Axes, into: Readings) -> None:
        """Adds the IS curve's share to the uncertainty, and sets each result beside that of the plain ratio."""
        calibrated = [row for row in np.flatnonzero(rows).tolist() if row in into.curves]
        by_ratio, ratios = Readings(grid), Axes.plain(grid)
        internal.MODE.set_axes(grid, rows, ratios, by_ratio)
        # Known coefficients describe the response and not the ratio, so they leave nothing to compare with.
        fitted = np.array([row for row in calibrated if not into.curves[row].known], dtype=np.intp)
        calibrate(grid, ratios, fitted, grid.standards, by_ratio)
        columns = np.flatnonzero(grid.own & grid.injected & ~grid.of_type("tune", "is_calibration", "addition"))
        names = [grid.runs[column].name for column in columns.tolist()]
        for row in calibrated:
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

    def lacks_is(self, grid: BatchArrays, rows: Places, axes: Axes) -> Flags:
        return ~(grid.response[grid.is_row[rows]] > 0) | np.isnan(grid.is_amount[rows])

    def formula(self, method: Method, settings: Settings) -> str:
        return (
            "W is the inverse of a curve, and Wis that of the internal standard's own. x = C · Wis(Ais) / Cis and "
            "y = A. A run's concentration is Cis · W(A) / Wis(Ais) · dilution."
        )

    def steps(self, quantified: Quantified, row: int, column: int) -> list[Step]:
        grid, standard = quantified.grid, int(quantified.grid.is_row[row])
        own_curve, quantity = quantified.calibrations[standard], quantified.x[standard, column]
        steps = responses.internal_standard(grid, row, column, grid.settings[standard].response)
        if own_curve:
            steps.append(solving.summary(own_curve))
        if own_curve and exists(quantity):
            amount, label = grid.nominal[standard, column], "Quantity of IS on its own curve, W_is"
            steps += [
                solving.solve(own_curve, grid.response[standard, column], quantity, label),
                worked("Share injected", "f = W_is / C_is", quantity / amount, W_is=quantity, C_is=amount),
            ]
        return steps

    def axis_labels(self, settings: Settings, amount: str, unit: str) -> tuple[str, str]:
        return f"Quantity injected{unit}", settings.response.capitalize()

    def x_scaling(self, settings: Settings) -> str:
        return " · f"


def _diluted(grid: BatchArrays, readings: Readings, row: int) -> Floats:
    return np.where(readings.status[row] <= codes.ABOVE_RANGE, readings.concentration[row] * grid.dilution[row], np.nan)


MODE = InternalNonlinear()
