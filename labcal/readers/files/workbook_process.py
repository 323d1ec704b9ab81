"""Run as a script: reads a workbook from standard input and writes its sheets, pickled, to standard output.

A damaged workbook can make the library loop for ever or ask for all memory, which ends a process without an
exception. So it has a process of its own, which imports nothing of labcal's and starts fast.

The library gives values alone, and gives an error or a formula that was never calculated as an empty cell. So each
kind of workbook is looked through again for those, and for percent formats.
"""

import io
import pickle
import posixpath
import re
import struct
import sys
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from typing import Any
from xml.etree import ElementTree

LOCKED, TOO_LARGE = 3, 4  # exit statuses
PERCENT, UNCALCULATED = "percent", "uncalculated"
XLS = b"\xd0\xcf\x11\xe0"

# A sheet's name, a row and a column from 0, and what the cell is: one of the two words above, the text of its error,
# or how many rows it is merged over.
Mark = tuple[str, int, int, str | int]


def main(most_cells: int, with_marks: bool) -> int:
    from python_calamine import CalamineWorkbook, PasswordError

    data = sys.stdin.buffer.read()
    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OSError):  # a lower limit is already set
            resource.setrlimit(resource.RLIMIT_AS, (2**30 + 30 * len(data),) * 2)
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except PasswordError:
        return LOCKED
    marks = defaultdict(list)
    for name, row, column, what in _marks(data) if with_marks else ():
        marks[name].append((row, column, what))
    sheets = []
    for name in workbook.sheet_names:
        sheet = workbook.get_sheet_by_name(name)
        for (top, left), (bottom, _) in (with_marks and sheet.merged_cell_ranges) or ():
            marks[name].append((top, left, bottom - top + 1))
        corners = [sheet.end or (0, 0), *(mark[:2] for mark in marks[name] if isinstance(mark[2], str))]
        height, width = (max(numbers) + 1 for numbers in zip(*corners, strict=True))
        most_cells -= height * width
        if most_cells < 0:
            return TOO_LARGE
        values: list[list[Any]] = sheet.to_python(skip_empty_area=False)
        if marks[name]:
            values = [row + [""] * (width - len(row)) for row in values + [[]] * (height - len(values))]
        sheets.append((name, values, marks[name]))
    pickle.dump(sheets, sys.stdout.buffer)
    return 0


def _marks(data: bytes) -> Iterator[Mark]:
    if data.startswith(XLS):
        return _xls_marks(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    names = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
    return _ods_marks(archive) if "content.xml" in names else _xlsx_marks(archive, names)


def _is_percent(code: str) -> bool:
    """A sign in quotation marks, or after a backslash, is only a label and does not multiply by 100."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^]]*\]', "", code)


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in element.attrib.items()}


def _xlsx_marks(archive: zipfile.ZipFile, names: dict[str, str]) -> Iterator[Mark]:
    def part(path: str) -> bytes:
        return archive.read(names[path.lower()]) if path.lower() in names else b"<none/>"

    styles, book = (ElementTree.fromstring(part(f"xl/{name}.xml")) for name in ("styles", "workbook"))
    percent = {"9": True, "10": True}  # built in
    percent |= {
        each.get("numFmtId", ""): _is_percent(each.get("formatCode", "")) for each in styles.iterfind("{*}numFmts/*")
    }
    in_percent = {
        str(at) for at, each in enumerate(styles.iterfind("{*}cellXfs/*")) if percent.get(each.get("numFmtId", ""))
    }
    targets = {
        each.get("Id"): each.get("Target", "") for each in ElementTree.fromstring(part("xl/_rels/workbook.xml.rels"))
    }
    # Libraries that cannot calculate store 0 for every formula, and ask the spreadsheet to work them out on opening.
    only_zeros = any(each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr"))
    zeros: list[Mark] = []
    for sheet in map(_attributes, book.iterfind("{*}sheets/*")):
        xml = part(posixpath.normpath(posixpath.join("/xl", targets.get(sheet.get("id"), ""))).lstrip("/"))
        if not (in_percent or re.search(rb"""[<:]f[\s/>]|\st=["']e["']""", xml)):
            continue
        for row, column, cell in _xlsx_cells(xml):
            place, value = (sheet["name"], row, column), cell.findtext("{*}v")
            if cell.get("t") == "e":
                yield *place, value or "#N/A"
            elif value and cell.get("s", "0") in in_percent:
                yield *place, PERCENT
            if cell.find("{*}f") is None or cell.get("t") == "inlineStr":
                continue
            if value is None or (not value and cell.get("t") != "str"):
                yield *place, UNCALCULATED
            elif value == "0":
                zeros.append((*place, UNCALCULATED))
            else:
                only_zeros = False
    if only_zeros:
        yield from zeros


def _xlsx_cells(xml: bytes) -> Iterator[tuple[int, int, ElementTree.Element]]:
    row = -1
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag.endswith("}row"):
            row, column = int(element.get("r", row + 2)) - 1, -1
            for cell in element:
                letters = cell.get("r", "").rstrip("0123456789").upper()
                number = sum((ord(letter) - 64) * 26**at for at, letter in enumerate(reversed(letters)))
                column = number - 1 if letters else column + 1
                yield row, column, cell
            element.clear()


def _ods_marks(archive: zipfile.ZipFile) -> Iterator[Mark]:
    name, row, xml = "", 0, archive.read("content.xml")
    if not re.search(rb"percentage|formula|rows-spanned", xml):
        return
    for event, element in ElementTree.iterparse(io.BytesIO(xml), ("start", "end")):
        if event == "start" and element.tag.endswith("}table"):
            name, row = _attributes(element).get("name", ""), 0
        elif event == "end" and element.tag.endswith("}table-row"):
            rows, column = int(_attributes(element).get("number-rows-repeated", 1)), 0
            for cell in element:
                said = _attributes(cell)
                columns, text = int(said.get("number-columns-repeated", 1)), "".join(cell.itertext()).strip()
                what: list[str | int] = [int(said["number-rows-spanned"])] if "number-rows-spanned" in said else []
                if said.get("value-type") == "percentage":
                    what.append(PERCENT)
                elif "formula" in said and (said.get("value-type") == "error" or text.startswith("#")):
                    what.append(text if text.startswith("#") else "#VALUE!")
                elif "formula" in said and "value-type" not in said and not len(cell):
                    what.append(UNCALCULATED)
                if what:
                    places = product(range(row, row + rows), range(column, column + columns))
                    yield from ((name, *place, each) for place in places for each in what)
                column += columns
            row += rows
            element.clear()


def _xls_marks(data: bytes) -> Iterator[Mark]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, on_demand=True, logfile=io.StringIO(), ignore_workbook_corruption=True
    )
    codes = {key: each.format_str or "" for key, each in book.format_map.items()}
    in_percent = {at for at, each in enumerate(book.xf_list) if _is_percent(codes.get(each.format_key, ""))}
    results = set(_xls_formula_results(book.mem[book.base : book.base + book.stream_len]))
    uncalculated = results == {b"\x03\0\0\0\0\0\xff\xff"}  # every formula holds an empty text
    for sheet in book:
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    yield sheet.name, row, column, xlrd.error_text_from_code.get(cell.value, "#N/A")
                elif cell.ctype == xlrd.XL_CELL_NUMBER and cell.xf_index in in_percent:
                    yield sheet.name, row, column, PERCENT
                elif uncalculated and (cell.ctype, cell.value) == (xlrd.XL_CELL_TEXT, ""):
                    yield sheet.name, row, column, UNCALCULATED


def _xls_formula_results(records: bytes) -> Iterator[bytes]:
    at = 0
    while at + 4 <= len(records):
        kind, length = struct.unpack_from("<HH", records, at)
        if kind == 6:
            yield records[at + 10 : at + 18]
        at += 4 + length


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]), "marks" in sys.argv))
