"""What a workbook shows is what is read, in each kind of workbook."""

import io

import pytest
import xlsxwriter
import xlwt

from labcal.readers.peak_table import write
from tests.support.exports import refusal_of, table_of, zipped

HEADER = ["run", "compound", "area", "dilution", "moisture"]
# S1 has two peaks under one merged dilution of 5, a moisture shown as 7 %, and #DIV/0! for its second area.


def xlsx(area=None):
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True}) as book:
        sheet = book.add_worksheet("Data")
        for number, row in enumerate([HEADER, ["S1", "A", 100], ["S1", "B"], ["S2", "A", 300], ["S2", "B", 1]]):
            sheet.write_row(number, 0, row)
        sheet.merge_range("D2:D3", 5)
        sheet.write("E2", 0.07, book.add_format({"num_format": "0.0%"}))
        sheet.write("E4", 12, book.add_format({"num_format": '0" %"'}))
        if area is None:
            sheet.write_formula("C3", "=1/0", None, "#DIV/0!")
        elif isinstance(area, float):
            sheet.write("C3", area, book.add_format({"num_format": 9}))
        else:
            sheet.write_formula("C3", "=C2*2", None, area)
    return out.getvalue()


def xls(uncalculated=False):
    book, out = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Data")
    for number, row in enumerate([HEADER, ["S1", "A", 100], ["S1", "B"], ["S2", "A", 300], ["S2", "B", 1]]):
        for column, value in enumerate(row):
            sheet.write(number, column, value)
    sheet.write_merge(1, 2, 3, 3, 5)
    sheet.write(1, 4, 0.07, xlwt.easyxf(num_format_str="0%"))
    sheet.write(3, 4, 12)
    if uncalculated:
        sheet.write(2, 2, xlwt.Formula("C2*2"))
    else:
        sheet.row(2).set_cell_error(2, "#DIV/0!")
    book.save(out)
    return out.getvalue()


ERROR = '<table:table-cell table:formula="of:=1/0" office:value-type="string"><text:p>#DIV/0!</text:p>'


def ods(area=f"{ERROR}</table:table-cell>"):
    def cell(value, kind="float", more=""):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        return f'<table:table-cell office:value-type="{kind}" office:value="{value}" {more}/>'

    rows = [
        map(cell, HEADER),
        [*map(cell, ("S1", "A", 100)), cell(5, more='table:number-rows-spanned="2"'), cell(0.07, "percentage")],
        [cell("S1"), cell("B"), area, "<table:covered-table-cell/>"],
        [*map(cell, ("S2", "A", 300)), "<table:table-cell/>", cell(12)],
        map(cell, ("S2", "B", 1)),
    ]
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    body = "".join(f"<table:table-row>{''.join(row)}</table:table-row>" for row in rows)
    sheet = f'<table:table table:name="Data">{body}</table:table>'
    content = f"<office:document-content {spaces}>{sheet}</office:document-content>"
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "content.xml": content, "META-INF/manifest.xml": "<manifest/>"})


@pytest.mark.parametrize("make", [xlsx, xls, ods])
def test_percents_merged_cells_and_errors_are_read_as_shown(make):
    table = table_of(make())
    assert [(run.dilution, run.moisture) for run in table.runs] == [(5, 7), (1, 12)]
    assert [peak.area for peak in table.peaks] == [100, None, 300, 1]
    assert "row 3: '#DIV/0!' under area is no measurement" in table.warnings[0]


def test_a_merged_cell_reaches_each_run_but_not_a_row_of_units():
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(
            [HEADER[:4], ["", "", "(counts)"], ["S1", "A", 1], ["S2", "A", "ND"], ["S3", "A", 3]]
        ):
            sheet.write_row(number, 0, row)
        sheet.merge_range("A1:A2", "run")
        sheet.merge_range("D3:D4", 10)
    assert [run.dilution for run in table_of(out.getvalue()).runs] == [10, 10, 1]


def test_a_formula_needs_a_stored_result():
    for data in (xlsx(""), xlsx(0), xls(uncalculated=True), ods('<table:table-cell table:formula="of:=[.C2]*2"/>')):
        assert "row 3, column area: the cell holds a formula with no stored result" in refusal_of(data)
    assert table_of(xlsx(200)).peaks[1].area == 200


def test_what_would_be_a_guess_is_refused():
    assert "shows 50% and stores a hundredth" in refusal_of(xlsx(0.5))
    assert "column dilution: the cell holds the error #N/A" in refusal_of("run,compound,area,dilution\nS1,A,5,#N/A\n")


def test_an_import_of_the_first_release_is_read_again_as_it_was_then():
    assert table_of(xlsx(), revision=1).runs[0].moisture == 0.07


def test_saturation_and_qualifiers_do_not_refuse_the_file():
    rows = ["Saturated,", ">1e6,", "OVER,", ",> 500", "7,>500", "8,5.0 J", "9,0.25B", ",0.5 U", "3,2E-1"]
    table = table_of("run,compound,area,reported\n" + "".join(f"S{n},A,{row}\n" for n, row in enumerate(rows)))
    for read in (table, table_of(write(table))):
        assert [peak.saturated for peak in read.peaks] == [True] * 4 + [False] * 5
        assert [peak.reported for peak in read.peaks[4:]] == [None, 5, 0.25, None, 0.2]
