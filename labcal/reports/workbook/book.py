"""The sheets of the workbook, where each cell of the batch lies in them, and the raw data."""

from datetime import UTC, datetime

import numpy as np

from labcal.engine.evaluation import Evaluation
from labcal.engine.models import MODELS
from labcal.engine.peaks import RUN_TYPE_NAMES
from labcal.engine.phrases import source_line
from labcal.engine.quantified import Quantified
from labcal.engine.reporting.reportable import basis_of
from labcal.engine.results import Curve
from labcal.reports.workbook.sheets import Cell, Formula, Sheet, or_blank, translated

STATISTICS = {
    "mean_rf": "Mean RF", "rsd": "RSD %", "c0": "c0 or a", "c1": "c1 or b", "c2": "c2 or c", "c3": "c3",
    "r2": "r²", "rse": "RSE %",
}  # fmt: skip


class Book:
    def __init__(self, quantified: Quantified, evaluation: Evaluation) -> None:
        self.quantified, self.evaluation, self.grid = quantified, evaluation, quantified.grid
        grid = self.grid
        # Of other batches only the standards and checks appear, never their samples.
        shown = (grid.own | grid.of_type("calibration", "is_calibration", "icv", "ccv")) & ~grid.of_type(
            "tune", "rinse"
        )
        self.columns: list[int] = np.flatnonzero(shown).tolist()
        self.run_line = {column: line for line, column in enumerate(self.columns)}
        self.curve_line = {(curve.compound, curve.series): line for line, curve in enumerate(evaluation.curves)}
        self.point_line: dict[tuple[int, int], int] = {}  # by line of the curve and column
        self.corner_lines: dict[int, range] = {}  # by line of the curve

        # fmt: off
        self.runs = Sheet("Runs", "Each injection, with its dilution and preparation.", {
            "run": "Run", "batch": "From", "sample": "Sample", "type": "Type", "level": "Level",
            "acquired": "Acquired (UTC)" if grid.context.time_zone else "Acquired", "dilution": "Dilution",
            "volume": "Extract volume", "amount": "Sample amount", "moisture": "Moisture %", "units": "Unit factor",
            "factor": "Preparation factor", "unit": "Final unit", "area": "Track deviation d, by area",
            "height": "Track deviation d, by height",
        }, frozen=1)
        self.peaks = Sheet("Peaks", "The raw responses as imported. Every formula starts here.", {
            "compound": "Compound", "run": "Run", "area": "Area", "height": "Height", "rt": "Retention",
            "nominal": "True concentration", "file": "File", "line": "Read from",
        })
        self.standards = Sheet("Standards", "Each curve's points. Set Used to 0 or 1 to see the fit change.", {
            "compound": "Compound", "run": "Run", "used": "Used", "level": "True concentration", "x": "x", "y": "y",
            "rf": "RF", "w": "Weight w", "found": "x read back", "error": "Error %", "labcal": "labcal's error %",
            "counted": "Error % if used", "new": "New level", "fit_x": "Fitted x", "fit_y": "Fitted y",
            "residual": "Residual", "target": "√w · y", "p0": "√w", "p1": "√w · x", "p2": "√w · x²", "p3": "√w · x³",
            "left_out": "Left out because",
        })
        self.corners = Sheet("Corners", "The corners of each point-to-point curve.", {
            "compound": "Compound", "x": "x", "y": "y",
        }, frozen=1)
        self.curves = Sheet("Curves", "Response factors and weighted fits (LINEST on the √w columns of Standards).", {
            "compound": "Compound", "series": "Series", "agrees": "Agrees", "model": "Model", "origin": "Origin",
            "weighting": "Weighting", "levels": "Levels", "offset": "y of the unspiked sample",
            **{key: heading for name, title in STATISTICS.items()
               for key, heading in ((name, title), (f"labcal_{name}", f"labcal's {title}"))},
            "note": "Note",
        }, frozen=1)
        self.results = Sheet("Results", "Each run read from its curve, on the same line as its peak in Peaks.", {
            "compound": "Compound", "run": "Run", "y": "y", "share": "Share injected", "start": "Start or segment",
            "step1": "Newton step 1", "step2": "Newton step 2", "step3": "Newton step 3", "x": "x",
            "alone": "On the first column", "concentration": "Concentration",
            "labcal": "labcal's concentration", "final": "Final result",
            "labcal_final": "labcal's final result", "agrees": "Agrees", "labcal_status": "labcal's status",
            "labcal_qualifiers": "labcal's qualifiers",
        })
        self.checks = Sheet("Checks", "Each check's value and outcome.", {
            "check": "Check", "compound": "Compound", "run": "Run", "value": "Value", "labcal": "labcal's value",
            "low": "Low limit", "high": "High limit", "outcome": "Outcome", "labcal_outcome": "labcal's outcome",
            "agrees": "Agrees", "limit": "Limit", "source": "Source", "note": "Note",
        })
        # fmt: on

    def line(self, row: int, column: int) -> int:
        """Of a compound and run, in Peaks and in Results."""
        return row * len(self.columns) + self.run_line[column]

    def peak(self, key: str, row: int, column: int) -> str:
        return self.peaks.cell(key, self.line(row, column))

    def response(self, row: int, column: int, like: int | None = None) -> str:
        """The area or the height, as the compound's settings say, or those of the row `like`."""
        return self.peak(self.grid.settings[row if like is None else like].response, row, column)

    def result(self, key: str, row: int, column: int) -> str:
        return self.results.cell(key, self.line(row, column))

    def run(self, key: str, column: int) -> str:
        return self.runs.cell(key, self.run_line[column])

    def statistic(self, key: str, curve: Curve) -> str:
        return self.curves.cell(key, self.curve_line[curve.compound, curve.series])

    def run_name(self, column: int) -> str:
        name = self.grid.runs[column].name
        return name if self.grid.own[column] else f"{name} (earlier batch)"

    def x_factor(self, row: int, column: int) -> str:
        """x over the concentration."""
        settings = self.grid.settings[row]
        scaling = settings.mode.x_scaling(settings)
        return f"({translated(f'1{scaling}', **self.symbols(row, column))})" if scaling else "1"

    def symbols(self, row: int, column: int) -> dict[str, str]:
        """The cells behind the symbols of a quantitation mode's formulas, but for the response A."""
        standard = int(self.grid.is_row[row])
        if standard < 0:
            return {}
        return {
            "A_is": f"MAX({self.response(standard, column, like=row)},0)",
            "C_is": self.peak("nominal", standard, column),
            "d": self.run(self.grid.settings[row].response, column),
            "f": self.result("share", row, column),
        }

    def coefficients(self, curve: Curve) -> dict[str, str]:
        """The cell of each coefficient, by its symbol."""
        return {name: self.statistic(f"c{at}", curve) for at, name in enumerate(MODELS[curve.model].symbols) if name}


def fill_raw(book: Book) -> None:
    grid = book.grid
    book.runs.rows = [_run(book, column) for column in book.columns]
    for row, compound in enumerate(grid.compounds):
        for column in book.columns:
            peak = grid.peak(row, column)
            measured = {key: getattr(grid, key)[row, column] for key in ("area", "height", "rt", "nominal")}
            read = {"file": peak.file, "line": source_line(peak)} if peak else {}
            book.peaks.rows.append({"compound": compound.name, "run": book.run_name(column), **measured, **read})


def _run(book: Book, column: int) -> dict[str, Cell]:
    grid, run = book.grid, book.grid.runs[column]
    cells: dict[str, Cell] = {
        "run": run.name,
        "batch": None
        if grid.own[column]
        else "the calibration"
        if grid.from_calibration[column]
        else "an earlier batch",
        "sample": run.sample,
        "type": RUN_TYPE_NAMES[run.type],
        "level": run.level,
        "acquired": datetime.fromtimestamp(grid.time[column], UTC).replace(tzinfo=None) if run.acquired else None,
        "dilution": run.dilution,
    }
    if grid.own[column] and not (basis := basis_of(grid.method, run, grid.context.revision)).lacks:
        units, volume, amount, moisture = (book.run(key, column) for key in ("units", "volume", "amount", "moisture"))
        factor = units + f"*{volume}" * bool(basis.extract_volume) + f"/{amount}" * bool(basis.sample_amount)
        factor += f"/{basis.injection_volume!r}" if basis.injection_volume else ""
        cells |= {
            "units": basis.units,
            "volume": basis.extract_volume,
            "amount": basis.sample_amount,
            "unit": basis.unit,
        }
        cells |= {"moisture": run.moisture, "factor": Formula(factor + f"*100/(100-{moisture})" * (basis.dry != 1))}
    if (plate := book.evaluation.track_correction) and len(grid.standards):
        row = grid.row[plate.internal_standard]
        excluded = grid.compounds[row].exclusions([grid.runs[each].name for each in grid.standards.tolist()])
        for kind in ("area", "height"):
            tracks = ",".join(book.peak(kind, row, each) for each in np.delete(grid.standards, list(excluded)).tolist())
            own = book.peak(kind, row, column)
            cells[kind] = or_blank(f'IF({own}>0,{own}/AVERAGE({tracks})-1,"")') if tracks else None
    return cells
