"""From the line of the export to a point on the curve's axes."""

from labcal.engine.batch.arrays import BatchArrays
from labcal.engine.phrases import source_line
from labcal.engine.quantified import Quantified
from labcal.engine.working.steps import Step, averaged, exists, given, worked


def source(grid: BatchArrays, row: int, column: int) -> str:
    peak = grid.peak(row, column)
    if peak is None:
        return "The export has no row for it."
    where = ", ".join(part for part in (peak.file, source_line(peak)) if part)
    parts = (
        f"From {where}." if where else "",
        f"Named “{peak.compound}” there." if peak.compound != grid.compounds[row].name else "",
        "A manual integration." if peak.manual else "",
    )
    return " ".join(part for part in parts if part)


def response(grid: BatchArrays, row: int, column: int, symbol: str = "A", kind: str | None = None) -> Step:
    kind = kind or grid.settings[row].response
    value = (grid.height if kind == "height" else grid.area)[row, column]
    label = f"{kind.capitalize()} of {grid.compounds[row].name} in {grid.runs[column].name}"
    step = given(label, value, note=source(grid, row, column), symbol=symbol)
    return step if exists(value) else step._replace(value="no peak")


def nominal(grid: BatchArrays, row: int, column: int, label: str, symbol: str) -> Step:
    """With where it came from."""
    compound, peak, level = grid.compounds[row], grid.peak(row, column), grid.runs[column].level
    value = grid.nominal[row, column]
    if peak and peak.nominal is not None:
        note = "Stated for this run."
    elif not exists(value):
        note = "Neither the export nor the method gives it."
    elif value == compound.concentration:
        note = "From the method."
    elif compound.role == "internal_standard" and not compound.levels:
        note = "The method gives none, so it is taken to be the same in every run."
    else:
        note = f"Level {level} of the method."
    return given(label, value, grid.method.unit, note, symbol)


def y_formula(grid: BatchArrays, row: int) -> str:
    settings = grid.settings[row]
    return f"y = {settings.mode.y_formula(grid.method, settings)}"


def plate_mean(quantified: Quantified, kind: str) -> float | None:
    table = quantified.track_correction
    return None if table is None else table.mean_height if kind == "height" else table.mean_area


def symbols(quantified: Quantified, row: int, column: int) -> dict[str, float]:
    """The numbers of `y_formula`. A standard at zero without a peak responds with 0."""
    grid = quantified.grid
    mean = plate_mean(quantified, grid.settings[row].response)
    return {
        "A": grid.response[row, column] if grid.detected[row, column] else 0.0,
        "A_is": grid.is_response[row, column],
        "C_is": grid.is_amount[row, column],
        "d": grid.is_response[row, column] / mean - 1 if mean else float("nan"),
    }


def plate_mean_step(quantified: Quantified, standard: int, kind: str) -> Step:
    grid = quantified.grid
    excluded = grid.compounds[standard].exclusions([grid.runs[column].name for column in grid.standards.tolist()])
    cells = (grid.height if kind == "height" else grid.area)[standard, grid.standards].tolist()
    values = [value for at, value in enumerate(cells) if value > 0 and at not in excluded]
    return averaged(f"Mean {kind} of the IS over the calibration tracks", "A_mean", values)


def to_y(quantified: Quantified, row: int, column: int) -> list[Step]:
    """The peak, its IS, and the y that they make."""
    grid = quantified.grid
    return [response(grid, row, column), *grid.settings[row].mode.steps(quantified, row, column)]


def internal_standard(grid: BatchArrays, row: int, column: int, kind: str) -> list[Step]:
    """The response and the amount of a compound's IS."""
    standard = int(grid.is_row[row])
    amount = nominal(grid, standard, column, f"Amount of {grid.compounds[standard].name}", "C_is")
    return [response(grid, standard, column, "A_is", kind), amount]


def y_step(quantified: Quantified, row: int, column: int, label: str) -> list[Step]:
    """The mode's formula of y with this result's numbers; nothing where it has no y."""
    y, known = quantified.y[row, column], symbols(quantified, row, column)
    return [worked(label, y_formula(quantified.grid, row), y, **known)] if exists(y) else []
