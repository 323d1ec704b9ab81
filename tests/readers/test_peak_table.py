import csv
import io
import random
from datetime import datetime, timedelta

import pytest

from labcal.engine.peaks import RUN_TYPES, Peak, PeakTable, Run
from labcal.readers import Ambiguous, peak_table
from tests.support.exports import PEAK_TABLE, peak_in, reading_of, refusal_of, substance, table_of, workbook

ROWS = list(csv.reader(io.StringIO(PEAK_TABLE)))


def written(rows, **dialect):
    out = io.StringIO()
    csv.writer(out, **dialect).writerows(rows)
    return out.getvalue()


def test_every_value_keeps_its_place_in_the_file():
    table = table_of(PEAK_TABLE)
    assert table.runs == (
        Run("Cal 1", type="calibration", level="L1", acquired=datetime(2026, 3, 14, 7, 24)),
        Run("Well 7", acquired=datetime(2026, 3, 14, 19, 48), dilution=2.5),
    )
    assert table.peaks[0] == Peak("Cal 1", "Tréhalose", 1250.5, rt=4.892, file="export.txt", line=2)
    assert peak_in(table, "Well 7", "Tréhalose").area is None
    assert table.warnings == ()


SAVED = {
    "with a byte-order mark": PEAK_TABLE.encode("utf-8-sig"),
    "UTF-16": PEAK_TABLE.encode("utf-16"),
    "UTF-16 without a mark": PEAK_TABLE.encode("utf-16-le"),
    "Windows-1252": PEAK_TABLE.encode("cp1252"),
    "accents apart": PEAK_TABLE.replace("é", "e\u0301", 1),
    "old Macintosh line ends": PEAK_TABLE.replace("\n", "\r"),
    "no last line end": PEAK_TABLE.rstrip(),
    "tabs": written(ROWS, delimiter="\t"),
    "German": written([[cell.replace(".", ",") for cell in row] for row in ROWS], delimiter=";"),
    "thousands": PEAK_TABLE.replace("1234567.25", '"1,234,567.25"').replace("98000", '"98,000"'),
    "titles and gaps": "sep=,\nMarch results, week 2\n\n" + PEAK_TABLE.replace("\nWell", "\n,,,\n\nWell", 1),
    "units and totals": written([ROWS[0], ["", "", "", "", "", "counts", "[min]", ""], *ROWS[1:], ["Total", "", 5]]),
    "capitals and spaces": written([[f" {cell.upper()} " for cell in ROWS[0]], *ROWS[1:]]).replace("sample", "Sample "),
    "other order and columns": written([[*reversed(row), "note"] for row in ROWS]),
    "two files joined": written([*ROWS[:3], ROWS[0], *ROWS[3:]]),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(way):
    assert substance(table_of(SAVED[way])) == substance(table_of(PEAK_TABLE))


def test_a_workbook_is_read_from_the_sheet_that_holds_the_table():
    rows = [["Results"], [], ["Run", "Compound", "Area", "Acquired"], [101, "A", 1.234, datetime(2026, 3, 4, 7, 24)]]
    table = table_of(workbook(Notes=[["nothing here"]], Data=rows))
    assert table.runs == (Run("101", acquired=datetime(2026, 3, 4, 7, 24)),)
    assert table.peaks == (Peak("101", "A", 1.234, file="export.txt", line=4, sheet="Data"),)


def test_two_sheets_that_each_hold_a_batch_are_asked_about():
    book = workbook(Monday=ROWS[:3], Tuesday=[ROWS[0], *ROWS[3:]])
    with pytest.raises(Ambiguous, match="'Monday', 'Tuesday'"):
        table_of(book)
    assert [run.name for run in table_of(book, sheet="Tuesday").runs] == ["Well 7"]
    assert [run.name for run in table_of(book, sheet="*").runs] == ["Cal 1", "Well 7"]


def test_a_failed_formula_is_not_a_silent_non_detect():
    assert "no measurement" in table_of("run,compound,area\nS1,A,#DIV/0!\n").warnings[0]


def test_a_guessed_code_page_is_named_and_can_be_changed():
    data = "run,compound,area\nS1,Ołów,5\n".encode("cp1250")
    reading = reading_of(data)
    assert "cp1252" in reading.table.warnings[0]
    assert dict(reading.questions[0].choices)["cp1250"] == "Central European: Ołów"
    assert table_of(data, encoding="cp1250").peaks[0].compound == "Ołów"


def test_a_misspelt_column_is_pointed_out():
    assert "Did you mean dilution?" in table_of("run,compound,area,dillution\nS1,A,5,10\n").warnings[0]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("S1,sample,A,12x4,", "line 2, column area: '12x4' is not a number"),
        ("S1,sample,A,1e999,", "line 2, column area: '1e999' is not a finite number"),
        ("S1,sample,A,5,0", "line 2, column dilution: the dilution is '0'; it must be above zero"),
        ("S1,calibraton,A,5,", "Did you mean calibration?"),
        ("S1,sample,A,5,\nS1,sample,A,6,", "line 3: run S1 has a second, different peak for A; the first is at line 2"),
        ("S1,sample,A,5,\nS1,blank,B,6,", "line 3, column type: run S1 has the type blank here and sample further up"),
        ("S1,sample,1,2-Dichloroethane,5,1", "line 2: the row has 6 cells and the header 5"),
        ('S1,sample,"A,5,\nS2,sample,A,5,\nS3,sample,A",5,', "line 2: a quotation mark opens here"),
        (",sample,A,5,", "line 2, column run: the run has no name"),
    ],
)
def test_a_mistake_is_refused_with_its_place(rows, message):
    assert message in refusal_of(f"run,type,compound,area,dilution\n{rows}\n")


def test_a_missing_or_repeated_column_is_named():
    assert "no column area or height" in refusal_of("run,compound,rt\nS1,A,5\n")
    assert "two columns are headed 'Area'" in refusal_of("run,compound,area,Area\nS1,A,5,6\n")


def test_a_name_is_never_written_as_a_formula():
    text = peak_table.write(table_of("run,compound,area\n=1+1,@A,5\n"))
    assert text.splitlines()[1].startswith(" =1+1,")
    assert (table_of(text).peaks[0].run, table_of(text).peaks[0].compound) == ("=1+1", "@A")


@pytest.mark.parametrize("seed", range(25))
def test_what_is_written_reads_back_the_same(seed):
    chance = random.Random(seed)

    def name(number):
        return "".join(chance.choices("ab µ,;\"'=-é漢|", k=chance.randint(0, 6))).strip() + f"x{number}"

    def number():
        return chance.choice([None, round(chance.uniform(1, 999), 3), 10 ** chance.uniform(-9, 18)])

    start = datetime(2026, 1, 2, 3, 4)
    runs = tuple(
        Run(name(n), name(n), chance.choice(RUN_TYPES), name(n), start + timedelta(hours=n), number() or 1.0)
        for n in range(chance.randint(1, 4))
    )
    compounds = [name(n) for n in range(chance.randint(1, 4))]
    peaks = tuple(
        Peak(run.name, compound, *(number() for _ in range(5)), manual=chance.random() < 0.5)
        for run in runs
        for compound in compounds
    )
    table = PeakTable(runs, peaks)
    assert substance(table_of(peak_table.write(table))) == substance(table)


def test_a_compound_typed_in_another_case_is_the_same_unless_a_run_has_both():
    table = table_of("run,compound,area\nS1,Urea,1\nS1,CO,2\nS1,Co,3\nS2,UREA,4\nS3,Urea,5\n")
    assert [peak.compound for peak in table.peaks] == ["Urea", "CO", "Co", "Urea", "Urea"]


def test_runs_that_differ_only_in_case_are_asked_about():
    assert "'S1' and 's1' are read as two runs" in table_of("run,compound,area\nS1,A,1\ns1,B,2\n").warnings[0]
