from labcal.audit.trail import acting
from labcal.methods.instruments import record_maintenance
from labcal.methods.models import WatchedFile
from labcal.review.workflow import return_batch, submit
from tests.support.batches import days_work, standards
from tests.support.pages import text_of


def test_an_empty_install_shows_the_next_step(visit, admin, instrument):
    text = text_of(visit(admin, "home"))
    assert "Done Add an instrument" in text
    assert "To do Draft a method" in text


def test_the_reviewer_sees_what_was_submitted_first_on_top_with_its_verdict(visit, analyst, reviewer, import_rows):
    first = import_rows(standards(), days_work(), name="first.csv")
    second = import_rows(days_work("2026-03-03", ccv=9), name="second.csv")
    submit(analyst, second)
    submit(analyst, first)
    text = text_of(visit(reviewer, "home"))
    assert text.index(f"{second} ✕ QC failed") < text.index(f"{first} ✓ Accepted")


def test_the_analyst_sees_returned_work(visit, analyst, reviewer, submitted_batch):
    return_batch(reviewer, submitted_batch, "Check the blank")
    text = text_of(visit(analyst, "home"))
    assert "Returned to you 1" in text
    assert f"{submitted_batch} Check the blank" in text


def test_a_calibration_that_maintenance_ended_is_not_shown_as_usable(visit, admin, instrument, evaluated_batch):
    assert "Usable" in text_of(visit(admin, "home"))
    record_maintenance(admin, instrument, evaluated_batch.imported_at, "New column", ends_calibration=True)
    text = text_of(visit(admin, "home"))
    assert "Ended by maintenance" in text
    assert "Usable" not in text


def test_the_analyst_is_told_of_a_watched_export_that_could_not_be_read(visit, analyst, instrument):
    with acting(None):
        instrument.watched_folder = "exports"
        instrument.save()
        WatchedFile.objects.create(instrument=instrument, name="night.csv", stamp="1", problem="The file is empty.")
    assert "night.csv GCMS-1 The file is empty." in text_of(visit(analyst, "home"))
