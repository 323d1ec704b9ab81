import pytest
from reportlab.pdfgen.canvas import Canvas

from labcal.audit.keys import generate
from labcal.jobs.queue import queue
from labcal.operations.accidents import accidents
from labcal.reports.pdf.signature import certify, check
from labcal.reports.pdf.timestamps import NoTimestamp
from tests.support.installs import free_port


@pytest.fixture(scope="module")
def pdf():
    canvas = Canvas(None)
    canvas.showPage()
    return canvas.getpdfdata()


def test_the_request_goes_through_the_proxy(pdf, timestamp_server, monkeypatch):
    """Nothing listens at the server's own address, and the fixture answers in the proxy's place."""
    url, key = f"http://127.0.0.1:{free_port()}/", generate("Lab")
    with pytest.raises(NoTimestamp, match=r"was refused\. Check LABCAL_TIMESTAMP_URL"):
        certify(pdf, key, "Test", url)
    monkeypatch.setenv("no_proxy", "")
    monkeypatch.setenv("http_proxy", timestamp_server.url)
    assert check(certify(pdf, key, "Test", url)).timestamped_by
    monkeypatch.setenv("http_proxy", url.replace("//", "//lab:hunter2@"))
    with pytest.raises(NoTimestamp, match=r"connection to the proxy 127.0.0.1:\d+ was refused. Check HTTPS_PROXY"):
        certify(pdf, key, "Test", timestamp_server.url)


@pytest.mark.parametrize(("mode", "words"), [("down", "answered with status 503"), ("wrong", "is not sound")])
def test_each_failure_has_its_own_words(pdf, timestamp_server, mode, words):
    timestamp_server.mode = mode
    with pytest.raises(NoTimestamp, match=words):
        certify(pdf, generate("Lab"), "Test", timestamp_server.url)


def test_reports_that_wait_for_a_timestamp_are_an_accident(db, define_job, run_jobs):
    def stamp(progress):
        raise NoTimestamp("It is down.")

    queue(define_job(stamp), user=None)
    run_jobs(strict=False)
    assert [(each.part, each.state) for each in accidents()] == [("timestamps", "fail")]
