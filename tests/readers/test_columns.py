import runpy
from pathlib import Path

from labcal.engine.peaks import Peak, Run
from labcal.readers.columns import COLUMNS


def test_each_field_of_a_run_or_a_peak_has_its_column():
    of = {owner: {name for name, column in COLUMNS.items() if column.of == owner} for owner in ("run", "peak")}
    assert of["run"] - {"run", "time"} == set(Run.__struct_fields__) - {"name", "relabelled"}
    assert of["peak"] == set(Peak.__struct_fields__) - {"run", "reported_step", "ions", "file", "line", "sheet"}


def test_the_manual_lists_the_columns():
    script = runpy.run_path(str(Path(__file__).parents[2] / "docs" / "columns.py"))
    assert script["PAGE"].read_text(encoding="utf-8") == script["page"](), "run python docs/columns.py"
