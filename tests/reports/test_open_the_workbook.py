import io
import shutil
import subprocess
import zipfile

import pytest
from msgspec.structs import replace
from pytest import approx
from python_calamine import CalamineWorkbook

from labcal.engine import Context, Method, evaluate
from labcal.reports.workbook import workbook
from tests.support._judging import assay
from tests.support.curves import every_addition, every_kind, injected, method_of, standards, table_of
from tests.support.invented import invented_records

OFFICE = shutil.which("soffice") or shutil.which("libreoffice")
needs_office = pytest.mark.skipif(not OFFICE, reason="LibreOffice is not installed")
LINE = method_of(), table_of(*standards((1, 2, 3), (10, 20, 30)), injected("S", A=15, dilution=4))


def recorded(method, table, context=None):
    return method, table, context, evaluate(method, table, context)


def few_volatiles():
    """The demo's faulty batch, with a compound of each model and every check that has a formula."""
    method, peaks, context, _ = invented_records()["faulty"]
    kept = ("Bromomethane", "Methylene chloride", "Naphthalene", "Toluene-d8", "Benzene")
    compounds = [each for each in method.compound if each.name in kept or each.role == "internal_standard"]
    limits = {"rrt_max": 0.06, "is_area_mean": (50, 150), "ccv_min_rf": True, "rpd_max": 20}
    return recorded(Method(**{**method.model_dump(), "compound": compounds, "limits": limits}), peaks, context)


def lines(book, sheet):
    headings, *rows = book.get_sheet_by_name(sheet).to_python()
    return [dict(zip(headings, row, strict=True)) for row in rows]


def summary(book):
    return dict(book.get_sheet_by_name("About").to_python())


@pytest.fixture(scope="module")
def recalculated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("workbooks")
    *inputs, honest = recorded(*LINE)
    forged = replace(honest, results=(*honest.results[:-1], replace(honest.results[-1], concentration=6.001)))
    records = {name: invented_records()[name] for name in ("plate", "nonlinear", "pfas", "metals", "pesticides")}
    records["assay"] = assay()
    records |= {"kinds": recorded(*every_kind()), "additions": recorded(*every_addition()), "daily": few_volatiles()}
    for name, record in (records | {"forged": (*inputs, forged)}).items():
        (folder / f"{name}.xlsx").write_bytes(workbook(*record, name))
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [
        OFFICE,
        profile,
        "--headless",
        "--convert-to",
        "xlsx",
        "--outdir",
        folder / "out",
        *folder.glob("*.xlsx"),
    ]
    subprocess.run(command, check=True, capture_output=True, timeout=300)
    return {path.stem: CalamineWorkbook.from_path(path) for path in (folder / "out").iterdir()}, records


@needs_office
@pytest.mark.parametrize(
    "name", ["kinds", "additions", "plate", "nonlinear", "daily", "pfas", "metals", "pesticides", "assay"]
)
def test_libreoffice_reaches_labcals_numbers_from_the_raw_responses(recalculated, name):
    book, evaluation = recalculated[0][name], recalculated[1][name][3]
    found = {(line["Run"], line["Compound"]): line["Concentration"] for line in lines(book, "Results")}
    for result in evaluation.results:
        expected = "" if result.concentration is None else approx(result.concentration, rel=1e-7, abs=1e-9)
        assert found[result.run, result.compound] == expected, result
    for line, check in zip(lines(book, "Checks"), evaluation.checks, strict=True):
        if check.value is not None and check.outcome != "not_evaluated":
            assert (line["Value"], line["Outcome"]) == (approx(check.value, abs=1e-7), check.outcome), check
    assert [line for line in lines(book, "Curves") if line["Agrees"] != "yes"] == []
    assert summary(book)["Lines that differ"] == 0 < summary(book)["Lines that agree"]


@needs_office
def test_a_stored_result_that_does_not_follow_from_the_peaks_is_marked(recalculated):
    book = recalculated[0]["forged"]
    assert [(line["Run"], line["Concentration"]) for line in lines(book, "Results") if line["Agrees"] == "NO"] == [
        ("S", approx(6))
    ]
    assert summary(book)["Lines that differ"] == 1


def test_the_checks_of_a_calibration_and_its_qc_are_formulas():
    record = few_volatiles()
    book = CalamineWorkbook.from_filelike(io.BytesIO(workbook(*record, "Daily")))
    checks = zip(lines(book, "Checks"), record[3].checks, strict=True)
    copied = {check.id for line, check in checks if line["Value"] != "" and not check.id.startswith("required.")}
    assert copied == {"tune.abundance", "ion.difference", "ical.failed_share"}


def test_users_text_never_becomes_a_formula():
    name = '=HYPERLINK("x")'
    table = table_of(injected("@SUM(1)", **{name: 5}), injected("{=1+1}", **{name: 6}))
    data = workbook(*recorded(method_of({"name": name, "coefficients": [2]}), table), "=cmd|x")
    with zipfile.ZipFile(io.BytesIO(data)) as parts:
        cells = "".join(parts.read(part).decode() for part in parts.namelist() if "worksheets/sheet" in part)
    assert "<f>" in cells
    assert not any(text in cells for text in ("HYPERLINK", "@SUM", "1+1}", "cmd|"))
    peaks = lines(CalamineWorkbook.from_filelike(io.BytesIO(data)), "Peaks")
    assert [(line["Compound"], line["Run"]) for line in peaks] == [(name, "@SUM(1)"), (name, "{=1+1}")]


def test_the_samples_of_the_calibrations_batch_stay_out():
    data = workbook(*recorded(LINE[0], table_of(injected("Ours", A=12)), Context(calibration=LINE[1])), "Daily")
    runs = lines(CalamineWorkbook.from_filelike(io.BytesIO(data)), "Runs")
    assert [line["Run"] for line in runs] == ["Ours", "C1", "C2", "C3"]
