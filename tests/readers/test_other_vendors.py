from datetime import datetime

from labcal.engine.peaks import QualifierIon
from tests.support.exports import peak_in, refusal_of, stated_in, tabbed, table_of, workbook

SHIMADZU = tabbed("""\
[Header]
Data File Name|C:\\Data\\oil_03.gcd
Output Date|3/20/2026

[Sample Information]
Acquired|3/4/2026 8:15:00 AM
Sample Type|1:Standard:(R)
Level|2

[MS Quantitative Results]
# of IDs|3
ID#|Name|Type|ISTD Group#|Ret.Time|Area|Conc.|Mode|Ref.Ion1 m/z|Ref.Ion1 Set Ratio|Ref.Ion1 Ratio
1|Nonane|ISTD|1|4.100|5000|10.0|Auto|0|0|0
2|Menthol|Target|1|8.250|750|1.52|Manual|81.00|70.00|68.50
3|Carvone|Target|1|Not Identified||||||
""")


def test_sciex_names_runs_by_sample_where_one_file_holds_them_all():
    table = table_of(
        tabbed(
            "Sample Index|Original Filename|Sample Name|Sample Type|Component Name|Area|IS Name|IS Area|"
            "Actual Concentration|Used\n"
            "1|day.wiff|Std|Standard|Valine|2.5e3|Valine-d8|9000|5.00|False\n"
            "2|day.wiff|Blank|Blank|Valine|N/A|Valine-d8|9100|N/A|True\n"
            "3|day.wiff|Blank|Double Blank|Valine|12|Valine-d8|N/A|N/A|True\n"
        )
    )
    assert [(run.name, run.type) for run in table.runs] == [
        ("Std", "calibration"),
        ("Blank", "blank"),
        ("Blank (2)", "blank"),
    ]
    standard = peak_in(table, "Std", "Valine")
    assert (standard.area, standard.nominal, standard.excluded) == (2500, 5, True)
    assert [peak.area for peak in table.peaks if peak.compound == "Valine-d8"] == [9000, 9100, None]


def test_analyst_gives_the_curve_above_its_table():
    table = table_of(
        tabbed(
            "Peak Name: Codeine\nInternal Standard: Codeine-d6\nFit|Quadratic|Weighting|1  / x|Iterate|No\na0|0.1\n\n"
            "Sample Name|Sample Type|File Name|Analyte Peak Area (counts)|IS Peak Area (counts)|"
            "Calculated Concentration (ng/mL)|Use Record\n"
            "S1|Unknown|a.wiff|4930.|6.53e+004|7.55e+001|\nS2|Unknown|b.wiff|10.|0.|#DIV/0!|\n"
        )
    )
    peak, stated = peak_in(table, "a.wiff", "Codeine"), stated_in(table, "Codeine")
    assert (peak.area, peak.reported, peak.reported_step) == (4930, 75.5, 0.1)
    assert peak_in(table, "a.wiff", "Codeine-d6").area == 65300
    assert (stated.model, stated.weighting, stated.unit) == ("quadratic", "1/x", "ng/mL")


def test_xcalibur_joins_its_sheets_and_finds_the_is_among_them():
    def sheet(name, area, is_area, status=""):
        return [
            [],
            ["Component Name", "", "Curve Index", "Weighting Index", "Origin Index"],
            [name, "", "Linear", "1/X^2", "Force"],
            [],
            ["Filename", "Sample Type", "Exp Amt", "Peak Status", "Area", "ISTD Area", "Level"],
            ["std_1", "Std Bracket Sample", 2, status, area, is_area, "1"],
            [],
            ["Created By:"],
            ["User Name", "", "Full Name"],
        ]

    table = table_of(
        workbook(Diuron=sheet("Diuron", 410.5, 7000.25, "Excluded"), Diuron_d=sheet("Diuron-d6", 7000.25, "NA"))
    )
    stated = stated_in(table, "Diuron")
    assert (stated.internal_standard, stated.weighting, stated.origin) == ("Diuron-d6", "1/x2", "force")
    assert [(peak.compound, peak.excluded, peak.sheet) for peak in table.peaks] == [
        ("Diuron", True, "Diuron"),
        ("Diuron-d6", False, "Diuron_d"),
    ]


def test_tracefinder_joins_amounts_and_areas_from_their_sheets():
    amounts = [
        ["", "Sample Amount - N/F"],
        ["Data File", "PFOA", "Sample Type"],
        ["c1", 0.52, "Cal Std"],
        ["s1", "N/F", "Unknown"],
    ]
    areas = [["", "Area - N/F"], ["Data File", "M8PFOA", "PFOA"], ["s1", 9100, "N/F"], ["c1", 9000, 470]]
    table = table_of(workbook(Amounts=amounts, Areas=areas))
    assert (peak_in(table, "c1", "PFOA").area, peak_in(table, "c1", "PFOA").reported) == (470, 0.52)
    assert {run.name: run.type for run in table.runs} == {"c1": "calibration", "s1": "sample"}
    assert stated_in(table, "M8PFOA").role == "internal_standard"
    assert "no areas" in refusal_of(workbook(Amounts=amounts))


def test_tracefinder_confirming_peaks_become_qualifier_ions():
    table = table_of(
        "Compound,Filename,Peak Label,Area,ISTD Response,Theoretical Amt,Sample Type,Excluded\n"
        "PFOS,c1,T1C1,90,,,Cal Std,False\nPFOS,c1,T1,300,8000,2,Cal Std,True\n"
    )
    peak = peak_in(table, "c1", "PFOS")
    assert (peak.area, peak.nominal, peak.excluded, peak.ions) == (300, 2, True, (QualifierIon("T1C1", 90),))


def test_chromeleon_reads_stacked_blocks_and_says_which_injections_lack_areas():
    def block(name, area):
        return [
            ["Injection Name", "Ret.Time", "Area", "Amount"], ["", "min", "µS*min"], ["", "CD", "CD", "CD"],
            ["", name, name, name], ["Standard 1", 3.5, area, 1.02], ["Average", 3.5], [],
        ]  # fmt: skip

    summary = [
        ["No.", "Name", "Amount"], ["", "", "CD"], ["", "", "Chloride"], [1, "Standard 1", 1.02], [2, "Tap", "n.a."],
    ]  # fmt: skip
    calibration = [["Calibration Batch Report"], *block("Chloride", 0.25), *block("Nitrate", "n.a.")]
    table = table_of(workbook(Calibration=calibration, Summary=summary))
    assert [(run.name, run.type) for run in table.runs] == [("Standard 1", "calibration")]
    assert [(peak.compound, peak.area) for peak in table.peaks] == [("Chloride", 0.25), ("Nitrate", None)]
    assert "such as Tap, have amounts but no areas" in table.warnings[0]


def test_shimadzu_output_of_one_injection():
    table = table_of(SHIMADZU)
    run, menthol = table.runs[0], peak_in(table, "oil_03.gcd", "Menthol")
    assert (run.type, run.level, run.acquired) == ("calibration", "2", datetime(2026, 3, 4, 8, 15))
    assert (menthol.area, menthol.manual, menthol.ions) == (750, True, (QualifierIon("81.00", None, 68.5, 70),))
    assert stated_in(table, "Menthol").internal_standard == "Nonane"
    assert peak_in(table, "oil_03.gcd", "Carvone").area is None
    assert "3 compounds are announced and 2 follow" in refusal_of(SHIMADZU[: SHIMADZU.index("3\tCarvone")])


def test_shimadzu_blocks_by_compound_leave_out_their_statistics():
    header = "|Data Filename|Sample Type|Level#|Area|ISTD Area|Mark|NTP|NTP\n"
    table = table_of(
        tabbed(
            f"ID#|1\nName|Aflatoxin\n{header}1|a.lcd|Unknown|0|-----|700|-----|1|2\n|Average|||5|700|||\n\n"
            f"ID#|2\nName|TPP\n{header}1|a.lcd|Unknown|0|700|700|   M|1|2\n"
        )
    )
    assert [(peak.run, peak.area, peak.manual) for peak in table.peaks] == [
        ("a.lcd", None, False),
        ("a.lcd", 700, True),
    ]
    assert (table.runs[0].level, stated_in(table, "Aflatoxin").internal_standard) == (None, "TPP")


def test_skyline_sums_quantitative_transitions_and_takes_the_heavy_label_as_is():
    table = table_of(
        "Molecule Name,Replicate Name,Isotope Label Type,Product Mz,Quantitative,Area,"
        "Analyte Concentration,Sample Type\n"
        "Serine,c1,light,60.0,True,100,4,Standard\nSerine,c1,light,42.0,True,50,4,Standard\n"
        "Serine,c1,light,88.0,False,7,4,Standard\nSerine,c1,heavy,62.0,True,900,4,Standard\n"
        "Serine,s1,light,60.0,True,#N/A,,Unknown\nSerine,s1,heavy,62.0,True,800,,Unknown\n"
    )
    serine = peak_in(table, "c1", "Serine")
    assert (serine.area, serine.nominal, serine.ions) == (150, 4, (QualifierIon("88.0", 7),))
    assert peak_in(table, "c1", "Serine (heavy)").nominal is None
    assert stated_in(table, "Serine").internal_standard == "Serine (heavy)"
