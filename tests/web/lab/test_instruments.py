from datetime import UTC, datetime

import pytest
from django.conf import settings
from django.urls import reverse

from labcal.audit.trail import Forbidden, Refused
from labcal.calibrations.models import Standing
from labcal.methods.instruments import correct_maintenance, record_maintenance, save_read_options, watch_folder
from labcal.methods.lab import edit_lab
from labcal.methods.models import Instrument, Maintenance
from labcal.readers import ReadOptions
from tests.support.batches import days_work, standards
from tests.support.page_forms import page_for


def test_an_administrator_adds_an_instrument_under_a_name_of_its_own(admin, instrument):
    page = page_for(admin, reverse("instrument-new")).send(name="gcms-1", description="Bench 4")
    assert "already called “GCMS-1”" in page.text
    page.send(name="GCMS-2")
    assert Instrument.objects.get(name="GCMS-2").description == "Bench 4"


def test_two_editors_lose_nothing_and_the_second_is_told(admin, admin2, instrument):
    first, second = (page_for(user, reverse("instrument-edit", args=[instrument.pk])) for user in (admin, admin2))
    first.send(description="Serial 0042", active=[], reason="Sold")
    told = second.send(name="GCMS-A", reason="New label")
    assert "Description is now “Serial 0042”. In use is now “no”." in told.text
    assert Instrument.objects.get().name == "GCMS-1"
    told.send(reason="New label")
    assert Instrument.objects.values_list("name", "description", "active").get() == ("GCMS-A", "Serial 0042", False)


def test_maintenance_is_typed_in_the_labs_zone_and_never_in_the_future(admin, analyst, instrument):
    edit_lab(admin, "Set up", name="Lab", address="", time_zone="America/Chicago", paper="A4")
    page = page_for(analyst, reverse("maintenance-new", args=[instrument.pk]))
    assert "in the future" in page.send(at="2999-01-01T08:00", description="New liner").text
    assert "2025-01-15 08:00 CST" in page.send(at="2025-01-15T08:00", description="New liner").text
    assert Maintenance.objects.get().at == datetime(2025, 1, 15, 14, tzinfo=UTC)
    page_for(admin, reverse("maintenance-edit", args=[Maintenance.objects.get().pk])).send(
        description="Septum", reason="Log"
    )
    assert Maintenance.objects.values_list("at", "description").get() == (
        datetime(2025, 1, 15, 14, tzinfo=UTC),
        "Septum",
    )


def test_maintenance_ends_a_calibration_until_an_administrator_corrects_it(admin, analyst, import_rows, run_jobs):
    import_rows(standards("2025-03-02"))
    batch = import_rows(days_work("2025-03-04"))
    work = {"at": datetime(2025, 3, 3, tzinfo=UTC), "description": "New column"}
    entry = record_maintenance(analyst, batch.instrument, **work, ends_calibration=True)
    run_jobs()
    assert "New column" in Standing.objects.get(batch=batch).problem

    with pytest.raises(Forbidden):
        correct_maintenance(analyst, entry, "Wrong instrument", **work, ends_calibration=False)
    correct_maintenance(admin, entry, "Wrong instrument", **work, ends_calibration=False)
    run_jobs()
    assert Standing.objects.get(batch=batch).problem == ""


def test_saved_answers_can_be_forgotten(analyst, instrument):
    save_read_options(analyst, instrument, ReadOptions(date_order="dmy"))
    page = page_for(analyst, reverse("instrument", args=[instrument.pk]))
    assert "saved date order" in page.text
    page.client.post(reverse("instrument-forget", args=[instrument.pk]))
    assert Instrument.objects.get().read_options == ReadOptions()


def test_only_an_existing_folder_that_is_not_labcals_own_is_watched(
    admin, analyst, instrument, method_version, tmp_path
):
    who = {"watched_method": method_version.method, "watched_analyst": analyst}
    for folder in ("relative", tmp_path / "absent", settings.KEY_DIR, settings.DATA_DIR):
        with pytest.raises(Refused, match="cannot be watched"):
            watch_folder(admin, instrument, "Automate", watched_folder=str(folder), **who)
    page = page_for(admin, reverse("instrument-watch", args=[instrument.pk]))
    page = page.send(watched_folder=str(tmp_path), reason="Automate")
    assert "needs a method and an analyst" in page.text
    assert str(tmp_path) in page.send({name: record.pk for name, record in who.items()}).text
