"""One invented batch in many layouts. Each must give the same responses, and lose none of its facts."""

import pytest

from labcal.readers import Ambiguous, Unrecognised
from tests.readers.layouts import AREAS, LAYOUTS
from tests.support.exports import peak_in, reading_of, refusal_of, stated_in, table_of, workbook


def areas(table):
    return {(peak.run, peak.compound): peak.area for peak in table.peaks if peak.area}


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_layout_gives_the_same_batch(name):
    table = table_of(LAYOUTS[name])
    assert areas(table) == AREAS
    assert {run.name: run.dilution for run in table.runs} == {"Std 1": 1, "Std 2": 1, "Tea": 20}
    assert {peak.rt for peak in table.peaks if peak.compound == "Caffeine"} <= {3.5, None}
    assert [warning for warning in table.warnings if "dates but no times" not in warning] == []


@pytest.mark.parametrize("name", LAYOUTS)
def test_the_first_release_would_not_have_used_the_finder(name):
    try:
        assert "Results table" not in reading_of(LAYOUTS[name], revision=1).formats
    except ValueError as error:
        assert error.file == "export.txt"


def test_sheets_make_one_batch_by_compound_by_run_or_by_quantity():
    head = ["Sample", "Area", "Dilution"]
    by_compound = workbook(
        Caffeine=[head, ["Std 1", 1000, 1], ["Std 2", 2000, 1], ["Tea", 1500, 20]],
        Theobromine=[head, ["Std 1", 400, 1], ["Std 2", 800, 1], ["Tea", 250, 20]],
    )
    by_run = workbook(
        **{run: [["Compound", "Area"], *([c, a] for (r, c), a in AREAS.items() if r == run)] for run, _ in AREAS}
    )
    names = ["Sample", "Caffeine", "Theobromine"]
    by_quantity = workbook(
        Concentration=[names, ["Std 1", 1.1, 1.2], ["Std 2", 2.1, 2.2], ["Tea", 30.5, 12.5]],
        Area=[names, ["Std 1", 1000, 400], ["Std 2", 2000, 800], ["Tea", 1500, 250]],
        Notes=[["Analyst", "AB"]],
    )
    assert [areas(table_of(book)) for book in (by_compound, by_run, by_quantity)] == [AREAS] * 3
    reading = reading_of(by_quantity)
    assert peak_in(reading.table, "Tea", "Caffeine").reported == 30.5
    assert reading.ignored == ("export.txt: the sheet Notes",)


def test_two_sheets_that_each_hold_a_batch_are_asked_about():
    head = ["Probe", "Substanz", "Fläche"]
    book = workbook(Mo=[head, ["A", "X", 1], ["B", "X", 2]], Di=[head, ["C", "X", 3], ["D", "X", 4]])
    with pytest.raises(Ambiguous, match="More than one sheet"):
        table_of(book)
    assert areas(table_of(book, sheet="Di")) == {("C", "X"): 3, ("D", "X"): 4}
    assert len(table_of(book, sheet="*").runs) == 4


def test_japanese_headings_settle_the_code_page():
    reading = reading_of("試料名,成分名,面積,希釈率\n緑茶,カフェイン,1500,20\n".encode("cp932"))
    assert (areas(reading.table), reading.table.runs[0].dilution) == ({("緑茶", "カフェイン"): 1500}, 20)
    assert reading.questions == ()


def test_masses_and_gas_modes_are_compounds_and_the_calibration_blank_is_a_point():
    table = table_of(
        "Sample,,,,75 As [ He ],,75 As [ No Gas ],,72 Ge ( ISTD ) [ He ],\n"
        "Data File,Type,Dilution,Total Dil.,CPS,Conc. [ ppb ],CPS,Conc. [ ppb ],CPS,CPS RSD\n"
        "1.d,CalBlk,1,1,12.5,0,30,0,9000,1.1\n2.d,BlkVrfy,1,1,13,0,31,0,9100,1.2\n3.d,Sample,5,50,900.5,61.2,2000,60.3,8800,0.9\n"
    )
    assert [(run.type, run.dilution) for run in table.runs] == [
        ("calibration", 1),
        ("calibration_blank", 1),
        ("sample", 50),
    ]
    assert [(p.compound, p.area, p.nominal) for p in table.peaks[:3]] == [
        ("75 As [He]", 12.5, 0), ("75 As [No Gas]", 30, 0), ("72 Ge [He]", 9000, None),
    ]  # fmt: skip
    assert (stated_in(table, "72 Ge [He]").role, stated_in(table, "75 As [He]").unit) == ("internal_standard", "ppb")


@pytest.mark.parametrize(
    "text",
    [
        "Label,Element,Wavelength,Rep 1 Intensity,Rep 2 Intensity\nWell,Cu,324.754,100,104\nWell,Cu,327.395,50,52\n",
        "Sample,Element,Wavelength,Replicate,Time,Intensity\nWell,Cu,324.754,1,10:00:01,100\nWell,Cu,324.754,2,10:00:09,104\n"
        "Well,Cu,327.395,1,10:00:02,50\nWell,Cu,327.395,2,10:00:10,52\n",
    ],
)
def test_an_elements_replicate_readings_are_averaged(text):
    table = table_of(text)
    assert areas(table) == {("Well", "Cu 324.754"): 102, ("Well", "Cu 327.395"): 51}
    assert "mean of its replicate readings" in table.warnings[0]


def test_a_second_signal_is_a_compound_of_its_own():
    block = "Signal: {}\nRT [min],Type,Area,Name\n3.5,{},{},Caffeine\n4.1,BB,7,\n"
    reading = reading_of("Sample name: Tea\n" + block.format("DAD1A", "BB", 1500) + block.format("FLD1A", "MM m", 90))
    assert [(p.compound, p.area, p.manual) for p in reading.table.peaks] == [
        ("Caffeine", 1500, False),
        ("Caffeine (FLD1A)", 90, True),
    ]
    assert reading.ignored == ("export.txt: lines 5 (4.1 BB), 9 (4.1 BB)",)


def test_injections_of_one_name_keep_their_own_peaks():
    rows = "Blank,A,1\nS,A,5\nS,B,6\nBlank,A,2\nBlank,B,3\n"
    assert areas(table_of("Sample,Component,Response\n" + rows)) == {
        ("Blank", "A"): 1, ("S", "A"): 5, ("S", "B"): 6, ("Blank (2)", "A"): 2, ("Blank (2)", "B"): 3,
    }  # fmt: skip
    assert "second, different peak" in refusal_of("Sample: Tea\nPeak Name,Area\nA,1\nA,2\n")
    with pytest.raises(Unrecognised, match="'Filter' that tells them apart"):
        table_of("Sample,Component,Filter,Response\nS,A,x,1\nS,A,y,2\nT,A,x,3\nT,A,y,4\n")


def test_what_is_said_of_one_run_does_not_pass_to_the_next():
    table = table_of("Sample: Tea\nDilution: 20\nPeak Name,Area\nA,1\n\nSample: Cola\nPeak Name,Area\nA,2\n")
    assert [run.dilution for run in table.runs] == [20, 1]
    assert "none was found for 'Cola'" in table.warnings[0]


def test_a_bare_concentration_is_the_true_one_only_where_samples_lack_it():
    text = "Sample,Type,Analyte,Conc.,Response\nK1,Standard,Pb,5,100\nW,Unknown,Pb,{},60\n"
    assert [(p.nominal, p.reported) for p in table_of(text.format("")).peaks] == [(5, None), (None, None)]
    assert [(p.nominal, p.reported) for p in table_of(text.format("3")).peaks] == [(None, 5), (None, 3)]


def test_a_sample_may_be_named_like_a_statistic():
    text = "Sample,Glucose Area\nStd 1,10\nMedia,12\nBroth,14\nMean,12\nSD,2\n"
    assert [run.name for run in table_of(text).runs] == ["Std 1", "Media", "Broth"]


def test_names_that_could_be_runs_or_compounds_are_asked_about():
    text = "Peak areas\nName,Alpha,Beta\nGamma,1,2\nDelta,3,4\n"
    with pytest.raises(Ambiguous, match="whether 'Gamma' is a run or a compound"):
        table_of(text)
    assert areas(table_of(text, rows="runs"))["Gamma", "Beta"] == 2
    assert areas(table_of(text, rows="compounds"))["Beta", "Gamma"] == 2


@pytest.mark.parametrize("header", ["Sample,Component,Response", "run,compound,area"])
@pytest.mark.parametrize(
    ("footer", "sign"),
    [
        ("Total,,45", "the total of .* is 45, and its rows add up to 30"),
        ("Number of rows: 3", "it says Number of rows: 3, and has 2"),
        ("Page 1 of 2", "it ends with page 1 of 2"),
    ],
)
def test_a_table_that_stops_short_of_its_footer_is_refused(header, footer, sign):
    text = f"{header}\nS,A,10\nS,B,20\n"
    with pytest.raises(ValueError, match=sign):
        table_of(f"{text}{footer}\n")
    assert len(table_of(f"{text}Total,,30\nNumber of rows: 2\nPage 1 of 1\n").peaks) == 2


def test_a_block_without_its_rows_or_its_total_is_refused():
    first = "Sample: Std\nPeak Name,Area\nA,1\nB,2\nC,3\nTotal,6\n\nSample: Tea\n"
    assert "'Tea' has no table" in refusal_of(first)
    assert "has no total" in refusal_of(first + "Peak Name,Area\nA,4\n")


def test_concentrations_alone_are_refused_with_what_to_export():
    for text in ("Sample ID,Analyte,Concentration\nW1,Pb,2.5\n", "Sample,Pb (ppb),Cd (ppb)\nW1,2.5,0.1\n"):
        assert "concentrations but no responses" in (refusal := refusal_of(text))
        assert "area or height" in refusal


def test_a_known_format_lists_what_it_did_not_read_and_takes_a_dilution_by_any_name():
    reading = reading_of("run,compound,area,Verdünnung,S/N\nS,A,10,5,99\nMean,,10,,\n")
    assert (reading.formats, reading.table.runs[0].dilution) == (("Peak table",), 5)
    assert reading.ignored == ("export.txt: line 3 (Mean 10)", "export.txt: the column S/N")


@pytest.mark.parametrize(
    "rest",
    [
        "Asymmetry\nSample,Pb\nStd 1,1.1\nTap,1.3\n",
        "Signal to noise\nSample,Pb\nStd 1,11\nTap,5\n",
        "Calibration table\nLevel,Compound,Amount,Area\n1,Pb,1,11\n2,Pb,2,22\n",
        "Printed by,2026\n",
    ],
)
def test_what_follows_the_responses_is_not_taken_for_more_of_them(rest):
    table = table_of(f"Area\nSample,Pb\nStd 1,100\nTap,50\n\n{rest}")
    assert areas(table) == {("Std 1", "Pb"): 100, ("Tap", "Pb"): 50}


def test_a_block_that_repeats_a_name_is_another_injection_unless_a_page_ended():
    blocks = ["Name,Area\nA,1\nB,2\n", "Name,Area\nA,3\n", "Name,Area\nB,4\n"]
    assert list(areas(table_of("".join(f"Sample: Std\n{each}" for each in blocks))))[2:] == [
        ("Std (2)", "A"),
        ("Std (3)", "B"),
    ]
    pages = table_of(f"Sample: Tea\nDilution: 20-fold\n{blocks[1]}Page 1 of 2\nSample: Tea\n{blocks[2]}Page 2 of 2\n")
    assert (areas(pages), pages.runs[0].dilution) == ({("Tea", "A"): 3, ("Tea", "B"): 4}, 20)


def test_numbered_areas_are_not_averaged_and_named_ones_are_signals():
    with pytest.raises(Unrecognised, match="several columns could be the area"):
        table_of("Sample,Component,Area 1,Area 2\nS,A,100,90\n")
    for text in (
        "Sample,Component,Area (ECD1),Area (ECD2)\nS,A,100,90\n",
        "ECD1\nSample,Component,Area (V*ms)\nS,A,100\nECD2\nSample,Component,Area (V*ms)\nS,A,90\n",
    ):
        assert areas(table_of(text)) == {("S", "A"): 100, ("S", "A (ECD2)"): 90}


def test_one_compounds_is_does_not_pass_to_the_next():
    table = table_of(
        "Compound: A\nISTD: A-d3\nSample,Area,IS Area\nK,10,100\nCompound: B\nSample,Area,IS Area\nK,20,300\n"
    )
    assert [stated_in(table, name).internal_standard for name in "AB"] == ["A-d3", "ISTD"]


def test_any_title_names_a_run_where_the_others_do():
    table = table_of("Compound,Area\nStd 1\nA,10\nMethod Blank\nB,1\nBatch 7 (1:20)\nC,30\n")
    assert list(areas(table)) == [("Std 1", "A"), ("Method Blank", "B"), ("Batch 7 (1:20)", "C")]


@pytest.mark.parametrize(
    ("amounts", "entered"),
    [(("2.500", "2.500", "10.000", "10.000"), True), (("1.667", "1.667", "5", "5"), True),
     (("2.491", "2.500", "10.02", "9.98"), False), (("2", "2", "10", "10"), False)],
)  # fmt: skip
def test_a_standards_amount_is_the_true_one_where_it_cannot_have_been_calculated(amounts, entered):
    rows = "".join(f"K{n},Standard,Pb,{amount},{100.25 + n}\n" for n, amount in enumerate(amounts))
    first, *_, sample = table_of(f"Sample,Type,Analyte,Amount,Response\n{rows}W,Unknown,Pb,3.14,60\n").peaks
    assert (first.nominal, sample.nominal, sample.reported) == (float(amounts[0]) if entered else None, None, 3.14)


def test_a_zero_among_entered_amounts_is_a_standard_at_zero():
    rows = "K0,Standard,Pb,0.000,2\nK1,Standard,Pb,2.500,50\nK2,Standard,Pb,5.000,99\nW,Unknown,Pb,3.14,60\n"
    assert [peak.nominal for peak in table_of("Sample,Type,Analyte,Amount,Response\n" + rows).peaks] == [
        0,
        2.5,
        5,
        None,
    ]
