from datetime import date

from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from labcal.calibrations.changes import change_batch
from labcal.calibrations.edits import UseLots
from labcal.methods.lots import add_lot
from labcal.methods.models import StandardLot
from tests.support.batches import days_work, injection, standards
from tests.support.page_forms import Page, page_for


def test_a_lot_keeps_its_expiry_and_every_certificate(analyst):
    page = page_for(analyst, reverse("lot-new"))
    page = page.send(name="VOC-17", expires="2020-06-30", certificate=SimpleUploadedFile("first.pdf", b"one"))
    assert "Expired" in page.text
    lot = StandardLot.objects.get()
    page = Page(page.client, reverse("lot-certificate", args=[lot.pk]))
    page = page.send(certificate=SimpleUploadedFile("second.pdf", b"two"))
    assert "first.pdf" in page.text
    assert StandardLot.objects.get().certificate.file.read() == b"two"


def test_a_date_whose_day_and_month_could_swap_is_refused(analyst):
    assert "year-month-day" in page_for(analyst, reverse("lot-new")).send(name="A", expires="03/04/2027").text


def test_a_lot_lists_its_calibration_and_the_batches_quantified_against_it(analyst, auditor, import_rows, run_jobs):
    lot = add_lot(analyst, "VOC-17", date(2025, 3, 1))
    calibration, daily = import_rows(standards("2025-03-02")), import_rows(days_work("2025-03-03"))
    unrelated = import_rows(standards("2025-04-02"))
    change_batch(analyst, calibration, UseLots((lot.pk,)), "From the log")
    run_jobs()
    page = page_for(auditor, reverse("lot", args=[lot.pk]))
    rows = {row[0].text_content().split()[0]: row[4].text_content() for row in page.tree.xpath("//tbody/tr")}
    assert rows.keys() == {calibration.number, daily.number} and unrelated.number not in rows
    assert "After expiry" in rows[calibration.number] and "Through C-" in rows[daily.number]


def test_an_administrator_corrects_a_lots_expiry_with_a_reason(admin):
    page = page_for(admin, reverse("lot-edit", args=[add_lot(admin, "VOC-17", date(2025, 3, 1)).pk]))
    assert "Nothing was changed" in page.send(reason="None").text
    page.send(expires="2025-01-03", reason="Misread")
    assert StandardLot.history.values_list("expires", "history_change_reason").first() == (date(2025, 1, 3), "Misread")


def test_samples_that_run_past_the_last_day_of_a_lot_do_not_make_it_late_but_a_ccv_does(analyst, import_rows):
    lot = add_lot(analyst, "VOC-17", date(2025, 3, 1))
    batch = import_rows(standards("2025-03-01"), injection("S1", "sample", "2025-03-02T01:00", 3))
    change_batch(analyst, batch, UseLots((lot.pk,)), "Log")
    text = page_for(analyst, reverse("lot", args=[lot.pk])).text
    assert "In its own standards" in text and "After expiry" not in text
    import_rows(days_work("2025-03-03"))
    assert "After expiry" in page_for(analyst, reverse("lot", args=[lot.pk])).text
