"""The workbook as a file, with the sheet that explains it."""

import io
from typing import Any

import numpy as np
import xlsxwriter

from labcal.engine import Context, Evaluation, Method, PeakTable
from labcal.engine.evaluate import as_reported
from labcal.reports.workbook.book import Book, fill_raw
from labcal.reports.workbook.checks import fill_checks
from labcal.reports.workbook.curves import fill_curves
from labcal.reports.workbook.results import fill_results
from labcal.reports.workbook.sheets import DIFFERS, Sheet

_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 14},
    "label": {"bold": True, "valign": "top"},
    "text": {"text_wrap": True, "valign": "top", "align": "left"},
    "differs": {"bold": True, "font_color": "#9C0006", "bg_color": "#FFC7CE"},
    "time": {"num_format": "yyyy-mm-dd hh:mm:ss"},
}
_HEADING = {"bold": True, "text_wrap": True, "valign": "top", "bottom": 1, "bg_color": "#E8EDF2"}
_STYLES |= {
    f"{kind}{side}": {"align": side, "indent": 1, **style}
    for side in ("left", "right")
    for kind, style in (("", {}), ("heading ", _HEADING), ("labcal ", {"bg_color": "#F6F3E8"}))
}
_GUIDE = (
    "Shaded columns hold what labcal stored. The columns beside them are formulas, and Agrees compares the two to six "
    "figures. The file carries no results of its formulas: if they are blank, enable editing or recalculate. "
    "This workbook is an aid for checking. The signed report is the record."
)


def workbook(method: Method, peaks: PeakTable, context: Context | None, evaluation: Evaluation, title: str) -> bytes:
    """An .xlsx file. `evaluation` is the stored one for these inputs, whose values stand beside the formulas."""
    book = Book(as_reported(method, peaks, context), evaluation)
    with np.errstate(all="ignore"):
        for fill in (fill_raw, fill_curves, fill_results, fill_checks):
            fill(book)
    sheets = (book.runs, book.peaks, book.standards, book.corners, book.curves, book.results, book.checks)

    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True}) as file:
        file.set_properties({"title": "".join(filter(str.isprintable, title))[:255]})
        styles = {name: file.add_format(style) for name, style in _STYLES.items()}
        filled = [sheet for sheet in sheets if sheet.rows]
        _about(file.add_worksheet("About"), styles, book, title, filled)
        for sheet in filled:
            sheet.write(file, styles)
    return data.getvalue()


def _about(page: Any, styles: dict[str, Any], book: Book, title: str, sheets: list[Sheet]) -> None:
    method, evaluation = book.grid.method, book.evaluation
    page.set_column(0, 0, 24)
    page.set_column(1, 1, 100)
    page.hide_gridlines(2)
    page.set_landscape()
    page.fit_to_pages(1, 0)
    page.write_string(0, 0, title, styles["title"])
    spans = [sheet.span("agrees", range(len(sheet.rows))) for sheet in sheets if "agrees" in sheet.columns]
    agreeing = "+".join(f'COUNTIF({span},"yes")' for span in spans) or "0"
    differing = "+".join(f'COUNTIF({span},"{DIFFERS}")+SUMPRODUCT(--ISERROR({span}))' for span in spans) or "0"
    for line, (label, formula) in enumerate((("Lines that agree", agreeing), ("Lines that differ", differing)), 2):
        page.write_string(line, 0, label, styles["label"])
        page.write_formula(line, 1, formula, styles["text"], "")
    facts = [
        ("Method", method.name),
        ("Unit", method.unit),
        ("Verdict", evaluation.verdict),
        ("Evaluated by", f"labcal {evaluation.software}"),
        *(("Note", note) for note in evaluation.notes),
        ("How to read it", _GUIDE),
        *((sheet.name, sheet.about) for sheet in sheets),
    ]
    for line, (label, text) in enumerate(facts, 4):
        page.set_row(line, 15 * (1 + len(text) // 105))
        page.write_string(line, 0, label, styles["label"])
        page.write_string(line, 1, text, styles["text"])
