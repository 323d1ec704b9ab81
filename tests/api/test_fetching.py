import hashlib
import re
from io import BytesIO
from zipfile import ZipFile

import pytest

from labcal.api.urls import api
from labcal.methods.instruments import add_instrument
from labcal.readers.method_file import load_method
from labcal.review.workflow import amend, submit
from tests.support.batches import days_work, injection, sign_off, standards


def routes():
    return [(verb, path) for path, verbs in api.get_openapi_schema()["paths"].items() for verb in verbs]


def test_the_upload_is_the_only_route_that_writes_so_a_token_cannot_sign(lims):
    assert [route for route in routes() if route[0] != "get"] == [("post", "/api/v1/batches")]
    assert lims.client.get("/methods/versions/1/approve/").url.startswith("/login/")


def test_no_route_answers_without_a_token_even_to_someone_logged_in(client, analyst):
    client.force_login(analyst)
    for verb, path in routes():
        for headers in ({}, {"Authorization": "Bearer labcal_wrong"}):
            assert getattr(client, verb)(re.sub("{.*?}", "1", path), headers=headers).status_code == 401, path


def test_the_reference_needs_a_login_or_a_token_and_nothing_from_outside(client, analyst, lims):
    assert [client.get(f"/api/v1/{page}").status_code for page in ("docs", "openapi.json")] == [302, 302]
    assert lims.get("/openapi.json").json()["info"]["title"] == "labcal"
    client.force_login(analyst)
    sources = re.findall(r'(?:src|href)="([^"]*)"', client.get("/api/v1/docs").text)
    assert sources and all(source.startswith("/static/") for source in sources)


def test_results_are_given_only_while_the_batch_is_approved(lims, analyst, reviewer, submitted_batch):
    url = f"/batches/{submitted_batch.pk}/results"
    assert lims.get(url).status_code == 409
    sign_off(reviewer, submitted_batch)
    answer = lims.get(url, type="sample").json()
    assert [(each["sample"], each["compound"], each["text"], each["value"]) for each in answer["results"]] == [
        ("Well 1", "Benzene", "8.00", pytest.approx(8)),
        ("Well 1", "Toluene", "4.00", pytest.approx(4)),
        ("Well 2", "Benzene", "3.00", pytest.approx(3)),
        ("Well 2", "Toluene", "< 1.00 U", None),
    ]
    assert {each["unit"] for each in answer["results"]} == {"µg/L"}
    assert [each["signer_name"] for each in answer["signatures"]] == ["Test Reviewer"]
    assert [each["id"] for each in lims.get("/batches", status="approved", affected=False).json()["items"]] == [
        submitted_batch.pk
    ]
    amend(analyst, submitted_batch, "Wrong dilution")
    assert "being amended" in lims.get(url).json()["detail"]


@pytest.mark.usefixtures("without_reports")
def test_an_amendment_is_listed_until_it_is_approved(lims, analyst, reviewer, approved_batch, run_jobs):
    def reopened():
        return [each["status"] for each in lims.get("/batches", reopened=True).json()["items"] if each["reopened"]]

    assert reopened() == []
    amend(analyst, approved_batch, "Wrong dilution")
    run_jobs()
    submit(analyst, approved_batch)
    assert reopened() == ["submitted"]
    sign_off(reviewer, approved_batch)
    assert reopened() == []


def test_the_report_and_the_package_hold_the_same_signed_bytes(lims, approved_batch, run_jobs):
    run_jobs()
    report = lims.get("/reports", batch=approved_batch.pk).json()["items"][0]
    pdf = lims.get(f"/reports/{report['id']}/file").getvalue()
    assert pdf.startswith(b"%PDF") and hashlib.sha256(pdf).hexdigest() == report["sha256"]
    package = ZipFile(BytesIO(lims.get(f"/batches/{approved_batch.pk}/package").getvalue()))
    assert pdf in map(package.read, package.namelist())
    assert lims.get("/package", end="2001-01-01").status_code == 409


def test_a_method_comes_as_json_and_as_its_file(lims, method_version):
    (method,) = lims.get("/methods").json()["items"]
    assert (method["name"], method["in_force"], method["versions"][0]["status"]) == ("Aromatics", 1, "approved")
    url = f"/methods/{method['id']}/versions/1"
    assert lims.get(url).json()["definition"]["limits"]["rsd_max"] == 15
    assert load_method(lims.get(f"{url}/file").content, "file") == method_version.engine_method()


def test_a_list_is_walked_page_by_page(lims, admin):
    for name in "ABC":
        add_instrument(admin, name)
    first = lims.get("/instruments", limit=2).json()
    second = lims.get("/instruments", limit=2, after=first["next"]).json()
    assert [each["name"] for each in first["items"] + second["items"]] == ["A", "B", "C"]
    assert second["next"] is None


def test_of_a_sample_and_its_diluted_rerun_the_result_in_range_is_preferred(lims, import_rows, release):
    rerun = [
        row.removesuffix(",,,") + ",10,,"
        for row in injection("S1x10", "sample", "2026-03-02T12:00", 3, 0.4, sample="Well 1")
    ]
    batch = import_rows(standards(), days_work(found=30), rerun)
    release(batch)
    results = lims.get(f"/batches/{batch.pk}/results").json()["results"]
    preferred = [
        (each["compound"], each["text"]) for each in results if each["sample"] == "Well 1" and each["preferred"]
    ]
    assert sorted(preferred) == [("Benzene", "30.0 D"), ("Toluene", "4.00")]
