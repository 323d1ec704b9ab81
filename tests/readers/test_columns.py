import runpy
from datetime import datetime
from pathlib import Path

from labcal.engine.peaks import Peak, Run
from labcal.readers.columns import COLUMNS
from labcal.readers.peak_table import write
from tests.support.exports import table_of


def test_each_field_of_a_run_or_a_peak_has_its_column():
    of = {owner: {name for name, column in COLUMNS.items() if column.of == owner} for owner in ("run", "peak")}
    assert of["run"] - {"run", "time"} == set(Run.__struct_fields__) - {"name", "relabelled"}
    assert of["peak"] == set(Peak.__struct_fields__) - {"run", "unit", "reported_step", "ions", "file", "line", "sheet"}


def test_the_manual_lists_the_columns():
    script = runpy.run_path(str(Path(__file__).parents[2] / "docs" / "columns.py"))
    assert script["PAGE"].read_text(encoding="utf-8") == script["page"](), "run python docs/columns.py"


def test_occasional_columns_are_read_and_are_written_only_where_they_hold_something():
    table = table_of(
        "run,compound,area,Date sampled,prepared,USP Tailing,plates\nS1,A,5,13/02/2026,02/03/2026 09:30,1.2,4500\n"
    )
    for read in (table, table_of(write(table))):
        assert (read.runs[0].collected, read.runs[0].prepared) == (datetime(2026, 2, 13), datetime(2026, 3, 2, 9, 30))
        assert (read.peaks[0].tailing, read.peaks[0].plates) == (1.2, 4500)
    plain = table_of("run,compound,area,prepared\nS1,A,5,JS\n")
    assert write(plain).splitlines()[0].endswith(",internal_standard,unit")
    assert "'JS' is not a date" in plain.warnings[0]
