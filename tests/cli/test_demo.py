import csv
import io
import os
import re
import time
from urllib.parse import parse_qs, urlsplit

import pytest
import requests
from lxml import html
from python_calamine import CalamineWorkbook

from labcal.audit.models import Event
from labcal.cli.main import main
from tests.support.installs import Install, free_port
from tests.support.orders import read_equis
from tests.support.reports import pages_of

pytestmark = pytest.mark.servers

CHANGES = "//*[@id='changes']/p"
ROW = 120  # characters of a printed row of results, at most


def logged_in(address, username, password):
    browser = requests.Session()
    browser.get(f"{address}/login/")
    form = {"username": username, "password": password, "csrfmiddlewaretoken": browser.cookies["csrftoken"]}
    assert browser.post(f"{address}/login/", form, allow_redirects=False).status_code == 302
    return browser


def numbers(browser, address, pattern):
    return sorted(set(re.findall(pattern, browser.get(address).text)))


def closed_up(text):
    return "".join(text.split()).casefold()


def assert_page_and_pdf_agree(browser, address):
    """In the verdict, the counts, and the highest results of each sample as they are rounded and qualified."""
    report = browser.get(f"{address}draft/")
    while report.headers["Content-Type"] != "application/pdf":
        time.sleep(0.1)
        report = browser.get(report.url)
    printed = closed_up("".join(pages_of(report.content)))
    page = html.fromstring(browser.get(address).text)
    verdict, _, meaning = page.xpath("string(//section[contains(@class, 'verdict')]/h2)").partition(":")
    counts = page.xpath("//dt[.='Samples' or .='Checks' or .='To review']/following-sibling::dd[1]")
    assert len(counts) >= 2
    for words in (f"Verdict:{verdict}", meaning, *(each.text_content() for each in counts + page.xpath(CHANGES))):
        assert closed_up(words) in printed, address
    for result in page.xpath("//*[@aria-label='Samples']//a[@data-math]"):
        (compound,) = parse_qs(urlsplit(result.get("href")).query)["compound"]
        name, value = (re.escape(closed_up(text)) for text in (compound, result.text.removeprefix(compound)))
        assert re.search(f"{name}.{{0,{ROW}}}{value}", printed), f"{address}: {result.text}"


def assert_an_orders_results_read_alike_everywhere(get):
    """On the order's pages, in the client's PDF, in EQuIS, in the lab's own layout, and in the batches' files."""
    order = html.fromstring(get("/orders/1/").decode())

    def files(condition):
        return [get(link) for link in order.xpath(f"//main//a[{condition}]/@href")]

    on_pages = {}
    for page in map(html.fromstring, map(bytes.decode, files("contains(@href, '/results/')"))):
        sample = page.findtext(".//h1").rpartition(" ")[2]
        for row in page.xpath("//table/tbody/tr"):
            compound, value, letters = (cell.text_content() for cell in row[:3])
            on_pages[sample, compound] = f"{value.removesuffix(' µg/L')} {letters}".strip()
    assert len(on_pages) > 200 and {"D", "J", "U", "UJ"} <= {text.split()[-1] for text in on_pages.values()}

    samples, results, _ = read_equis(*files("contains(text(), '.zip')"))
    own = {row["sys_sample_code"] for row in samples if row["sample_type_code"] == "N"}
    final = [
        r
        for r in results
        if r["sys_sample_code"] in own and (r["reportable_result"], r["result_type_code"]) == ("Yes", "TRG")
    ]
    values = {
        (r["sys_sample_code"], r["chemical_name"]): r["result_value"] or f"< {r['reporting_detection_limit']}"
        for r in final
    }
    assert {key: text.replace(" ", "") for key, text in on_pages.items()} == {
        key: (value + row["lab_qualifiers"]).replace(" ", "")
        for (key, value), row in zip(values.items(), final, strict=True)
    }

    (sheet,) = files("contains(text(), '.xlsx')")
    _, *rows = CalamineWorkbook.from_filelike(io.BytesIO(sheet)).get_sheet_by_index(0).to_python()
    assert {(row[0], row[3]): row[4] for row in rows} == {k: v if v[0] == "<" else float(v) for k, v in values.items()}

    parts = re.split(r"(MW-\d): \w+ in water", " ".join(pages_of(*files("starts-with(@href, '/reports/')"))))
    in_batches = {
        (row["sample"] or row["run"], row["compound"], f"{row['result']} {row['qualifiers']}".strip())
        for link in set(order.xpath("//main//a[starts-with(@href, '/batches/')]/@href"))
        for row in csv.DictReader(io.StringIO(get(f"{link}results/csv/").decode("utf-8-sig")))
    }
    for row in final:
        sample, compound = key = row["sys_sample_code"], row["chemical_name"]
        printed = " ".join(text for name, text in zip(parts[1::2], parts[2::2], strict=True) if name == sample)
        assert f" {compound} {row['cas_rn']} {on_pages[key]} {row['reporting_detection_limit']} " in printed
        assert (row["lab_sample_id"], compound, on_pages[key]) in in_batches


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
        assert_an_orders_results_read_alike_everywhere(lambda path: browser.get(address + path).content)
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
