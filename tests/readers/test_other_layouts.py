"""The same software, set up another way or in another version."""

from datetime import datetime, timedelta, timezone

import pytest

from labcal.engine.peaks import QualifierIon
from labcal.readers.files.dates import date_readings
from tests.support.exports import enviroquant, peak_in, refusal_of, stated_in, tabbed, table_of, workbook, zipped

FID_REPORT = """\
        Quantitation Report    (QT Reviewed)
  Data File : G7.D
  Signal(s) : FID1A.ch
  Acq On    : 20260314161500-0500
          Compound                     R.T.       Response    Conc Units
   Target Compounds
   1)     Hexane                      3.100           1200   12.500 mg/L m
   2)     Heptane                     4.200        123.4E6  900.000 mg/L
   3)     Octane                      5.300            700    7.000 m
  (f)=RT Delta > 1/2 Window                                (m)=manual int.
"""
SHIMADZU_HEAD = "[Header]\nApplication Name,LabSolutions\nData File Name,C:\\Data\\tea.lcd\n"
PEAKS = "[Peak Table(Detector A)]\n# of Peaks,2\nPeak#,R.Time,Area,Mark,Name\n1,1.50,30,,\n2,4.25,800, M ,Caffeine\n"


def areas(table):
    return [(peak.run, peak.compound, peak.area) for peak in table.peaks]


def test_enviroquant_marks_a_manual_integration_at_the_end_of_a_line_without_an_ion():
    table = table_of(FID_REPORT)
    assert [(peak.area, peak.reported, peak.manual) for peak in table.peaks] == [
        (1200, 12.5, True), (123_400_000, 900, False), (700, 7, True),
    ]  # fmt: skip
    assert table.runs[0].acquired == datetime(2026, 3, 14, 16, 15, tzinfo=timezone(timedelta(hours=-5)))


@pytest.mark.parametrize("repeats_heading", [True, False])
def test_enviroquant_goes_on_after_the_legend_of_a_page(repeats_heading):
    report = enviroquant()
    heading = report[: report.index("  Internal Standards")] if repeats_heading else ""
    table = table_of(f"{report}\f{heading}    8) Naphthalene   14.000  128   520   0.40 ug/L  90\n (#) = qualifier\n")
    assert peak_in(table, "V001.D", "Naphthalene").area == 520
    assert stated_in(table, "Naphthalene").internal_standard == "Chlorobenzene-d5"


def test_enviroquant_reports_in_one_file_are_runs_of_their_own():
    assert [run.name for run in table_of(enviroquant() + enviroquant("V2.D")).runs] == ["V001.D", "V2.D"]
    assert "cut off" in refusal_of(enviroquant() + enviroquant("V2.D")[:200])


def test_a_zip_names_the_injections_without_a_report_and_not_the_logs_of_the_others():
    members = {"1.D/epatemp.txt": enviroquant(), "1.D/audit.txt": "ok", "2.D/data.ms": "x", "3.D/epatemp.txt": ""}
    assert table_of(zipped(members)).warnings == ("No results were found in export.txt/2.D, export.txt/3.D.",)


def test_a_name_that_another_file_has_at_another_time_is_another_injection():
    table = table_of(enviroquant(), enviroquant(response=7).replace("14 Mar", "15 Mar"))
    assert [peak_in(table, run.name, "Benzene").area for run in table.runs] == [40000, 7]
    assert "V001.D [2]" in table.warnings[0]


def test_analyst_has_its_table_below_the_curves_of_many_analytes():
    curves = "".join(
        f"Peak Name: A{n}\nNo Internal Standard\nFit|Linear|Weighting|1  / x\nSlope|2\n\n" for n in range(30)
    )
    rows = "".join(f"S1|A{n}|{n + 1}.|1\n" for n in range(30))
    table = table_of(tabbed(f"{curves}Sample Name|Analyte Peak Name|Analyte Peak Area (counts)|Use Record\n{rows}"))
    assert (peak_in(table, "S1", "A29").area, stated_in(table, "A29").weighting) == (30, "1/x")


def test_sciex_qualifiers_become_ions_of_their_groups_quantifier():
    table = table_of(
        tabbed(
            "Sample Name|Component Name|Component Type|Component Group Name|Area|Ion Ratio|Expected Ion Ratio\n"
            "S1|Atrazine 2|Qualifiers|Atrazine|290|0.29|0.3\nS1|Atrazine 1|Quantifiers|Atrazine|1000|0.29|0.3\n"
        )
    )
    assert [(peak.compound, peak.ions) for peak in table.peaks] == [
        ("Atrazine 1", (QualifierIon("Atrazine 2", 290, 29, 30),))
    ]


def test_skyline_keeps_apart_the_samples_of_one_file_and_the_labels_and_lists_of_one_molecule():
    table = table_of(
        "Peptide,Protein,Replicate,File Name,Isotope Label Type,Area\n"
        "AK,P1,a,day.wiff,light,10\nAK,P1,a,day.wiff,medium,3\nAK,P2,a,day.wiff,light,10\nAK,P1,b,day.wiff,light,20\n"
    )
    assert areas(table) == [("a", "AK", 10), ("a", "AK (medium)", 3), ("a", "AK (P2)", 10), ("b", "AK", 20)]


def test_skyline_may_have_light_and_heavy_side_by_side():
    table = table_of("Molecule,Replicate Name,light Total Area,heavy Total Area\nSerine,c1,150,900\n")
    assert areas(table) == [("c1", "Serine", 150), ("c1", "Serine (heavy)", 900)]
    assert stated_in(table, "Serine").internal_standard == "Serine (heavy)"


def test_shimadzu_may_have_only_a_peak_table():
    assert areas(table_of(SHIMADZU_HEAD + PEAKS)) == [("tea.lcd", "Caffeine", 800)]


def test_shimadzu_tells_detectors_apart_and_takes_marks_from_the_peak_table():
    results = "[Compound Results({})]\n# of IDs,1\nID#,Name,R.Time,Area\n1,Caffeine,4.25,{}\n"
    table = table_of(SHIMADZU_HEAD + PEAKS + results.format("Detector A", 800) + results.format("PDA", 55))
    assert [(peak.compound, peak.area, peak.manual) for peak in table.peaks] == [
        ("Caffeine", 800, True),
        ("Caffeine (PDA)", 55, False),
    ]
    assert "cut off" in refusal_of(SHIMADZU_HEAD + PEAKS + SHIMADZU_HEAD)


def test_chromeleon_reports_of_one_name_are_told_apart_by_time_and_unnamed_peaks_left_out():
    def report(time, area):
        return [
            ["Injection Name:", "Blank"], ["Injection Date/Time:", f"14.03.2026 {time}"],
            ["No.", "Peak Name", "Area"], [1, "n.a.", 9.5], [2, "Nitrate", area],
        ]  # fmt: skip

    table = table_of(workbook(A=report("08:00", 0.25), B=report("09:00", 0.5)))
    assert areas(table) == [("Blank", "Nitrate", 0.25), ("Blank (2)", "Nitrate", 0.5)]


def test_tracefinder_reads_a_sheet_for_each_compound_whatever_its_peaks_label():
    header = ["Compound", "Filename", "Peak Label", "Area", "ISTD Response"]
    table = table_of(workbook(A=[header, ["PFOS", "c1", "S1", 30, 800]], B=[header, ["MPFOS", "c1", "I1", 800, "N/A"]]))
    assert areas(table) == [("c1", "PFOS", 30), ("c1", "MPFOS", 800)]
    assert stated_in(table, "PFOS").internal_standard == "MPFOS"


def test_targetlynx_may_name_runs_by_their_text_alone():
    assert areas(table_of(tabbed("Compound name: Urea\n|#|Sample Text|Area\n1|1|Pool|52.5\n"))) == [
        ("Pool", "Urea", 52.5)
    ]


@pytest.mark.parametrize(
    "text", ["2026-03-14 오후 3:05:00", "2026年3月14日 下午3:05", "14/3/2026 3:05:00 μμ", "14.03.2026 г. 15:05"]
)
def test_afternoon_in_other_scripts(text):
    assert date_readings(text)["dmy"] == datetime(2026, 3, 14, 15, 5)


def test_a_word_that_may_mean_afternoon_is_not_dropped():
    assert date_readings("14/03/2026 3:05 م") == {}


def test_a_libreoffice_workbook_is_no_zip_of_exports():
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    rows = "".join(
        f"<table:table-row>{''.join(map(cell.format, row))}</table:table-row>"
        for row in (("run", "compound", "area"), ("S1", "A", "12.5"))
    )
    book = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest:manifest/>",
        "content.xml": f'<office:body><table:table table:name="Data">{rows}</table:table></office:body>',
    }
    assert areas(table_of(zipped(book))) == [("S1", "A", 12.5)]


def test_targetlynx_dilutes_by_its_user_factors_but_not_a_standard():
    table = table_of(
        tabbed(
            "Compound 1:  Quinine\n|Name|Type|RT|Area|Conc.|Divisor1|Factor1|Factor2\n"
            "1|std|Standard|2.51|100|1.00|0.0|5.0|0.0\n2|neat|Analyte|2.51|200|2.00|0.0|0.0|0.0\n"
            "3|tonic|Analyte|2.51|200|25.00|4.0|5.0|10.0\n"
        )
    )
    assert [run.dilution for run in table.runs] == [1, 1, 12.5]
    assert peak_in(table, "tonic", "Quinine").reported == 25


@pytest.mark.parametrize(
    ("heading", "cells"), [("Sample Amt", ("1.000", "N/F", "0.061", "154.314")), ("Conversion Factor", (1, 50, 50, 50))]
)
def test_tracefinder_gives_the_dilution_or_the_amount_in_the_sample(heading, cells):
    rows = (
        "Quinine,std,Cal Std,100,1.000",
        "Caffeine,tonic,Unknown,N/F,N/F",
        "Cinchonine,tonic,Unknown,1,0.001",
        "Quinine,tonic,Unknown,309,3.086",
    )
    lines = "".join(f"{row},{cell}\n" for row, cell in zip(rows, cells, strict=True))
    table = table_of(f"Compound,Filename,Sample Type,Area,Calculated Amt,{heading}\n{lines}")
    assert [run.dilution for run in table.runs] == [1, 50]
    assert peak_in(table, "tonic", "Quinine").reported == pytest.approx(154.3)


def test_xcalibur_ends_at_its_footer_whichever_column_comes_first():
    rows = [
        ["Component Name", "Curve Index"], ["Quinine", "Linear"], [],
        ["Dil Factor", "Area", "Filename"], [2, 150.5, "tonic"], [],
        ["Created By:"], ["User Name", "Full Name", "Date"], ["ab", "A. B.", "3/14/2026"],
    ]  # fmt: skip
    assert [(run.name, run.dilution) for run in table_of(workbook(Quinine=rows)).runs] == [("tonic", 2)]


def test_shimadzu_has_controls_and_the_unit_in_a_heading():
    table = table_of(
        tabbed("ID#|1\nName|Quinine\n|Data Filename|Sample Type|Area|Conc. (ppb)\n1|a.lcd|Control(QA/QC)|150|1.5\n")
    )
    assert (table.runs[0].type, stated_in(table, "Quinine").unit) == ("qc", "ppb")


def test_xcalibur_qc_level_is_not_the_standard_of_that_name():
    rows = [
        ["Component Name", "Curve Index"], ["Quinine", "Linear"], [],
        ["Filename", "Sample Type", "Level", "Area", "Exp Amt"],
        ["std", "Std Bracket Sample", 1, 100, 1], ["same", "QC Sample", 1, 100, 1], ["own", "QC Sample", 1, 700, 7],
    ]  # fmt: skip
    table = table_of(workbook(Quinine=rows))
    assert [run.level for run in table.runs] == ["1", "1", None]
    assert peak_in(table, "own", "Quinine").nominal == 7
