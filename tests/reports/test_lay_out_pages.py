import io
import os
import re

import pymupdf_fonts
import pytest
from PIL import Image

from labcal.presentation.table import Cell, Table, numbers, words
from labcal.reports.pdf import fonts
from labcal.reports.pdf.sheet import Letterhead, Sheet
from labcal.reports.pdf.tables import draw_table
from tests.support.reports import pages_of, poppler

LAB = Letterhead("Лаборатория R&D", "1 Invented Road\nNowhere")


def printed(table, *, lab=LAB, number="B-00001-R1"):
    sheet = Sheet(lab, "Batch report", number)
    sheet.heading("Results")
    draw_table(sheet, table)
    return sheet.finish()


def table_of(*texts):
    return Table("Table", words("Heading") + numbers("Value"), tuple((Cell(text), Cell("1.5")) for text in texts))


LONG = table_of(*(f"row{number}x" for number in range(400)))


def test_every_page_has_the_lab_the_number_its_place_and_the_tables_header():
    pages = pages_of(printed(LONG))
    assert len(pages) > 2
    for number, page in enumerate(pages, 1):
        for text in ("Лаборатория R&D", "1 Invented Road, Nowhere", "Report B-00001-R1", "Heading Value"):
            assert text in page
        assert f"Page {number} of {len(pages)}" in page
        assert "DRAFT" not in page
    assert ["End of report B-00001-R1" in page for page in pages] == [False] * (len(pages) - 1) + [True]


def test_every_row_is_printed_once():
    assert sorted(map(int, re.findall(r"row(\d+)x", " ".join(pages_of(printed(LONG)))))) == list(range(400))


def test_a_draft_says_so_on_every_page():
    assert all("DRAFT – not approved" in page for page in pages_of(printed(LONG, number=None)))


def test_text_stays_text():
    texts = ["<LLOQ>", "R&D &amp;", "5 µg/L ≤ β", "Бензол", '<img src="logo.png"/>', "a) Tj (b\\"]
    page = pages_of(printed(table_of(*texts)))[0]
    assert [text for text in texts if text not in page] == []


def test_a_character_that_the_font_lacks_is_spelt_out():
    assert "Well [U+10FFFD][U+0007]" in pages_of(printed(table_of("Well \U0010fffd\a")))[0]


def test_a_font_that_is_named_in_the_setting_brings_the_characters_that_the_others_lack(monkeypatch, tmp_path):
    named = tmp_path / "Extra.ttf"
    named.write_bytes(pymupdf_fonts.myfont("figo"))
    monkeypatch.setenv("LABCAL_PDF_FONTS", os.pathsep.join([str(tmp_path / "absent.ttf"), str(named)]))
    monkeypatch.setitem(fonts._SHIPPED, fonts.REGULAR, ("notos",))
    monkeypatch.setattr(fonts, "_files", fonts._files.__wrapped__)
    found = fonts.pieces.__wrapped__(fonts.REGULAR, "Well ก")
    assert [(font.fontName, text) for font, text in found] == [("notos", "Well "), ("Extra", "ก")]


def test_a_cell_taller_than_a_page_loses_nothing():
    text = " ".join(pages_of(printed(table_of(" ".join(f"w{number}" for number in range(4000)), "Q" * 900))))
    assert re.findall(r"\bw(\d+)", text) == [str(number) for number in range(4000)]
    assert text.count("Q") == 900


def test_too_many_columns_go_on_in_another_table_that_repeats_the_names():
    row = (Cell("Benzene"), *(Cell(f"0.1{level:04d}") for level in range(30)))
    pdf = printed(Table("RFs", words("Compound") + numbers(*(f"L{level}" for level in range(30))), (row,) * 9))
    page = pages_of(pdf)[0]
    assert sorted(re.findall(r"0\.1(\d{4})", page)) == [f"{level:04d}" for level in range(30) for _ in range(9)]
    assert page.count("Benzene") == 9 * page.count("(part ") > 9
    assert max(map(float, re.findall(r'xMax="([\d.]+)"', poppler("pdftotext", pdf, "-bbox")))) < 595 - 40


def test_few_rows_of_very_many_columns_are_turned():
    rows = tuple((Cell(name), *(Cell(f"{rf}.{level:05d}") for level in range(40))) for name, rf in (("A", 1), ("B", 2)))
    page = pages_of(printed(Table("RFs", words("Compound") + numbers(*(f"L{level}" for level in range(40))), rows)))[0]
    assert "Compound A B" in page and "(part " not in page
    assert [level for level in range(40) if f"L{level} 1.{level:05d} 2.{level:05d}" not in page] == []


@pytest.mark.parametrize(("paper", "size"), [("A4", "(A4)"), ("letter", "(letter)")])
def test_the_paper_is_the_labs(paper, size):
    assert size in poppler("pdfinfo", printed(table_of("a"), lab=Letterhead("Lab", paper=paper)))


def test_the_logo_is_stored_once_and_every_font_is_embedded():
    logo = io.BytesIO()
    Image.new("P", (300, 80)).save(logo, "PNG")
    pdf = printed(LONG, lab=Letterhead("Lab", logo=logo.getvalue()))
    images = [line.split() for line in poppler("pdfimages", pdf, "-list").splitlines()[2:]]
    assert len({image[10] for image in images if image[2] == "image"}) == 1
    assert {line.split()[-5] for line in poppler("pdffonts", pdf).splitlines()[2:]} == {"yes"}


def test_neither_a_tables_note_nor_the_end_mark_gets_a_page_without_a_row():
    def last_page(rows):
        cells = tuple((Cell(f"row{number}x " * 11),) for number in range(rows))
        return pages_of(printed(Table("Table", words("Heading"), cells, "The note")))[-1]

    # From a table that leaves room on its page to one that overruns it.
    pages = [last_page(rows) for rows in range(53, 60)]
    assert {"Page 1 of 1" in page for page in pages} == {True, False}
    assert all("x row" in page and "The note" in page and "End of report" in page for page in pages)
