"""Every curve and every concentration of a batch, before any of it is judged."""

import numpy as np

from labcal.engine import bracketing
from labcal.engine.arrays import Floats
from labcal.engine.batch.arrange import lay_out
from labcal.engine.batch.arrays import BatchArrays
from labcal.engine.calibrate import NO_RANGE, Readings, calibrate
from labcal.engine.checks.names import NAME
from labcal.engine.combined import combine
from labcal.engine.context import Context
from labcal.engine.method import Method
from labcal.engine.peaks import PeakTable
from labcal.engine.phrases import listed
from labcal.engine.presets.loading import limits_for
from labcal.engine.quantified import ABOVE_RANGE, NO_CURVE, NOT_DETECTED, UNMATCHED, WITHHELD, Quantified
from labcal.engine.quantitation import mode_of
from labcal.engine.quantitation.base import Axes, in_mode
from labcal.engine.quantitation.standard_addition import quantify_additions
from labcal.engine.run_types import ANALYSED
from labcal.engine.studies import is_precision

_BARE = (NO_CURVE, WITHHELD)  # the status says all


def quantify(method: Method, peaks: PeakTable, context: Context | None = None) -> Quantified:
    """Raises `InputError` for input that no result can rest on. A compound's own trouble becomes its status."""
    with np.errstate(all="ignore"):  # NaN is how the arrays say "none"
        return combine(_quantify(lay_out(method, peaks, context or Context())))


def _quantify(grid: BatchArrays) -> Quantified:
    readings, axes = Readings(grid), Axes.plain(grid)
    modes = {mode_of(name): in_mode(grid, name) for name in sorted({each.quantitation for each in grid.settings})}
    for mode, rows in modes.items():
        mode.set_axes(grid, rows, axes, readings)
    warnings = [*grid.warnings, *readings.warnings]

    analytes = (grid.of_role("target", "surrogate") & grid.measured) | grid.extracted
    if not len(grid.standards) and (grid.own & grid.of_type("addition")).any():
        analytes &= np.array([compound.coefficients is not None for compound in grid.compounds], dtype=bool)
        if analytes.sum() < (grid.of_role("target", "surrogate") & grid.measured).sum():
            warnings += _outside_every_series(grid)
    calibrate(grid, axes, np.flatnonzero(analytes), grid.standards, readings)
    for mode, rows in modes.items():
        mode.finish(grid, rows, axes, readings)
    _restate_ranges(grid, readings)
    warnings += _single_points_without_lloq(grid)
    if grid.method.curve.bracketing:
        bracketing.read(grid, axes, readings)
    series = quantify_additions(grid, axes, readings)
    warnings += is_precision.assess(grid, axes, readings) + is_precision.nonlinear_advice(grid)
    warnings += [f"{curve.compound} in {curve.series}: {line}" for curve in series for line in curve.advice]

    _doubt_absences(grid, readings)
    notes = readings.lines
    if readings.withheld:
        readings.status[:] = WITHHELD
    calibrations = tuple(readings.curves.get(row) for row in range(len(grid.compounds)))
    curves = [curve for curve in calibrations if curve]
    if bare := [c.compound for c in curves if c.known and c.lowest is None and c.role != "internal_standard"]:
        notes.append(f"{listed(bare)}: {NO_RANGE}")

    given = readings.status <= ABOVE_RANGE

    def diluted(cells: Floats) -> Floats:
        return np.where(given, cells * grid.factor, np.nan)

    return Quantified(
        grid=grid,
        curves=(*curves, *series),
        calibrations=calibrations,
        lowest=np.array([curve and curve.lowest for curve in calibrations], dtype=float),
        highest=np.array([curve and curve.highest for curve in calibrations], dtype=float),
        status=readings.status,
        concentration=diluted(readings.concentration),
        standard_error=diluted(readings.standard_error),
        half_width=diluted(readings.standard_error * readings.t),
        x=np.where(given, readings.x, np.nan),
        y=readings.y,
        used=readings.used,
        error=readings.error,
        result_notes={cell: note for cell, note in readings.notes.items() if readings.status[cell] not in _BARE},
        track_correction=readings.track_correction,
        track_deviation=readings.track_deviation,
        notes=tuple(notes),
        warnings=tuple(warnings),
    )


def _restate_ranges(grid: BatchArrays, into: Readings) -> None:
    """Under isotope dilution the range holds for the diluted extract. A single standard holds down to a stated LLOQ."""
    diluted = (grid.factor != grid.dilution).any(axis=1) & grid.of_role("target")
    for row in np.flatnonzero(diluted | grid.single_point).tolist():
        curve = into.curves.get(row)
        if curve and curve.lowest and curve.highest:
            stated = grid.compounds[row].lloq if grid.single_point[row] else None
            into.set_range(row, stated or curve.lowest, curve.highest)


def _single_points_without_lloq(grid: BatchArrays) -> list[str]:
    names = [grid.compounds[row].name for row in np.flatnonzero(grid.single_point) if not grid.compounds[row].lloq]
    warning = (
        "With one standard and no LLOQ in the method, that standard counts as the LLOQ, and blanks are held only "
        f"against it. State the LLOQ of {listed(names)}."
    )
    return [warning] if names else []


def _doubt_absences(grid: BatchArrays, into: Readings) -> None:
    for cell, name in grid.doubted.items():
        absent = into.status[cell] == NOT_DETECTED and grid.runs[cell[1]].type in ANALYSED
        if absent and NAME.id not in limits_for(grid.method, grid.compounds[cell[0]]).skip:
            into.status[cell] = UNMATCHED
            into.notes[cell] = f"The run has no row for it, but has a peak named “{name}”."


def _outside_every_series(grid: BatchArrays) -> list[str]:
    parents = {run.parent for run in grid.runs if run.type == "addition"}
    others = np.flatnonzero(grid.own & ~grid.of_type("addition", "tune", "rinse", "is_calibration")).tolist()
    names = [name for column in others if (name := grid.runs[column].name) not in parents]
    warning = f"There are no standards, so runs outside a series of additions have no result: {listed(names)}."
    return [warning] if names else []
