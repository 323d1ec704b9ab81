import csv
import io

import pytest

from labcal.presentation.csv import write


def read_back(*row):
    return next(csv.reader(io.StringIO(write([row]).decode("utf-8-sig"), newline="")))


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", "  =1", "\t=1", "\r=1", "＝1", "(+)-x"[1:]])
def test_text_that_a_spreadsheet_would_run_stays_text(text):
    assert read_back(text) == [f"'{text}"]


def test_numbers_and_ordinary_names_are_left_as_they_are():
    row = ("-0.52", -0.52, "1,1-Dichloroethane", 'say "µg/L"', "a\nb", None)
    assert read_back(*row) == ["-0.52", "-0.52", "1,1-Dichloroethane", 'say "µg/L"', "a\nb", ""]


def test_text_is_quoted_so_that_a_semicolon_starts_no_new_cell():
    assert write([["a;=1", 2]]) == b'\xef\xbb\xbf"a;=1",2\r\n'
