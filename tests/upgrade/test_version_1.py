"""What the released version 1 stored opens whole, and verifies. make.py wrote the files."""

import json
import tarfile
from pathlib import Path

import pytest
from cryptography import x509

from labcal.readers.method_file import dump_method, load_method
from tests.support.batches import LEVELS
from tests.support.reports import unzip, verified

STORED = Path(__file__).with_name("version-1")


def certificates(package="package.zip"):
    return x509.load_pem_x509_certificates(unzip((STORED / package).read_bytes())["certificates.pem"])


def succeeded(outcome):
    assert outcome.returncode == 0, outcome.stdout + outcome.stderr
    return outcome.stdout


@pytest.mark.parametrize(("name", "reports", "evaluations"), [("amended-batch.zip", 3, 2), ("package.zip", 11, 7)])
def test_a_package_is_intact_and_its_numbers_are_worked_out_again(name, reports, evaluations):
    found = verified((STORED / name).read_bytes(), certificates(name))
    assert (found.faults, found.differences, found.trusted, len(found.reports)) == ([], [], True, reports)
    assert f"of {evaluations} evaluations" in found.recomputed[0]


def test_a_report_verifies_against_the_labs_certificate():
    found = verified((STORED / "report.pdf").read_bytes(), certificates())
    assert found.passed and found.trusted


def test_method_files_load_and_are_written_back_with_nothing_lost():
    method, plate = (load_method((STORED / name).read_bytes(), name) for name in ("method.toml", "plate.toml"))
    assert (method.criteria, method.levels, method.limits.rsd_max) == ("sw846-8260d", LEVELS, 15)
    assert [each.internal_standard for each in method.compound] == [None, "Fluorobenzene", "Fluorobenzene"]
    assert plate.quantitation == "track_correction"
    for each in (method, plate):
        assert load_method(dump_method(each).encode(), "again.toml") == each


@pytest.mark.servers
def test_a_backup_restores_with_every_signature(new_install):
    said = succeeded(new_install().run("restore", STORED / "lab.backup"))
    assert "The audit trail is sound" in said and "signatures 8," in said


@pytest.mark.servers
@pytest.mark.sqlite_only
def test_a_database_is_upgraded_with_every_row_and_the_lab_goes_on_working(new_install, tmp_path):
    install = new_install(sqlite=True)
    with tarfile.open(STORED / "data-folder.tar.xz") as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)  # Python 3.11.3 and earlier have none
        archive.extractall(install.folder)

    found = json.loads(succeeded(install.run(STORED / "rows.json", module="tests.upgrade.go_on_working")))

    assert found["rows"] == json.loads((STORED / "rows.json").read_text(encoding="utf-8"))["digests"]
    assert found["pages"] > 40
    assert set(found["status"].values()) == {"approved"} and "B-00003-R1" in found["reports"]
    # As signed: 8 µg/L diluted twice, and 300 µg/L that version 1 labelled mg/L.
    assert found["results"] == pytest.approx([16, 300])
    assert "B-00005" in found["affected"]
    assert "The audit trail is sound" in succeeded(install.run("audit", "verify"))
    succeeded(install.run("package", "--output", tmp_path / "after.zip"))
    assert verified((tmp_path / "after.zip").read_bytes(), certificates()).passed
