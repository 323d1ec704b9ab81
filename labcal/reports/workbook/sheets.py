"""Sheets as tables with named columns. Only a `Formula` is ever written as one, and users' text never enters one."""

import math
from datetime import datetime
from typing import Any, NamedTuple

from xlsxwriter.utility import xl_col_to_name
from xlsxwriter.worksheet import Worksheet

from labcal.engine.working.steps import SYMBOL

DIFFERS = "NO"
TOLERANCE = "0.000001"
_SYNTAX = str.maketrans({"·": "*", "−": "-", "²": "^2", "³": "^3", "√": "SQRT"})


class Formula(NamedTuple):
    text: str


Cell = Formula | str | float | datetime | None


def or_blank(text: str) -> Formula:
    """Blank where an input is missing or the curve has no solution."""
    return Formula(f'IFERROR({text},"")')


def translated(formula: str, /, **cells: str) -> str:
    """A formula of the engine's, written for people, in a spreadsheet's syntax with `cells` for its symbols."""
    return SYMBOL.sub(lambda found: cells.get(found[0], found[0]), formula.translate(_SYNTAX)).replace(" ", "")


def alike(ours: str, theirs: str, floor: float) -> str:
    """True where both cells are blank or agree to six figures. `floor` is the size below which figures are noise."""
    close = f"ABS({ours}-{theirs})<={TOLERANCE}*MAX(ABS({theirs}),{floor!r})"
    return f"IF(COUNT({ours},{theirs})=2,{close},COUNT({ours},{theirs})=0)"


def verdict(*conditions: str) -> Formula:
    return Formula(f'IF(AND({",".join(conditions)}),"yes","{DIFFERS}")')


class _Worksheet(Worksheet):  # type: ignore[misc]
    def _prepare_formula(self, formula: str, expand_future_functions: bool = False) -> str:
        """XlsxWriter spends most of its time searching each formula for newer functions, and none is used here."""
        return formula


class Sheet:
    """Rows count from 0 under the headings. `columns` maps a key to its heading."""

    def __init__(self, name: str, about: str, columns: dict[str, str], frozen: int = 2) -> None:
        self.name, self.about, self.columns, self.frozen = name, about, columns, frozen
        self.rows: list[dict[str, Cell]] = []
        self._letters = {key: xl_col_to_name(at) for at, key in enumerate(columns)}

    def at(self, key: str, row: int) -> str:
        return f"{self._letters[key]}{row + 2}"

    def cell(self, key: str, row: int) -> str:
        """As another sheet refers to it."""
        return f"{self.name}!{self.at(key, row)}"

    def span(self, key: str, rows: range, last_key: str | None = None) -> str:
        return f"{self.cell(key, rows[0])}:{self.at(last_key or key, rows[-1])}"

    def write(self, book: Any, styles: dict[str, Any]) -> None:
        sheet = book.add_worksheet(self.name, _Worksheet)
        sheet.set_row(0, 46)
        sheet.freeze_panes(1, self.frozen)
        sheet.autofilter(0, 0, len(self.rows), len(self.columns) - 1)
        sheet.repeat_rows(0)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        for at, (key, heading) in enumerate(self.columns.items()):
            cells = [row.get(key) for row in self.rows]
            longest = max((len(cell) for cell in cells if isinstance(cell, str)), default=0)
            width = 20 if key == "acquired" else min(max(longest + 4, 16), 46)
            side = "left" if longest or key in ("agrees", "outcome") else "right"
            sheet.set_column(at, at, width, styles[side], {"hidden": all(cell is None for cell in cells)})
            sheet.write_string(0, at, heading, styles[f"heading {side}"])
            style = styles[f"labcal {side}"] if key.startswith("labcal") else None
            for line, cell in enumerate(cells, 1):
                if isinstance(cell, Formula):
                    # No stored result, so that what a reader sees can only have come from their own program.
                    sheet.write_formula(line, at, cell.text, None, "")
                elif isinstance(cell, str):
                    sheet.write_string(line, at, cell, style)
                elif isinstance(cell, datetime):
                    sheet.write_datetime(line, at, cell, styles["time"])
                elif cell is not None and math.isfinite(cell):
                    sheet.write_number(line, at, cell, style)
            if key == "agrees" and cells:
                marked = {"type": "cell", "criteria": "==", "value": f'"{DIFFERS}"', "format": styles["differs"]}
                sheet.conditional_format(1, at, len(cells), at, marked)
