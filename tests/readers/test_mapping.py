import pytest

from labcal.engine import Run
from labcal.readers import ColumnMapping, File, ReadOptions, Unrecognised
from labcal.readers.sample_sheet import read_sample_sheet
from labcal.readers.tables.inspection import inspect
from tests.support.exports import MASSHUNTER, reading_of, refusal_of, table_of

LONG = "Lab export\nInjection;Substance;Signal;Signal;Ref\nS1;Lead;12,5;3;900\n"
WIDE = "Vial,Kind,Conc,Sodium,Lithium IS,Note\nBlank,Blank,,0,50,\nStd,Standard,2,10.5,51,new\nBlank,Blank,,0,52,\n"


def guess(text):
    return inspect([File("table.csv", text.encode())], ReadOptions()).guess()


def test_an_unknown_table_asks_for_a_mapping():
    with pytest.raises(Unrecognised):
        table_of(LONG)


def test_a_single_column_is_no_table_to_map():
    with pytest.raises(Unrecognised, match="holds no table"):
        guess(",a\n,b\n,c\n")


def test_a_long_table_is_read_by_its_headings():
    columns = {"run": "injection", "compound": "Substance", "area": "Signal", "height": "Signal (2)", "is_area": "Ref"}
    table = table_of(LONG, mapping=ColumnMapping(columns))
    assert [(peak.compound, peak.area, peak.height) for peak in table.peaks] == [("Lead", 12.5, 3), ("ISTD", 900, None)]


def test_a_wide_tables_nominal_is_not_that_of_its_is():
    columns = {"run": "Vial", "type": "Kind", "nominal": "Conc"}
    table = table_of(WIDE, mapping=ColumnMapping(columns, "wide", "height", ("Note",), ("Lithium IS",)))
    assert [run.name for run in table.runs] == ["Blank", "Std", "Blank (2)"]
    assert [(p.compound, p.height, p.nominal) for p in table.peaks[2:4]] == [
        ("Sodium", 10.5, 2),
        ("Lithium IS", 51, None),
    ]


def test_the_shape_and_the_columns_are_guessed():
    assert guess(LONG) == ColumnMapping({"run": "Injection", "compound": "Substance", "area": "Signal"})
    columns = {"run": "Vial", "type": "Kind", "nominal": "Conc"}
    assert guess(WIDE) == ColumnMapping(columns, "wide", "area", ("Note",), ("Lithium IS",))


def test_a_saved_wide_mapping_does_not_capture_a_vendors_table():
    reading = reading_of(MASSHUNTER, mapping=ColumnMapping({"run": "Name"}, "wide"))
    assert reading.formats == ("Agilent MassHunter batch table",)


def test_an_incomplete_mapping_says_what_it_lacks():
    assert "column for the compound" in refusal_of(LONG, mapping=ColumnMapping({"run": "Injection"}))
    assert "The nearest is area" in refusal_of(LONG, mapping=ColumnMapping({"aera": "Signal"}))


def test_a_sample_sheet_gives_each_samples_preparation():
    text = "Sample ID;Matrix;Weight (g);Final volume;Moisture (%);Prep batch\nSoil 1;soil;10,2;1;12,5 %;P7\nTap;;;;;\n"
    assert read_sample_sheet(File("sheet.csv", text.encode())).runs == (
        Run("Soil 1", matrix="soil", sample_amount=10.2, extract_volume=1, moisture=12.5, prep_batch="P7"),
        Run("Tap"),
    )


def test_types_dates_and_concentrations_are_guessed_whatever_their_headings():
    text = "Vial;Art;Wann;Konz. (mg/L);Koffein\nK1;Standard;14.03.2026 08:00;5;1200\nP1;Probe;14.03.2026 08:10;;900\n"
    assert guess(text).columns == {"run": "Vial", "type": "Art", "acquired": "Wann", "nominal": "Konz. (mg/L)"}
