import json
import re
import shutil
import subprocess
from datetime import UTC, datetime, timedelta

import pytest

from labcal.audit import keyring
from labcal.audit.attachments import attach
from labcal.audit.keys import generate
from labcal.audit.trail import Refused
from labcal.calibrations.changes import change_batch
from labcal.calibrations.edits import Dilute, Exclude, Void
from labcal.review.workflow import amend, withdraw
from tests.support.batches import days_work, injection, peak_table, standards
from tests.support.reports import package_of, pages_of, unzip, verified


def everything_in(package):
    files = unzip(package)
    texts = (" ".join(pages_of(data)) if name.endswith(".pdf") else data.decode() for name, data in files.items())
    return " ".join([*files, *texts])


def test_a_package_holds_the_whole_record_and_verifies(evaluated_batch, analyst, release, run_jobs, auditor):
    attach(analyst, evaluated_batch.subject, "../chromatogram?.txt", b"a peak")
    change_batch(analyst, evaluated_batch, Dilute("S1", 2.0), "From the bench sheet")
    run_jobs()
    release(evaluated_batch)
    run_jobs()
    package = package_of(auditor, batch=evaluated_batch.pk)

    files, folder = unzip(package), f"batches/{evaluated_batch.number}"
    assert peak_table(standards(), days_work()) in files.values()
    assert b"a peak" in files.values()
    assert files[f"reports/{evaluated_batch.number}-R1.pdf"] == evaluated_batch.reports.get(kind="batch").file.read()
    assert json.loads(files[f"{folder}/corrections.json"])[1]["reason"] == "From the bench sheet"
    assert re.search('Test Analyst.*"Dilution","1","2","From the bench sheet"', files["trail/events-1.csv"].decode())
    assert json.loads(files["manifest.json"])["format"] == "labcal package 1"
    assert keyring.lab_key().fingerprint.encode() in files["README.txt"]
    assert not any(".." in name or "?" in name or b"PRIVATE KEY" in data for name, data in files.items())

    found = verified(package, [keyring.lab_key().certificate])
    assert (found.faults, found.differences, found.caveats, found.trusted) == ([], [], [], True)
    assert [number[0] for number in found.reports] == ["M", "C", "B"]
    assert found.recomputed[0].startswith("32 results")  # 8 runs × 2 compounds × 2 evaluations


@pytest.mark.skipif(not shutil.which("openssl"), reason="OpenSSL is not installed")
def test_the_guides_commands_check_the_seal_without_labcal(approved_batch, tmp_path):
    files = unzip(package_of())
    for name in ("certificates.pem", "manifest.json", "manifest.seal"):
        (tmp_path / name).write_bytes(files[name])
    commands = [line for line in files["README.txt"].decode().splitlines() if "openssl " in line]
    done = subprocess.run(" && ".join(commands), shell=True, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.stdout.strip() == "Verified OK"


def test_a_package_for_one_batch_discloses_no_other_batchs_samples(import_rows, analyst, release, run_jobs):
    theirs = [
        *injection("CCV", "ccv", "2026-03-02T10:00", 5, level="L3"),
        *injection("MB", "blank", "2026-03-02T10:10", 0, prep="P1"),
        *injection("Secret-1", "sample", "2026-03-02T10:30", 6.54321, sample="Secret well", prep="P1"),
        *injection("Secret-MS", "ms", "2026-03-02T10:40", 11, nominal=5, parent="Secret-1", prep="P1"),
    ]
    first = import_rows(standards(), theirs, name="first.csv")
    ours = import_rows(injection("Ours", "sample", "2026-03-02T12:00", 8, prep="P1"), name="second.csv")
    change_batch(analyst, first, Dilute("Secret-1", 2.0), "Secret well was diluted")
    change_batch(analyst, first, Void("Secret-MS"), "Secret spike was spilt")
    change_batch(analyst, first, Exclude("Toluene", "CAL-L1"), "Poor peak shape")
    run_jobs()
    release(first)
    release(ours)
    run_jobs()
    package = package_of(batch=ours.pk)

    text = everything_in(package)
    assert [word for word in ("Secret", "6.5432", "13086.4") if word in text] == []
    assert "Poor peak shape" in text
    assert "A change of the kind “void”" in text
    files = unzip(package)
    assert first.imports.get().files.get().file.sha256.encode() in files["README.txt"]
    assert any(name.endswith("standards.csv") and b"CAL-L5" in data for name, data in files.items())
    found = verified(package)
    assert (found.faults, found.differences) == ([], [])
    assert any("first.csv is withheld" in line for line in found.checked)
    assert any("taken as they were extracted" in line for line in found.caveats)

    both = package_of()
    assert "Secret well" in everything_in(both)
    assert not any("extracted" in line for line in verified(both).caveats)


def test_a_calibration_without_samples_comes_whole(import_rows, release, run_jobs):
    rows = (standards(), injection("MB", "blank", "2026-03-02T09:00", 0))
    calibration = import_rows(*rows)
    release(calibration)
    daily = import_rows(days_work("2026-03-03"))
    release(daily)
    run_jobs()
    package = package_of(batch=daily.pk)
    assert peak_table(*rows) in unzip(package).values()
    found = verified(package)
    assert (found.passed, found.caveats) == (True, [])
    assert f"C-{calibration.pk:05d}-R1" in found.reports


def test_a_file_that_was_imported_again_after_a_withdrawal_is_not_withheld(evaluated_batch, import_rows, analyst):
    withdraw(analyst, evaluated_batch, "Wrong instrument")
    again = import_rows(standards(), days_work())
    assert peak_table(standards(), days_work()) in unzip(package_of(batch=again.pk)).values()


def test_a_period_holds_the_batches_approved_in_it(approved_batch, import_rows):
    import_rows(days_work("2026-03-03"))
    today, day = datetime.now(UTC).date(), timedelta(days=2)
    manifest = json.loads(unzip(package_of(start=today - day, end=today + day))["manifest.json"])
    assert [batch["number"] for batch in manifest["batches"]] == [approved_batch.number]
    for scope in ({"end": today - day}, {"start": today + day}, {"batch": approved_batch.pk, "start": today + day}):
        with pytest.raises(Refused, match="nothing to package"):
            package_of(**scope)


def test_reports_signed_before_a_rotation_verify_in_a_package_sealed_after_it(
    approved_batch, analyst, release, run_jobs, own_keys
):
    run_jobs()
    own_keys.install(generate("Test lab"))
    amend(analyst, approved_batch, "Dilution was not recorded")
    change_batch(analyst, approved_batch, Dilute("S1", 2.0), "From the bench sheet")
    run_jobs()
    release(approved_batch)
    run_jobs()
    found = verified(package_of(), [keyring.lab_key().certificate])
    assert (found.passed, len(found.reports)) == (True, 5)  # two of the batch, two of its calibration, and the method's
    assert f"Report {approved_batch.number}-R1: Superseded by report {approved_batch.number}-R2." in found.checked


def test_without_a_timestamp_a_package_says_which_reports_it_lacks(approved_batch, settings, timestamp_server):
    settings.LABCAL_TIMESTAMP_URL, timestamp_server.mode = timestamp_server.url, "down"
    package = package_of()
    assert unzip(package)["README.txt"].count(b"had not been issued yet") == 2
    found = verified(package)
    assert (found.passed, found.reports) == (True, {})
    assert any("had not been issued yet" in line for line in found.checked)
