import os
import re
import time

import pytest
import requests
from lxml import html

from labcal.audit.models import Event
from labcal.cli.main import main
from tests.support.installs import Install, free_port
from tests.support.reports import pages_of

pytestmark = pytest.mark.servers


def logged_in(address, username, password):
    browser = requests.Session()
    browser.get(f"{address}/login/")
    form = {"username": username, "password": password, "csrfmiddlewaretoken": browser.cookies["csrftoken"]}
    assert browser.post(f"{address}/login/", form, allow_redirects=False).status_code == 302
    return browser


def numbers(browser, address, pattern):
    return sorted(set(re.findall(pattern, browser.get(address).text)))


def assert_page_and_pdf_agree(browser, address):
    """In the verdict, the counts, and the highest results of each sample as they are rounded and qualified."""
    report = browser.get(f"{address}draft/")
    while report.headers["Content-Type"] != "application/pdf":
        time.sleep(0.1)
        report = browser.get(report.url)
    printed = "".join("".join(pages_of(report.content)).split()).casefold()
    page = html.fromstring(browser.get(address).text)
    verdict, _, meaning = page.xpath("string(//section[contains(@class, 'verdict')]/h2)").partition(":")
    counts = page.xpath("//dt[.='Samples' or .='Checks' or .='To review']/following-sibling::dd[1]")
    shown = [*counts, *page.xpath("//*[@id='changes']/p | //*[@aria-label='Samples']//a[@data-math]")]
    assert len(shown) >= 3
    for words in (f"Verdict:{verdict}", meaning, *(each.text_content() for each in shown)):
        assert "".join(words.split()).casefold() in printed, address


@pytest.mark.skipif(os.name == "nt", reason="Windows has no variable that moves the user's data folder")
def test_the_demo_recovers_from_an_interrupted_load_and_then_serves_what_is_there(tmp_path):
    unreachable = f"postgres://lab@127.0.0.1:{free_port()}/lab"
    with Install(tmp_path, HOME=tmp_path, XDG_DATA_HOME=tmp_path, DATABASE_URL=unreachable) as install:
        del install.env["LABCAL_DATA_DIR"]
        port = free_port()
        address = f"http://127.0.0.1:{port}"
        demo = install.start("demo", "--port", port, stall_after_saving="runs.BatchVersion")
        demo.said("stalled")
        with pytest.raises(requests.ConnectionError):
            requests.get(f"{address}/healthz")
        demo.kill()

        demo = install.start("demo", "--port", port)
        folder = demo.said("LABCAL_DATA_DIR=")
        log_ins = dict(re.findall(r"user: (\w+) +password: (\S+)", demo.output))
        assert list(log_ins) == ["analyst", "reviewer", "admin", "auditor"]
        assert folder.startswith(str(tmp_path)) and folder.endswith("labcal-demo")
        assert requests.get(f"{address}/healthz").status_code == 200
        browser = logged_in(address, "auditor", log_ins["auditor"])
        batches = numbers(browser, f"{address}/batches/", r"B-\d{5}")
        assert batches[0] == "B-00001" and numbers(browser, f"{address}/reports/", r"B-\d{5}-R1")
        for number in batches:
            assert_page_and_pdf_agree(browser, f"{address}/batches/{int(number[2:])}/")
        assert demo.stop() == 0

        install.start("demo", "--port", port, "--password", "chosen").said("password: chosen")
        assert numbers(logged_in(address, "reviewer", "chosen"), f"{address}/batches/", r"B-\d{5}") == batches
        install.env |= {"LABCAL_DATA_DIR": folder, "DATABASE_URL": ""}
        assert install.run("audit", "verify").returncode == 0


def test_the_demo_refuses_a_labs_own_database(analyst, capsys, monkeypatch):
    monkeypatch.setattr(os, "environ", os.environ.copy())
    events = Event.objects.count()
    assert main(["demo", "--port", "0"]) == 2
    assert "a lab's own" in capsys.readouterr().err
    assert Event.objects.count() == events
