import csv
import io
from datetime import datetime

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from msgspec.structs import replace
from python_calamine import CalamineWorkbook

from labcal.audit import keyring
from labcal.audit.seals import pem
from labcal.audit.trail import Refused
from labcal.cli.main import main
from labcal.jobs import queue
from labcal.jobs.models import Job
from labcal.orders.deliverables.fields import USUAL
from labcal.orders.deliverables.files import faults_of, file_of
from labcal.orders.deliverables.layouts import save_layout, standard_equis, unsaved
from labcal.orders.models import Deliverable, Layout
from labcal.orders.ordering import edit_order
from tests.support.audit import last_event
from tests.support.orders import read_equis, solvents, vial
from tests.support.page_forms import page_for
from tests.support.pages import text_of


def test_equis_has_every_run_and_its_qc_with_one_reportable_row_for_each_result(desk):
    order = desk.order("W-1", location='Well\t"A"')
    desk.batch(
        vial("MB", kind="blank"),
        vial("W-1", 4, 50),
        vial("W-1 x10", 0.4, 4.8, sample="W-1", dilution=10),
        vial("W-1 MS", 13, 60, 10, kind="ms", level="L4", parent="W-1"),
        vial("W-1 MSD", 15, 60, 10, kind="msd", level="L4", parent="W-1"),
    )
    codes = {"lab_qualifiers": {"U": "ND"}, "fraction": {"Solvents by 8260": "T"}, "qc_level": {"QUANT": "IV"}}
    samples, results, _ = read_equis(file_of(unsaved({}, codes, format="equis"), desk.next(order).numbered))
    assert [(row["sample_type_code"], row["parent_sample_code"]) for row in samples] == [
        ("N", ""),
        ("LB", ""),
        ("MS", "MW-1"),
        ("SD", "MW-1"),
    ]
    assert (samples[0]["sample_date"], samples[0]["sample_matrix_code"]) == ("03/01/2026 09:30", "WG")
    assert {(row["fraction"], row["qc_level"], row["result_unit"]) for row in results} == {("T", "IV", "ug/L")}

    def rows(compound, *fields):
        return [tuple(row[field] for field in fields) for row in results if row["chemical_name"] == compound]

    shown = ("test_type", "result_value", "lab_qualifiers", "reporting_detection_limit", "reportable_result")
    assert rows("m,p-Xylene", *shown)[:3] == [
        ("INITIAL", "50.0", "E", "1.00", "No"),
        ("DILUTION1", "48.0", "D", "10.0", "Yes"),
        ("INITIAL", "", "ND", "1.00", "Yes"),
    ]
    # (13 − 4) / 10 and (15 − 4) / 10, and an RPD of 2 / 14.
    spiked = rows(
        "Benzene", "qc_original_conc", "qc_spike_added", "qc_spike_recovery", "qc_dup_spike_recovery", "qc_rpd"
    )
    assert spiked[3:] == [("4.00", "10.0", "90.0", "", ""), ("", "", "", "110", "14.3")]


def test_what_a_deliverable_lacks_is_named_and_stops_the_signature(desk, analyst, approved_method):
    compounds = [
        each.model_copy(update={"cas": None}) if each.name == "Benzene" else each for each in solvents().compound
    ]
    approved_method(solvents(compound=compounds))
    order = desk.order("W-1", collected=None, matrix="", layouts=["EQuIS"])
    desk.batch(vial("W-1", 8))
    with pytest.raises(Refused, match=r"No collection date for MW-1.*No matrix for MW-1.*No CAS number for Benzene"):
        desk.sign(order)
    assert not (order.approvals.exists() or Deliverable.objects.exists())
    content = desk.next(order).numbered
    clashing = unsaved({}, {"cas_rn": {"Benzene": "95-47-6"}}, format="equis")
    assert "The rows of Benzene, o-Xylene cannot be told apart" in " ".join(faults_of(clashing, content))
    bare = unsaved({"Result": "number_or_limit"}, {}, format="csv")
    assert "would read as a plain number" in " ".join(faults_of(bare, content))

    edit_order(analyst, order, desk.entry("W-1", layouts=["EQuIS"]), "Completed", seen=order.version)
    approved_method(solvents())
    assert faults_of(standard_equis(), desk.next(order).numbered) == []


def test_a_layout_made_on_the_page_goes_to_its_folder_and_the_api_and_verifies(desk, admin, lims, tmp_path, capsys):
    folder = tmp_path / "to LIMS"
    order = desk.order("W-1", location="=1+1")
    desk.batch(vial("W-1", 8))
    entries = {
        "name": "Our LIMS",
        "separator": "semicolon",
        "dates": "dotted",
        "folder": str(folder),
        "column-field": ["location", "compound", "result", "qualifiers", "collected", "="],
        "column-heading": ["Ort", "Stoff", "Wert", "Wert", "", "Labor"],
        "column-text": ["", "", "", "", "", "L7"],
        "code-field": ["compound", "qualifiers"],
        "code-value": ["benzene", "U"],
        "code-code": ["BZ", "n.n."],
    }
    page = page_for(admin, "/layouts/new/").send(entries, save="")
    assert "Row 4, Heading: each column needs a heading of its own." in page.text
    page = page.send({"column-heading": ["Ort", "Stoff", "Wert", "Flag", "", "Labor"], "try": ""})
    assert "passes its check" in page.text and "BZ" in page.text and not Layout.objects.exists()
    page = page.send(save="")
    assert "Files cannot go to" in page.text
    folder.mkdir()
    page.send(save="")

    edit_order(admin, order, desk.entry("W-1", location="=1+1", layouts=["Our LIMS"]), "Asked for", seen=order.version)
    approval = desk.sign(order)
    folder.rmdir()
    desk.run_jobs(strict=False)
    folder.mkdir()
    queue.retry(admin, Job.objects.get(name="orders.deliver"))
    desk.run_jobs()
    path = folder / f"{approval.number}-our-lims.csv"
    assert list(csv.reader(io.StringIO(path.read_text("utf-8-sig")), delimiter=";"))[:3] == [
        ["Ort", "Stoff", "Wert", "Flag", "Collected", "Labor"],
        ["'=1+1", "BZ", "8.00", "", "01.03.2026 09:30", "L7"],
        ["'=1+1", "m,p-Xylene", "< 1.00", "n.n.", "01.03.2026 09:30", "L7"],
    ]
    assert last_event("delivered to a folder").subject == order.subject
    (listed,) = lims.get("/deliverables", order=order.pk).json()["items"]
    assert lims.get(f"/deliverables/{listed['id']}/file").getvalue() == path.read_bytes()
    assert last_event("downloaded").data["name"] == path.name

    upload = page_for(admin, "/verify/").client.post(
        "/verify/", {"file": SimpleUploadedFile("x.csv", path.read_bytes())}, follow=True
    )
    assert "Verified. This lab signed the file" in text_of(upload) and path.name in text_of(upload)
    (trusted := tmp_path / "lab.pem").write_bytes(pem([keyring.lab_key().certificate]))
    assert main(["verify", str(path), "--trust", str(trusted)]) == 0
    path.write_bytes(path.read_bytes().replace(b"8.00", b"3.00"))
    assert main(["verify", str(path), "--trust", str(trusted)]) == 1
    assert "changed or swapped" in " ".join(capsys.readouterr().out.split())

    later = page_for(desk.analyst, f"/orders/{order.pk}/").send(layout="EQuIS")
    assert "equis.zip passed its check" in later.text


def test_a_layout_for_every_batch_needs_no_order_and_keeps_numbers_as_numbers(desk, admin):
    save_layout(admin, unsaved(USUAL, {}, name="Sheet", format="xlsx", every_batch=True))
    batch = desk.batch(vial("=W1", 8, collected=datetime(2026, 3, 1)))
    desk.run_jobs()
    file = Deliverable.objects.get(name=f"{batch.number}-R1-sheet.xlsx").file
    rows = CalamineWorkbook.from_filelike(io.BytesIO(file.read())).get_sheet_by_index(0).to_python()
    assert [[row[0], *row[3:7]] for row in rows[1:3]] == [
        ["=W1", "Benzene", 8, "", 1],
        ["=W1", "m,p-Xylene", "< 1.00", "U", 1],
    ]


def test_a_result_without_a_number_never_passes_for_a_non_detect(desk):
    order = desk.order("W-1")
    desk.batch(vial("W-1", 8))
    content = desk.next(order).numbered
    (run,) = content.injections
    saturated = replace(run.lines[0], value="over range", number="", qualifiers=("E",))
    content = replace(content, injections=(replace(run, lines=(saturated,)),))
    for layout in (standard_equis(), unsaved({"Result": "number", "Flag": "qualifiers"}, {}, format="csv")):
        assert "No number, and no rejection, for Benzene in MW-1" in " ".join(faults_of(layout, content))
    assert faults_of(unsaved(USUAL, {}, format="csv"), content) == []
