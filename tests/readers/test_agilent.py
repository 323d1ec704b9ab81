from datetime import datetime

import pytest

from labcal.engine.peaks import QualifierIon, Run
from tests.support.exports import MASSHUNTER, enviroquant, peak_in, refusal_of, stated_in, substance, table_of, zipped

REPORT = """\
Batch Info,,,,,
Sequence Table,,,,,
Data File,Sample Name,Level,Sample Type,,
c1.d,Cal 1,1,Calibration,,
s1.d,Serum,,Sample,,
Quantitation Results,,,,,
Target Compound,Retinol,,,,
Data File,ISTD,Resp,ISTD Resp, Final Conc,Exp Conc
c1.d,Retinol-d5,500,1000,2.4000,2.5
s1.d,Retinol-d5,750,1100,3.1,
Target Compound,Retinal,,,,
Data File,ISTD,Resp,ISTD Resp, Final Conc,Exp Conc
c1.d,Retinol-d5,300,1000,0.9000,1
s1.d,Retinol-d5,,1100,,
"""

CHEMSTATION = """\
Data File C:\\Chem32\\1\\DATA\\WINE\\004F0401.D
Sample Name: Riesling
=====================================================================
Injection Date  : 3/4/2026 2:10:00 PM                  Inj :   1
Last changed    : 2/27/2026 9:00:00 AM by SYSTEM
=====================================================================
Multiplier            :      2.0000
Dilution              :      5.0000
ISTD  ISTD Amount   Name
  #    [mg/L]
----|-------------|-------------------------
  1     40.00000   2-Pentanol

RetTime  Type  ISTD    Area     Amt/Area    Amount   Grp   Name
 [min]         used  [pA*s]      ratio     [mg/L]
-------|------|----|----------|----------|----------|--|------------------
  2.104 MM        1   55.50000 9.00000e-1  1.99800e2    Methanol
  2.950           1      -          -          -        Acetone
  3.300 BB               7.25000    0.00000    0.00000    ?
  4.420 BB   I    1  100.00000    1.00000  400.00000    2-Pentanol
Totals without ISTD(s) :                   199.80000
                          *** End of Report ***
""".replace("               7.25000    0.00000    0.00000    ?", "             7.25000    0.00000    0.00000    ?")


def test_a_batch_table_gives_results_and_not_the_methods_expectations():
    table = table_of(MASSHUNTER, date_order="dmy")
    assert table.runs[2] == Run("high.d", "High", "calibration", "C", datetime(2026, 4, 3, 9, 35))
    peak = peak_in(table, "high.d", "Quinine")
    assert (peak.area, peak.rt, peak.reported, peak.reported_step, peak.manual) == (18000, 2.513, 20, 0.0001, True)
    assert peak.ions == (QualifierIon("325.2 -> 81.0", 7020, 39, 40),)
    assert peak_in(table, "high.d", "Quinine-d3").area == 9000


def test_a_batch_table_pairs_each_is_with_the_compound_before_it_and_implies_levels():
    table = table_of(MASSHUNTER)
    assert stated_in(table, "Quinine").internal_standard == "Quinine-d3"
    assert stated_in(table, "Quinine").levels == {"A": 1, "B": 5, "C": 20}
    assert peak_in(table, "low.d", "Quinine").nominal is None


def test_a_german_batch_table_reads_the_same():
    header, rows = MASSHUNTER.split("RT,Resp.\n")
    rows = rows.replace(",", ";").replace(".", ",").replace(",d;", ".d;").replace("3/4/2026", "03.04.2026")
    german = f"{header.replace(',', ';')}RT;Resp.\n{rows.replace('True', 'WAHR')}"
    assert substance(table_of(german)) == substance(table_of(MASSHUNTER, date_order="dmy"))


def test_an_is_shared_by_two_compounds_is_one_compound_and_repeated_names_are_numbered():
    table = table_of(
        "Sample,,A Results,,X (ISTD) Results,B Results,,X (ISTD) Results\n"
        "Name,Dil.,Area,Calc. Conc.,Area,Area,Calc. Conc.,Area\n"
        "Blank,1,1,0.50,900,2,,900\nBlank,10,3,1.50,800,4,,800\n"
    )
    assert [peak.compound for peak in table.peaks] == ["A", "X", "B"] * 2
    assert stated_in(table, "B").internal_standard == "X"
    assert peak_in(table, "Blank (2)", "A").reported == 15  # 1.50 in the vial, diluted tenfold


def test_a_batch_table_may_have_a_row_for_each_compound():
    table = table_of("Compound Method,,Std,,Serum,\nName,Transition,RT,Area,RT,Area\nA,1 -> 2,3.1,50,3.2,70\n")
    assert [(peak.run, peak.area) for peak in table.peaks] == [("Std", 50), ("Serum", 70)]


def test_a_batch_table_without_responses_says_which_column_to_add():
    assert "Area or Resp." in refusal_of("Sample,A Results\nName,Final Conc.\nS1,5\n")


def test_a_report_joins_its_sequence_table_to_its_blocks():
    table = table_of(REPORT)
    assert table.runs == (Run("c1.d", "Cal 1", "calibration", "1"), Run("s1.d", "Serum"))
    assert (peak_in(table, "c1.d", "Retinal").area, peak_in(table, "c1.d", "Retinal").nominal) == (300, 1)
    assert peak_in(table, "s1.d", "Retinol-d5").area == 1100
    assert peak_in(table, "s1.d", "Retinol").reported_step == 0.0001  # a spreadsheet dropped the zeros of 3.1000


def test_enviroquant_gives_roles_pairs_flags_and_amounts():
    table = table_of(enviroquant())
    assert table.runs == (Run("V001.D", "Well 7", acquired=datetime(2026, 3, 14, 16, 5)),)
    benzene = peak_in(table, "V001.D", "Benzene")
    assert (benzene.area, benzene.rt, benzene.reported, benzene.manual) == (40000, 4.8, 10, True)
    assert peak_in(table, "V001.D", "Vinyl chloride").area == 0
    assert peak_in(table, "V001.D", "1,2,4-Trimethylbenzene").reported is None
    assert [peak_in(table, "V001.D", name).nominal for name in ("Chlorobenzene-d5", "Toluene-d8")] == [25, 50]
    assert stated_in(table, "Benzene").internal_standard == "Fluorobenzene"
    assert (stated_in(table, "Toluene-d8").role, stated_in(table, "Toluene-d8").internal_standard) == (
        "surrogate", "Chlorobenzene-d5",
    )  # fmt: skip


def test_a_zip_of_a_sequences_folders_is_one_batch():
    members = {f"seq/V{n}.D/epatemp.txt": enviroquant(f"V{n}.D") for n in (10, 9)}
    table = table_of(zipped(members | {"seq/V9.D/data.ms": b"\0\1", "seq/log.txt": "pump on"}))
    assert [run.name for run in table.runs] == ["V9.D", "V10.D"]
    assert table.peaks[0].file == "export.txt/seq/V9.D/epatemp.txt"
    assert table.warnings == ("No results were found in export.txt/seq/log.txt.",)


def test_two_files_may_not_disagree_about_a_run():
    assert "second, different peak" in refusal_of(enviroquant(), enviroquant(response=1))
    assert len(table_of(enviroquant(), enviroquant()).peaks) == 6


def test_chemstation_is_cut_at_its_ruler():
    table = table_of(CHEMSTATION.encode("utf-16"))
    assert table.runs == (Run("004F0401.D", "Riesling", acquired=datetime(2026, 3, 4, 14, 10), dilution=10),)
    assert [(p.compound, p.area, p.nominal, p.reported, p.manual) for p in table.peaks] == [
        ("Methanol", 55.5, None, 199.8, True),
        ("Acetone", None, None, None, False),
        ("2-Pentanol", 100, 40, None, False),
    ]
    assert stated_in(table, "Methanol").internal_standard == "2-Pentanol"


@pytest.mark.parametrize(
    ("text", "end"),
    [(MASSHUNTER, "2.514,80"), (REPORT, "0.9000,1\n"), (enviroquant(), "91\n"), (CHEMSTATION, "Acetone\n")],
    ids=["batch table", "report", "EnviroQuant", "ChemStation"],
)
def test_a_file_that_is_cut_off_is_refused(text, end):
    assert "cut off" in refusal_of(text[: text.index(end) + len(end)])
