"""The formulas of results that are made of other results: sums, means, and two columns."""

import numpy as np

from labcal.engine.combined import means, second_column, sums
from labcal.engine.run_types import PREPARED
from labcal.reports.workbook.book import Book
from labcal.reports.workbook.sheets import Cell, Formula, or_blank


def combined(book: Book, row: int, column: int, own: Cell) -> dict[str, Cell]:
    """The cells that replace or add to those of a compound's own peak. Which parts are detected is labcal's word."""
    compound, quantified = book.grid.compounds[row], book.quantified
    if not (compound.parts or compound.confirmed_by):
        return {}
    if compound.parts:
        own = _of_parts(book, row, column)
    if not compound.confirmed_by:
        return {"concentration": own}
    first = book.results.at("alone", book.line(row, column))
    result = first
    if book.grid.runs[column].type in PREPARED:
        both = second_column.columns_of(quantified, row)
        second = book.result("concentration", int(both.rows[1]), column)
        chosen = {"lower": f"MIN({first},{second})", "higher": f"MAX({first},{second})", "first": first}
        result = chosen[book.grid.method.reporting.confirmed_result] if both.detected[0, column] else first
        result = '""' if np.isnan(quantified.concentration[row, column]) else result
    return {"alone": own, "concentration": Formula(result)}


def _of_parts(book: Book, row: int, column: int) -> Formula:
    alone = book.quantified.uncombined or book.quantified
    if sums.applies(book.grid.compounds[row]):
        parts, terms = sums.terms(book.quantified, row)
        found = book.quantified.concentration[row, column]
        cells = [
            book.result("concentration", int(part), column) if detected else repr(float(term))
            for part, detected, term in zip(parts.rows, parts.detected[:, column], terms[:, column], strict=True)
        ]
        formula = "+".join(cells)
    else:
        parts, kept = means.peaks(alone, row)
        found, counted = alone.concentration[row, column], parts.rows[(parts.detected & kept)[:, column]]
        formula = f"AVERAGE({','.join(book.result('concentration', int(part), column) for part in counted)})"
    return Formula('""') if np.isnan(found) else or_blank(formula)
