import re
from datetime import date

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from labcal.calibrations import edits
from labcal.calibrations.changes import change_batch
from labcal.methods.lots import add_lot
from labcal.review.workflow import amend
from labcal.runs.importing import store_upload
from labcal.web.changes.kinds import FORMS
from tests.support.audit import PASSWORD
from tests.support.batches import aromatics, days_work, evaluation_of, peak_table, result_of, standards
from tests.support.change_page import save
from tests.support.pages import field_of

pytestmark = pytest.mark.usefixtures("without_reports")


def address(batch, kind):
    return reverse("batch-change", args=[batch.pk, kind])


@pytest.fixture
def bent(import_rows):
    return import_rows(standards(top_benzene=2), days_work(found=6))


@pytest.fixture
def as_analyst(client, analyst):
    client.force_login(analyst)
    return client


def test_the_effect_is_shown_before_the_change_is_saved(as_analyst, bent, run_jobs):
    page = as_analyst.get(address(bent, "exclude"), {"compound": "Benzene", "run": "CAL-L5"})
    assert "A new question for the reviewer" in page.text  # without the exclusion, benzene would fail
    assert "Fails: 37.3" in page.text and "<svg" in page.text and bent.versions.count() == 1
    assert re.search(r"S1.{0,80}Benzene.{0,80}5\.00.{0,80}6\.00", page.text, re.DOTALL)
    response = save(as_analyst, page, evidence=SimpleUploadedFile("peak.png", b"."))
    run_jobs()
    assert response.url == reverse("compound", args=[bent.pk]) + "?name=Benzene"
    assert result_of(bent).concentration == pytest.approx(6) and bent.versions.last().evidence.name == "peak.png"


def test_the_reported_batches_that_it_reaches_are_counted_at_the_top(analyst, as_analyst, import_rows, release):
    calibration, reported = import_rows(standards()), import_rows(days_work("2026-03-03"))
    release(calibration)
    release(reported)
    amend(analyst, calibration, "A bad injection")
    page = as_analyst.get(address(calibration, "exclude"), {"run": "CAL-L5"}).text
    assert "1 other batch rests on this one</a>, 1 already reported" in page and "excluded from every curve" in page


def test_every_kind_of_change_opens_without_an_error(as_analyst, bent):
    for kind in FORMS.keys() - {"append", "supersede", "samples"}:
        page = as_analyst.get(address(bent, kind))
        assert page.status_code == 200 and "is required" not in page.text, kind
    assert as_analyst.get(address(bent, "append")).url.startswith(reverse("upload"))
    assert as_analyst.get(address(bent, "rewrite")).status_code == 404


@pytest.mark.parametrize(
    ("kind", "query", "line"),
    [
        ("curve", {"compound": "Toluene", "model": "linear"}, "Toluene: model average RF → linear"),
        ("relabel", {"run": "S1", "type": "blank"}, "S1: type Sample → Blank"),
        ("void", {"run": "S2"}, "S2: voided"),
        ("dilution", {"run": "S1", "dilution": "2,5"}, "S1: dilution 1 → 2.5"),
        ("nominal", {"run": "CCV", "value": "6"}, "CCV: actual concentration of Benzene, Toluene as stated → 6"),
    ],
)
def test_what_was_previewed_is_what_is_saved(as_analyst, bent, kind, query, line):
    assert save(as_analyst, as_analyst.get(address(bent, kind), query)).status_code == 302
    assert bent.versions.last().lines == [line]


def test_lots_are_recorded_and_can_all_be_taken_off_again(admin, as_analyst, bent):
    lot = add_lot(admin, "A-1", None)
    save(as_analyst, as_analyst.get(address(bent, "lots"), {"lots": lot.pk, "chosen": "yes"}))
    save(as_analyst, as_analyst.get(address(bent, "lots"), {"chosen": "yes"}))
    assert [version.summary for version in bent.versions.all()[1:]] == [
        "Standard lots none → A-1",
        "Standard lots A-1 → none",
    ]


def test_a_reintegrated_export_is_previewed_and_saved(analyst, as_analyst, bent):
    file = store_upload(analyst, "again.csv", peak_table(days_work(found=9)))
    page = as_analyst.get(address(bent, "supersede"), {"files": file.pk, "options": "{}"})
    assert "S1: area of Benzene 12000 → 18000" in page.text
    assert save(as_analyst, page).status_code == 302 and bent.imports.count() == 2


def test_the_second_editor_is_told_keeps_their_reason_and_can_save_again(analyst, as_analyst, bent):
    page = as_analyst.get(address(bent, "void"), {"run": "S2"})
    change_batch(analyst, bent, edits.Dilute("S1", 2), "Diluted")
    told = save(as_analyst, page, reason="Cracked vial", evidence=SimpleUploadedFile("vial.png", b"."))
    assert "vial.png is not attached yet" in told.text
    assert "S1: dilution 1 → 2" in told.text and "Cracked vial" in told.text
    assert save(as_analyst, told).status_code == 302 and bent.versions.count() == 3


def test_after_its_evidence_was_refused_a_change_can_be_saved_without(as_analyst, bent, monkeypatch):
    monkeypatch.setattr("labcal.audit.attachments.MAX_BYTES", 1)
    page = as_analyst.get(address(bent, "void"), {"run": "S2"})
    refused = save(as_analyst, page, evidence=SimpleUploadedFile("scan.png", b".."))
    assert "scan.png is larger" in refused.text and bent.versions.count() == 1
    assert save(as_analyst, refused).status_code == 302


def test_from_a_reviewer_an_exclusion_is_a_proposal_and_nothing_else_is_open(client, reviewer, submitted_batch):
    client.force_login(reviewer)
    page = client.get(address(submitted_batch, "exclude"), {"compound": "Benzene", "run": "CAL-L1"})
    assert "Save the change" not in page.text
    save(client, page)
    save(client, page)  # after Back
    assert (submitted_batch.proposals.count(), submitted_batch.versions.count()) == (1, 1)
    assert client.get(address(submitted_batch, "void")).status_code == 403


def test_an_approved_batch_is_closed_to_the_form(as_analyst, approved_batch):
    posted = {"run": "S1", "dilution": "2", "save": "", "reason": "Late", "seen": 1}
    assert as_analyst.post(address(approved_batch, "dilution"), posted).status_code == 409
    assert approved_batch.versions.count() == 1


def test_a_fallback_is_signed_on_the_page(analyst, as_analyst, import_rows, release):
    good = import_rows(standards())
    release(good)
    import_rows(standards("2026-03-05", top_benzene=2))
    daily = import_rows(days_work("2026-03-09"))
    menus = [as_analyst.get(reverse("batch-history", args=[each.pk])).text for each in (good, daily)]
    assert ["Fall back" in menu for menu in menus] == [False, True]
    page = as_analyst.get(address(daily, "fallback"), {"calibration": good.calibration.number})
    assert "needs your signature" in page.text
    assert "password is wrong" in save(as_analyst, page, username=analyst.username, password="guess").text
    save(as_analyst, page, username=analyst.username, password=PASSWORD)
    assert daily.versions.last().signature.signer == analyst


def test_history_and_comparison_speak_the_labs_words_and_keep_text_as_text(analyst, auditor, client, bent, run_jobs):
    first = evaluation_of(bent)
    change_batch(analyst, bent, edits.Exclude("Benzene", "CAL-L5"), "<b>Saturated</b>")
    run_jobs()
    client.force_login(auditor)
    history = client.get(reverse("batch-history", args=[bent.pk])).text
    assert "&lt;b&gt;Saturated" in history and "Cleared a failure" in history and "Go back" not in history
    comparison = client.get(reverse("batch-compare", args=[bent.pk]), {"before": first.pk}).text
    assert "CAL-L5 excluded from Benzene" in comparison and "<svg" in comparison


def test_a_method_versions_impact_is_shown_and_open_batches_can_be_moved(as_analyst, approved_method, bent, run_jobs):
    page = reverse("method-impact", args=[approved_method(aromatics(limits={"rsd_max": 40, "ccv_max": 20})).pk])
    assert "1 check flips" in as_analyst.get(page).text and evaluation_of(bent).verdict == "rejected"
    as_analyst.post(page, {"reason": "New limit", "shown": field_of(as_analyst.get(page), "shown")})
    run_jobs()
    assert evaluation_of(bent).verdict == "accepted"


def test_a_version_that_takes_effect_later_shows_its_impact_and_moves_nothing(as_analyst, approved_method, bent):
    version = approved_method(aromatics(limits={"rsd_max": 40, "ccv_max": 20}), effective=date(2999, 1, 1))
    page = as_analyst.post(reverse("method-impact", args=[version.pk]), {"reason": "New limit"}).text
    assert "1 check flips" in page and "not in force today" in page and bent.versions.count() == 1
