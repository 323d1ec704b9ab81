"""A deliverable in one of the lab's own layouts, as CSV or XLSX."""

import csv
import io
import re
from collections import Counter

from labcal.orders.content import Content
from labcal.orders.deliverables.fields import FIELDS, FIXED, Row, rows_of
from labcal.orders.deliverables.grid import NO_CAS, NO_NUMBER, Codes, Faults, Grid, written_time
from labcal.orders.models import Layout
from labcal.presentation.csv import inert

SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t"}
_NUMBER = re.compile(r"-?\d+(?:\.(\d+))?")


def grid(layout: Layout, content: Content, faults: Faults) -> Grid:
    codes, columns = Codes(layout.field_codes), layout.column_fields
    rows = [row for row in rows_of(content) if _is_wanted(layout, row)]
    cells = [[_cell(layout, codes, field, row, faults) for field in columns.values()] for row in rows]
    if not rows:
        faults.add("There is no result to put in {}.", "the file")
    if "qualifiers" not in columns.values():
        for row in rows:
            if row.line.rejected or (row.line.undetected and _shows_limit_as_result(columns)):
                faults.add(
                    "The layout has no column for qualifiers, so a rejected result or a non-detect of {} would read "
                    "as a plain number.",
                    row.run.sample,
                )
    if "result" not in columns.values():  # an empty number would read as a non-detect
        for row in rows:
            if row.line.final and row.line.unanswered and row.run.type == "sample":
                faults.add(NO_NUMBER, f"{row.line.compound} in {row.run.sample}")
    if layout.rows == Layout.Rows.ALL and "reportable" not in columns.values():
        counts = Counter((row.run.sample, row.run.method, row.line.compound) for row in rows)
        for (sample, *_), count in counts.items():
            if count > 1:
                faults.add("The layout has no column “Reportable” to tell the final results of {} apart.", sample)
    return Grid("Results", list(columns), cells)


def as_csv(layout: Layout, found: Grid) -> bytes:
    """UTF-8 with a byte order mark, without which Excel misreads µ."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter=SEPARATORS[layout.separator])
    writer.writerows([inert(cell) for cell in row] for row in (found.headings, *found.rows))
    return text.getvalue().encode("utf-8-sig")


def as_xlsx(layout: Layout, found: Grid) -> bytes:
    """A number is a number, shown with the decimals that the report gives it. All else is text."""
    import xlsxwriter

    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"in_memory": True}) as book:
        sheet, bold, formats = book.add_worksheet(found.name), book.add_format({"bold": True}), {}
        for place, (heading, field) in enumerate(layout.column_fields.items()):
            texts = [row[place] for row in found.rows]
            sheet.set_column(place, place, min(max(map(len, [heading, *texts])) + 2, 50))
            sheet.write_string(0, place, heading, bold)
            for line, text in enumerate(texts, 1):
                if field in FIELDS and FIELDS[field].kind == "number" and (number := _NUMBER.fullmatch(text)):
                    shape = "0." + "0" * len(number[1]) if number[1] else "0"
                    if shape not in formats:
                        formats[shape] = book.add_format({"num_format": shape})
                    sheet.write_number(line, place, float(text), formats[shape])
                elif text:
                    sheet.write_string(line, place, text)
        sheet.freeze_panes(1, 0)
    return output.getvalue()


def _shows_limit_as_result(columns: dict[str, str]) -> bool:
    return "number_or_limit" in columns.values() and not {"detected", "result"} & set(columns.values())


def _is_wanted(layout: Layout, row: Row) -> bool:
    if layout.rows == Layout.Rows.ALL:
        return True
    if row.run.type != "sample":
        return layout.rows == Layout.Rows.QC
    return row.line.final and (layout.rows != Layout.Rows.FINAL or not row.line.surrogate)


def _cell(layout: Layout, codes: Codes, name: str, row: Row, faults: Faults) -> str:
    if name.startswith(FIXED):
        return name.removeprefix(FIXED)
    field = FIELDS[name]
    if name == "qualifiers" and row.line.qualifiers:
        return " ".join(codes.letters(name, row.line.qualifiers))
    text = written_time(field.value(row), layout.dates) if field.kind == "time" else field.value(row)
    text = codes.of(name, text, *[row.line.compound] * (name == "cas"))
    if name == "cas" and not text:
        faults.add(NO_CAS, row.line.compound)
    elif not text and (field.needed == "always" or (field.needed and row.run.type == "sample")):
        what = f"date for “{field.label}”" if field.kind == "time" else field.label.lower()
        faults.add(f"No {what} of {{}}.", row.run.sample)
    return text
