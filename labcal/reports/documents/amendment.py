"""What an amended report says otherwise than the one that it replaces."""

from labcal.calibrations.comparison import compare
from labcal.engine.results import Curve, Result
from labcal.presentation.batch import Evaluated
from labcal.presentation.calibration import calibrated_range, fit_cell
from labcal.presentation.results import run_title
from labcal.presentation.text import equation
from labcal.reports.documents.common import text_table
from labcal.reports.pdf.sheet import Section, Sheet
from labcal.reports.pdf.tables import draw_table

STANDARDS = ("calibration", "is_calibration", "icv", "ccv")


def section(replaced: str, before: Evaluated, after: Evaluated) -> Section:
    found = compare(before.evaluation, after.evaluation)
    standards = {name for name, run in (after.runs | before.runs).items() if run.type in STANDARDS}
    results = [
        (run_title(after, move.run), move.compound, old, new)
        for move in found.moves
        if move.run not in standards and (old := _result(before, move.before)) != (new := _result(after, move.after))
    ]
    curves = [(curve.compound, _curve(old), _curve(new)) for old, new in found.curves if (curve := new or old)]

    def draw(sheet: Sheet) -> None:
        was, now = found.verdicts
        verdict = f"The verdict is still {now}." if was == now else f"The verdict was {was}, and is now {now}."
        sheet.text(f"{verdict} Results that read otherwise: {len(results):,}. Curves that differ: {len(curves):,}.")
        draw_table(sheet, text_table("Results", ("Run", "Compound", f"In {replaced}", "Now"), results))
        draw_table(sheet, text_table("Curves", ("Compound", f"In {replaced}", "Now"), curves))

    return Section(f"Changes from {replaced}", draw)


def _result(batch: Evaluated, result: Result | None) -> str:
    if result is None:
        return "not reported"
    reported = batch.reported(result)
    return " ".join((reported.with_unit, *reported.qualifiers))


def _curve(curve: Curve | None) -> str:
    if curve is None or curve.coefficients is None:
        return "no curve"
    return f"{fit_cell(curve).text}; range {calibrated_range(curve)}\n{equation(curve)}"
