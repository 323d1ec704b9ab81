"""Second signals, dilutions that an export only implies, each row's unit, and where a peak was integrated."""

import re
from datetime import datetime

import pytest

from labcal.readers import File, ReadOptions, Unrecognised
from labcal.readers.peak_table import write
from labcal.readers.tables.inspection import inspect
from tests.readers.formats import ASM, CHEMSTATION, FORMATS, LIMS, TWO_SIGNALS, XML, tracefinder_sheet
from tests.readers.layouts import LAYOUTS
from tests.support.exports import peak_in, reading_of, refusal_of, stated_in, table_of, workbook, zipped


def test_allotropes_json_gives_a_run_for_each_injection_and_a_compound_for_each_signal():
    reading = reading_of(ASM)
    runs = [(run.name, run.type, run.level, run.dilution, run.acquired.minute) for run in reading.table.runs]
    assert runs == [("Std", "calibration", "2", 1, 10), ("Tea", "sample", None, 20, 20)]
    assert [(p.compound, p.area, p.rt, p.start, p.end, p.manual) for p in reading.table.peaks[1:]] == [
        ("Caffeine", 1500, 3.5, 3.4, 3.7, True),
        ("Caffeine (280 nm)", 90, 3.5, 3.4, 3.7, False),
    ]
    assert [(peak.nominal, peak.reported) for peak in reading.table.peaks[:2]] == [(10.005, None), (None, 15)]
    assert reading.ignored == ("export.txt: 1 peak without a name",)
    assert table_of(zipped({"results.json": ASM})).runs == reading.table.runs
    assert "damaged or cut off" in refusal_of(ASM[:-40])
    assert "no peak has a name" in refusal_of(ASM.replace("Caffeine", ""))


def test_enviroquant_gives_both_signals():
    table = table_of(TWO_SIGNALS)
    assert [(p.compound, p.rt, p.area, p.reported, p.manual) for p in table.peaks[4:]] == [
        ("Aldrin", 5.21, 12000, 1.2, False), ("Aldrin #2", 5.98, 1.5e6, 1.9, True),
        ("Dieldrin", None, 0, None, False), ("Dieldrin #2", 7.1, 3000, 0.3, False),
    ]  # fmt: skip
    assert stated_in(table, "Aldrin #2").internal_standard == "Bromonitrobenzene #2"
    assert (peak_in(table, "E007.D", "TCMX #2").nominal, table.runs[0].dilution) == (20, 5)


@pytest.mark.parametrize(
    "text", [CHEMSTATION, re.sub(" +", "\t", CHEMSTATION)], ids=["printed", "through a spreadsheet"]
)
def test_chemstation_gives_both_signals(text):
    table = table_of(text)
    assert [(p.compound, p.rt, p.area, p.reported, p.manual) for p in table.peaks] == [
        ("Lambda cyhalothrin", 5.25, 400.5, 0.8, True),
        ("Lambda cyhalothrin (ECD2 A)", 5.25, 380.25, 0.8, True),
    ]
    assert (table.runs[0].sample, table.runs[0].dilution) == ("Soil 4", 5)


def test_one_name_on_two_channels_or_at_two_masses_is_two_compounds():
    for name, second in (("Thermo Chromeleon", "Nitrate (UV_1)"), ("Shimadzu, by injection", "Serine (116)")):
        assert table_of(FORMATS[name]).peaks[1].compound == second


def test_dilutions_that_the_first_release_lost_are_read_now_and_not_in_its_imports():
    summary = workbook(
        A=tracefinder_sheet("Calculated Amount", 2.012, 1.254),
        B=tracefinder_sheet("Sample Amount", 2.012, 31.35),
        C=tracefinder_sheet("Area", 900, 550),
    )
    for export, dilutions in ((XML, [10 * 2 / 4]), (LIMS, [1, 10]), (summary, [1, 25])):
        assert [run.dilution for run in table_of(export).runs] == dilutions
        assert {run.dilution for run in table_of(export, revision=1).runs} == {1}
    assert table_of(summary).peaks[1].reported == pytest.approx(31.35)


def test_a_dilution_under_an_unknown_heading_is_warned_of():
    text = "Sample,Component,Response,Extra dil. step\nS,A,10,1\nT,A,20,{}\n"
    assert table_of(text.format(1)).warnings == ()
    assert "line 3: 'Extra dil. step' is 5, and labcal has not applied it" in table_of(text.format(5)).warnings[0]


def test_a_test_that_was_diluted_again_is_a_run_of_its_own():
    table = table_of("Sample ID,Test,Absorbance,Auto Dil,Man Dil\nW1,NO3,0.4125,5,2\nW1,PO4,0.1125,0,2\n")
    assert [run.dilution for run in table.runs] == [10, 2]


def test_a_dilution_on_a_runs_first_row_speaks_for_the_others():
    table = table_of("Sample,Peak,Response,Dilution\nS,A,10,20\nS,B,30,\nS,A,11,\nS,B,31,\n")
    assert [(run.name, run.dilution) for run in table.runs] == [("S", 20), ("S (2)", 1)]


def test_where_a_peak_was_integrated_is_kept_by_convert():
    for table in (table_of(XML), table_of(write(table_of(XML)))):
        peak = table.peaks[0]
        assert (peak.ion, peak.start, peak.end, peak.baseline_start) == ("413>369", 6.96, 7.05, 12.5)
    assert table_of(XML, revision=1).peaks[0].start is None
    assert table_of("run,compound,area,start\nS,A,5,Monday\n").peaks[0].start is None


def test_a_row_keeps_a_unit_that_is_not_its_compounds():
    head, rows = "run,compound,area,nominal,unit\n", ["a,Pb,5,500,ug/L\n", "b,Pb,9,1,mg/L\n", "c,Pb,7,700,ug/L\n"]
    whole = table_of(head + "".join(rows))
    for table in (whole, table_of(write(whole)), table_of(*(head + row for row in rows))):
        assert (stated_in(table, "Pb").unit, [peak.unit for peak in table.peaks]) == ("ug/L", [None, "mg/L", None])
    assert {peak.unit for peak in table_of(head + "".join(rows), revision=1).peaks} == {None}


def test_vendors_words_for_the_runs_of_metals_and_pesticides():
    words = {"Wash": "rinse", "CCB": "calibration_blank", "ICSAB": "interference", "PDS": "post_spike"}
    words |= {"Dilution Test": "serial_dilution", "PEM": "breakdown", "SST": "suitability", "Standard 2": "calibration"}
    text = "Sample,Sample Type,Peak,Response\n" + "".join(f"S{n},{word},A,5\n" for n, word in enumerate(words))
    assert [run.type for run in table_of(text).runs] == list(words.values())
    sciex = "Sample Name,Sample Type,Component Name,Area\nS,Rinse,A,5\n"
    assert [table_of(sciex, revision=each).runs[0].type for each in (1, None)] == ["sample", "rinse"]


def test_seconds_in_a_row_of_units_and_a_zones_letters():
    table = table_of("run,compound,acquired,rt (s),area\n,,,s,counts\nS,A,5/13/2026 10:15:00 AM EDT,210,5\n")
    assert (table.peaks[0].rt, table.runs[0].acquired) == (3.5, datetime(2026, 5, 13, 10, 15))
    assert table_of("run,compound,rt,area\n,,s,counts\nS,A,210,5\n").peaks[0].rt == 3.5


def test_a_zips_other_tables_are_read_only_where_it_has_no_known_report():
    table = "Peak Name,Area\nCaffeine,{}\n"
    assert len(table_of(zipped({"007.D/Report.txt": CHEMSTATION, "007.D/copy.csv": table.format(1)})).runs) == 1
    alone = table_of(zipped({"1.D/peaks.csv": table.format(1), "2.D/peaks.csv": table.format(2), "1.D/log.txt": "ok"}))
    assert [(peak.run, peak.area) for peak in alone.peaks] == [("1.D", 1), ("2.D", 2)]


def test_rows_that_no_name_speaks_for_are_not_dropped():
    assert "nothing names the run" in refusal_of("Peak Name,Area\nA,1\n\nSample: Tea\nPeak Name,Area\nA,2\n")
    assert (
        table_of(LAYOUTS["runs across"].replace("Dilution,1,1,20\n", "") + "Dilution,1,1,20\n").runs[2].dilution == 20
    )


def test_an_area_among_strange_columns_is_not_taken_for_a_compounds():
    with pytest.raises(Unrecognised, match="cannot tell that Punch is a compound"):
        table_of("Sample ID,OC,OC unc,EC,Punch Area\nF1,40.1,2.1,0.13,1.5\n")


def test_the_mapping_is_guessed_from_the_cells_in_a_language_that_labcal_lacks():
    text = "Campione;Sostanza;Minuti;Superficie\nA;Pb;1,5;1200,5\nA;Cd;2,5;800,25\nB;Pb;1,5;640,5\nB;Cd;2,5;77,25\n"
    guess = inspect([File("x.csv", text.encode())], ReadOptions()).guess()
    assert guess.columns == {"run": "Campione", "compound": "Sostanza", "area": "Superficie"}
