import pytest

from labcal.methods.instruments import add_instrument
from labcal.runs.models import Batch
from tests.support.api import Caller
from tests.support.batches import days_work, peak_table, standards

EXPORT = peak_table(standards(), days_work(ccv=7.0))


@pytest.fixture
def to(method_version, instrument):
    return {"method": method_version.method_id, "instrument": instrument.pk}


def test_an_upload_is_followed_through_its_job_to_its_findings(lims, to, run_jobs):
    answer = lims.upload(EXPORT, name="Monday", **to)
    batch, job = answer.json()["batch"], answer.json()["job"]
    assert (answer.status_code, batch["name"], batch["calculated"], batch["verdict"]) == (201, "Monday", False, None)
    assert lims.get(f"/jobs/{job}").json()["status"] == "waiting"
    assert lims.get(f"/batches/{batch['id']}/findings").status_code == 409

    run_jobs()
    assert lims.get(f"/jobs/{job}").json()["status"] == "done"
    found = lims.get(f"/batches/{batch['id']}/findings").json()
    assert found["batch"]["verdict"] == "rejected"
    assert [(each["check"], each["compounds"]) for each in found["findings"]] == [("ccv.difference", ["Benzene"])]


def test_an_upload_sent_twice_makes_one_batch(lims, admin, to):
    first, again = lims.upload(EXPORT, **to), lims.upload(EXPORT, **to)
    assert (again.status_code, again.json()) == (200, first.json())
    elsewhere = lims.upload(EXPORT, **to | {"instrument": add_instrument(admin, "GCMS-2").pk})
    assert elsewhere.status_code == 409 and "for GCMS-1" in elsewhere.json()["detail"]
    assert Batch.objects.count() == 1


def test_an_ambiguous_date_is_asked_about_and_never_guessed(lims, to):
    export = EXPORT.replace(b"2026-03-02T", b"03/02/2026 ")
    answer = lims.upload(export, **to)
    question = answer.json()["question"]
    assert (answer.status_code, question["option"]) == (422, "date_order")
    assert {choice["value"] for choice in question["choices"]} == {"dmy", "mdy"}
    assert lims.upload(export, date_order="dmy", **to).status_code == 201
    assert Batch.objects.get().started.month == 2


def test_a_file_that_cannot_be_read_names_the_place_and_makes_no_batch(lims, to):
    answer = lims.upload(EXPORT.replace(b",4000,", b",4o00,", 1), **to)
    assert answer.status_code == 422
    assert "export.csv" in answer.json()["detail"] and "line 5" in answer.json()["detail"]
    assert lims.upload(EXPORT, method=to["method"]).json() == {"detail": "instrument: Field required."}
    assert not Batch.objects.exists()


def test_only_an_analysts_token_uploads(reviewer, admin, auditor, to):
    assert {Caller(user).upload(EXPORT, **to).status_code for user in (reviewer, admin, auditor)} == {403}


def test_an_upload_is_safe_to_repeat_after_the_file_store_failed(lims, to, settings, tmp_path):
    working, settings.MEDIA_ROOT = settings.MEDIA_ROOT, tmp_path / "blocked"
    settings.MEDIA_ROOT.write_bytes(b"a file, where a folder should be")
    assert lims.upload(EXPORT, **to).status_code == 503
    settings.MEDIA_ROOT = working
    assert lims.upload(EXPORT, **to).status_code == 201
