"""Each curve with its error plot, and the sections on nonlinear internal standards and standard addition."""

from msgspec.structs import replace

from labcal.engine.models import MODELS
from labcal.engine.results import Curve
from labcal.presentation import calibration, techniques
from labcal.presentation.batch import Evaluated
from labcal.presentation.curves import curve_figure, error_figure, title
from labcal.presentation.text import equation
from labcal.presentation.tones import COLOURS, SYMBOLS
from labcal.reports.documents.common import tables_section
from labcal.reports.pdf.plots import draw_figures
from labcal.reports.pdf.sheet import Section, Sheet
from labcal.reports.pdf.style import CELL, Style
from labcal.reports.pdf.tables import draw_table

PLOT_HEIGHT = 74.0
BLOCK_HEIGHT = PLOT_HEIGHT + 52
ROW_HEIGHT = 12.0


def sections(batch: Evaluated, *, with_standards: bool) -> list[Section]:
    fitted = list(batch.curves.values())
    series = [curve for curve in batch.evaluation.curves if curve.series]

    def draw_curves(sheet: Sheet) -> None:
        for curve in fitted:
            _draw_curve(sheet, batch, curve, with_standards)

    def draw_additions(sheet: Sheet) -> None:
        draw_table(sheet, techniques.additions(batch), titled=False)
        for curve in series:
            _draw_curve(sheet, batch, curve, with_standards=True)

    nonlinear = [table(batch, curve) for curve in fitted for table in (techniques.shifts, techniques.against_ratios)]
    return [
        *([Section("Curves", draw_curves, _height(fitted[0], with_standards) + 22)] if fitted else []),
        *tables_section("Nonlinear internal standard", nonlinear),
        *([Section("Standard addition", draw_additions)] if series else []),
    ]


def _height(curve: Curve, with_standards: bool) -> float:
    return BLOCK_HEIGHT + (ROW_HEIGHT * (min(len(curve.points), 16) + 2) if with_standards else 0)


def _draw_curve(sheet: Sheet, batch: Evaluated, curve: Curve, with_standards: bool) -> None:
    sheet.subheading(title(curve), keep=_height(curve, with_standards))
    sheet.text(_description(batch, curve), CELL, after=1)
    if fault := calibration.faults(batch, curve):
        tone = batch.curve_tone(curve)
        sheet.text(f"{SYMBOLS[tone]} {fault}", Style(size=CELL.size, colour=COLOURS[tone]), after=1)
    figures = [
        replace(figure, title="") for figure in (curve_figure(batch, curve), error_figure(batch, curve)) if figure
    ]
    if figures[0].dots or figures[0].lines:
        draw_figures(sheet, figures, PLOT_HEIGHT * (1.5 if curve.series else 1), across=1 if curve.series else 2)
    if with_standards:
        draw_table(sheet, replace(calibration.standards(batch, curve), note=""), titled=False)


def _description(batch: Evaluated, curve: Curve) -> str:
    parts = [calibration.fit_cell(curve).text]
    if curve.coefficients is not None:
        parts.append(equation(curve))
        shown = {"rsd": "RSD {} %"} if MODELS[curve.model].judged_by == "rsd" else {"r2": "r² {}", "rse": "RSE {} %"}
        parts += [
            form.format(calibration.statistic(batch, curve, name).text)
            for name, form in shown.items()
            if getattr(curve, name) is not None
        ]
    if curve.internal_standard:
        parts.append(f"against {curve.internal_standard}")
    return "  |  ".join(parts)
