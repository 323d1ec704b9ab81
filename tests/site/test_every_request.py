import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import OperationalError, connection

pytestmark = pytest.mark.django_db


def test_healthz_answers_a_monitor_that_asks_by_address_and_without_tls(client, settings):
    settings.SECURE_SSL_REDIRECT = True
    response = client.get("/healthz", headers={"Host": "monitor.invalid"})
    assert (response.status_code, response.text) == (200, "ok\n")


def test_healthz_fails_when_the_database_does(client):
    def refuse(*query):
        raise OperationalError

    with connection.execute_wrapper(refuse):
        assert client.get("/healthz").status_code == 503


def test_a_page_may_load_nothing_from_elsewhere_and_run_nothing_inline(client):
    policy = client.get("/login/")["Content-Security-Policy"]
    assert "default-src 'none'" in policy and "script-src 'self';" in policy and "unsafe" not in policy


@pytest.mark.parametrize("name", ["labcal.css", "django_htmx/htmx-2.min.js"])
def test_static_files_are_served_without_being_collected(client, name):
    response = client.get(f"/static/{name}")
    assert response.status_code == 200 and len(response.getvalue()) > 1000


def test_an_upload_over_the_limit_is_refused_with_the_limit(client, settings):
    settings.LABCAL_MAX_UPLOAD_BYTES = 2**20
    response = client.post("/login/", {"file": SimpleUploadedFile("big.csv", bytes(3 * 2**19))})
    assert response.status_code == 413
    assert "1.5 MB and the limit is 1 MB" in response.text
