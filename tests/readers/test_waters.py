from datetime import datetime

from labcal.engine.peaks import Run
from tests.support.exports import peak_in, refusal_of, stated_in, tabbed, table_of

SUMMARY = tabbed("""\
Quantify Compound Summary Report

Compound 1:  Atrazine

|#|Name|Sample Text|Type|Std. Conc|RT|Area|IS Area|Primary Flags|ng/mL|Acq.Date|Acq.Time
1|1|run_01|Low|Standard|0.500|6.10|120.250|9000.125|bbX|0.61|04-Mar-26|08:15:00
2|2|run_02|River|Analyte||6.11|480.500|9100.750|MM|2.05|04-Mar-26|08:30:00

Compound 2:  Atrazine-d5

|#|Name|Sample Text|Type|Std. Conc|RT|Area|IS Area|Primary Flags|ng/mL|Acq.Date|Acq.Time
1|1|run_01|Low|Standard|10.000|6.08|9000.125||bb|9.9|04-Mar-26|08:15:00
2|2|run_02|River|Analyte||6.09|9100.750||bb|10.1|04-Mar-26|08:30:00
""")

# Response = area × amount of IS / IS area: 200.125 × 50 / 8000.5 and 300.375 × 25 / 4000.25.
LIMS = """\
LIMS EXPORT FILE:
C:\\export.txt

inj_1,Std 1,,,,,,04-Mar-26,08:15:00
1,2,4-D,30,5.01,0,200.125,900,1.25070,bb,4.5,0,219 > 161,-10,2,8000.5,0,5
2,Surrogate acid,30,5.00,0,8000.5,900,8000.5,bb,49,0,224 > 164,-2,0,,,
inj_2,Pond,,,,,,04-Mar-26,08:30:00
1,2,4-D,30,5.01,0,300.375,900,1.87723,MM,6.75,0,219 > 161,,2,4000.25,0,5
2,Surrogate acid,30,5.00,0,4000.25,900,4000.25,bb,24,0,224 > 164,,0,,,

Compound 1 name: 2,4-D
Curve type: 2nd Order, Origin: Force, Weighting: 1/x^2, Axis trans: None
"""

XML = """\
<?xml version="1.0"?>
<QUANDATASET><GROUPDATA><GROUP><SAMPLELISTDATA>
<SAMPLE name="inj_1" desc="Std &amp; IS" type="Standard" createdate="04-Mar-26" createtime="08:15:00" dilutionfac="0">
<COMPOUND name="Rutin" stdconc="2.50"><PEAK area="75.5" foundrt="3.25" analconc="2.40" pkflags="MM">
<ISPEAK area="1500.0" height="" foundrt="3.1"/></PEAK></COMPOUND>
</SAMPLE></SAMPLELISTDATA></GROUP></GROUPDATA></QUANDATASET>
"""


def test_a_summary_gives_flags_the_unit_and_the_is_whose_areas_match():
    table = table_of(SUMMARY)
    assert table.runs[0] == Run("run_01", "Low", "calibration", acquired=datetime(2026, 3, 4, 8, 15))
    low, river = peak_in(table, "run_01", "Atrazine"), peak_in(table, "run_02", "Atrazine")
    assert (low.nominal, low.reported, low.excluded, low.manual) == (0.5, 0.61, True, False)
    assert (river.excluded, river.manual) == (False, True)
    assert (stated_in(table, "Atrazine").internal_standard, stated_in(table, "Atrazine").unit) == (
        "Atrazine-d5",
        "ng/mL",
    )


def test_an_is_amount_stated_for_the_standards_holds_for_the_samples():
    assert peak_in(table_of(SUMMARY), "run_02", "Atrazine-d5").nominal == 10


def test_a_summary_by_sample_names_compounds_in_its_rows():
    text = (
        "Quantify Sample Summary Report\nSample Name: run_01   Sample ID: 7\n|#|Name|RT|Area\n1|1|Atrazine|6.10|120.5\n"
    )
    assert peak_in(table_of(tabbed(text)), "run_01", "Atrazine").area == 120.5


def test_a_last_block_that_is_short_is_not_a_silent_shorter_batch():
    assert "cut off" in table_of(SUMMARY[: SUMMARY.rindex("2\t2\trun_02")]).warnings[0]
    assert "cut off" in refusal_of(SUMMARY[: SUMMARY.rindex("0.750")])


def test_the_lims_export_shows_each_runs_is_amount_only_in_the_response():
    table = table_of(LIMS)
    assert [peak_in(table, run, "Surrogate acid").nominal for run in ("inj_1", "inj_2")] == [50, 25]
    peak = peak_in(table, "inj_2", "2,4-D")
    assert (peak.area, peak.rt, peak.reported, peak.manual) == (300.375, 5.01, 6.75, True)
    stated = stated_in(table, "2,4-D")
    assert (stated.internal_standard, stated.model, stated.origin, stated.weighting) == (
        "Surrogate acid", "quadratic", "force", "1/x2",
    )  # fmt: skip


def test_xml_gives_a_row_to_an_is_that_it_does_not_name():
    table = table_of(XML)
    assert table.runs == (Run("inj_1", "Std & IS", "calibration", acquired=datetime(2026, 3, 4, 8, 15)),)
    assert [(p.compound, p.area, p.nominal, p.reported) for p in table.peaks] == [
        ("Rutin", 75.5, 2.5, 2.4),
        ("ISTD", 1500, None, None),
    ]


def test_xml_entities_are_never_expanded(tmp_path):
    (tmp_path / "secret").write_text("hidden")
    declared = f'<!DOCTYPE x [<!ENTITY e SYSTEM "{(tmp_path / "secret").as_uri()}">]>\n<QUANDATASET>'
    assert "entities" in refusal_of(XML.replace("<QUANDATASET>", declared).replace("&amp;", "&e;"))


def test_xml_that_is_cut_off_is_refused():
    assert "cut off" in refusal_of(XML[:-30])
