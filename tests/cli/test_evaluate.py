"""`labcal evaluate`, `convert` and `draft`."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import pytest

from labcal.cli.main import main
from tests.support.exports import MASSHUNTER

METHOD = 'name = "Lead"\nunit = "mg/L"\n[levels]\nL1 = 1\nL2 = 2\nL3 = 4\n[[compound]]\nname = "Pb"\n'
STANDARDS = (
    "run,type,level,compound,area\nC1,calibration,L1,Pb,110\nC2,calibration,L2,Pb,210\nC3,calibration,L3,Pb,410\n"
)
SAMPLE = "run,compound,area,dilution\nS1,Pb,310,2\n"  # area = 10 + 100·C, so 3 mg/L in the vial


@pytest.fixture
def labcal(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, text in {"m.toml": METHOD, "cal.csv": STANDARDS, "day.csv": SAMPLE, "mh.csv": MASSHUNTER}.items():
        Path(name).write_text(text, encoding="utf-8")
    return lambda line: (main(line.split()), *capsys.readouterr())


def test_several_files_make_one_batch(labcal):
    status, out, _ = labcal("evaluate cal.csv day.csv --method m.toml --json")
    assert status == 0
    assert json.loads(out)["results"][-1]["concentration"] == pytest.approx(6)


def test_an_earlier_calibration_gives_the_curve_and_gets_no_results(labcal):
    _, out, _ = labcal("evaluate day.csv --calibration cal.csv --method m.toml --json")
    assert [(row["run"], row["concentration"]) for row in json.loads(out)["results"]] == [("S1", pytest.approx(6))]


def test_a_rejected_batch_exits_with_1_and_its_summary_says_why(labcal):
    Path("m.toml").write_text(METHOD + "[limits]\nmin_levels = 5\n", encoding="utf-8")
    status, out, _ = labcal("evaluate cal.csv day.csv --method m.toml")
    assert status == 1
    assert "Rejects:" in out
    assert "6.000" in out
    assert out.splitlines()[-1].startswith("Verdict: rejected")


def test_a_refusal_exits_with_2_and_one_line(labcal):
    assert labcal("convert absent.csv") == (2, "", "labcal convert: absent.csv: No such file or directory.\n")
    Path("cal.csv").write_text(STANDARDS.replace("L3", "L9"), encoding="utf-8")
    status, out, error = labcal("evaluate cal.csv --method m.toml")
    assert (status, out, error.count("\n")) == (2, "", 1)
    assert "cal.csv, line 4" in error


def test_an_ambiguity_names_the_flag_that_answers_it(labcal):
    Path("day.csv").write_text("run;compound;area\nS1;Pb;1,234\n", encoding="utf-8")
    assert "Answer with --decimal point or comma." in labcal("convert day.csv")[2]
    assert ",1.234," in labcal("convert day.csv --decimal comma")[1]
    assert "Answer with --date-order dmy or mdy." in labcal("convert mh.csv")[2]


def test_convert_prints_the_peak_table(labcal):
    rows = list(csv.DictReader(labcal("convert mh.csv --date-order mdy")[1].splitlines()))
    wanted = {
        "run": "high.d",
        "type": "calibration",
        "acquired": "2026-03-04T09:35:00",
        "area": "18000",
        "manual": "true",
    }
    assert wanted.items() <= rows[4].items()


def test_any_table_is_read_once_its_columns_are_named(labcal):
    Path("wide.csv").write_text("Vial,Pb,Note\nS1,310,cloudy\n", encoding="utf-8")
    assert "--column" in labcal("convert wide.csv")[2]
    assert "\nS1,,sample,,,Pb,310," in labcal("convert wide.csv --column run=Vial --wide area --ignore Note")[1]


def test_without_a_method_evaluate_uses_what_draft_prints(labcal):
    Path("drafted.toml").write_text(labcal("draft mh.csv")[1], encoding="utf-8")
    out = labcal("evaluate mh.csv --json")[1]
    assert out == labcal("evaluate mh.csv --method drafted.toml --json")[1]
    assert json.loads(out)["results"][-1]["concentration"] == pytest.approx(8)


def test_evaluate_starts_neither_django_nor_scipy(labcal):
    script = (
        "import sys; from labcal.cli.main import main; main('evaluate cal.csv --method m.toml --json'.split());"
        "sys.exit(sorted({'django', 'scipy', 'python_calamine'} & set(sys.modules)) or 0)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr == ""


def test_a_fault_in_a_run_is_laid_at_the_export_and_not_at_the_method(labcal):
    Path("day.csv").write_text("run,type,compound,area,nominal\nS1,addition,Pb,310,1\n", encoding="utf-8")
    assert labcal("evaluate cal.csv day.csv --method m.toml")[2].startswith("labcal evaluate: day.csv, run “S1”")


def test_the_summary_gives_what_is_reported_and_no_failing_figure_as_its_limit(labcal):
    settings = (
        '[curve]\nmodel = "average_rf"\n[limits]\nrsd_max = 3.6\nskip = ["ccv.clock"]\n[reporting]\nunit = "µg/L"\n'
    )
    Path("m.toml").write_text(METHOD + settings, encoding="utf-8")
    Path("day.csv").write_text(
        "run,sample,compound,area,dilution\nS1,Tap,Pb,1000,1\nS1 x5,Tap,Pb,211.67,5\n", encoding="utf-8"
    )
    out = labcal("evaluate cal.csv day.csv --method m.toml")[1]
    lines = [line.split() for line in out.splitlines()]
    assert ["Pb", "Average", "RF", "None", "3", "of", "3", "3.61"] in [
        line[:8] for line in lines
    ]  # RFs 110, 105, 102.5
    assert ["10000", "µg/L", "D", "R"] in [line[-4:] for line in lines]
    assert "Tap: report Pb from" in out
    assert "elsewhere\n  - ccv.clock" in out
