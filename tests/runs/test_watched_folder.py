from datetime import datetime
from itertools import count
from zipfile import ZipFile

import pytest
from django.urls import reverse

from labcal.audit.trail import Refused
from labcal.audit.verification import verify
from labcal.demo.invent_signals import Eluting, andi
from labcal.methods.instruments import save_read_options, unread_files, watch_folder
from labcal.operations.accidents import accidents
from labcal.readers import ReadOptions
from labcal.review.workflow import submit
from labcal.runs.models import Batch, SignalFile
from labcal.runs.watched import QUIET_SECONDS, Watcher
from tests.support.batches import days_work, peak_table, result_of, sign_off, standards
from tests.support.page_forms import Page
from tests.support.pages import links_of

EXPORT = peak_table(standards(), days_work())


@pytest.fixture
def folder(admin, analyst, instrument, method_version, tmp_path):
    (folder := tmp_path / "exports").mkdir()
    who = {"watched_method": method_version.method, "watched_analyst": analyst}
    watch_folder(admin, instrument, "Automate", watched_folder=str(folder), **who)
    return folder


@pytest.fixture
def settle(folder):
    """Scans twice, far enough apart for whatever lies in the folder to count as finished."""
    watcher, clock = Watcher(), count(0, QUIET_SECONDS)
    return lambda: [watcher.scan(next(clock)) for _ in range(2)]


def problems():
    return dict(unread_files().values_list("name", "problem"))


def test_a_file_is_imported_only_once_it_has_stopped_growing(folder, analyst):
    watcher, file = Watcher(), folder / "monday.csv"
    file.write_bytes(peak_table(standards()))
    watcher.scan(0)
    file.write_bytes(EXPORT)
    watcher.scan(QUIET_SECONDS)
    watcher.scan(2 * QUIET_SECONDS - 1)
    assert not Batch.objects.exists()
    watcher.scan(2 * QUIET_SECONDS)
    batch = Batch.objects.get()
    assert (batch.name, batch.analyst, batch.runs.count(), file.read_bytes()) == ("monday", analyst, 8, EXPORT)


def test_a_copy_and_a_restart_make_no_second_batch_and_no_new_notes(folder, settle, instrument):
    for name in ("a.csv", "copy of a.csv", "~$a.xlsx", "b.csv.part"):
        (folder / name).write_bytes(EXPORT)
    settle()
    restarted = Watcher()
    for now in (0, QUIET_SECONDS):
        restarted.scan(now)
    assert Batch.objects.count() == 1
    assert sorted(instrument.watched_files.values_list("name", flat=True)) == ["a.csv", "copy of a.csv"]


def test_a_file_that_cannot_be_read_is_listed_until_it_is_taken_away(folder, settle, instrument, client, auditor):
    (folder / "a.csv").write_bytes(EXPORT.replace(b",4000,", b",4o00,", 1))
    (folder / "b.csv").write_bytes(EXPORT)
    settle()
    settle()
    assert Batch.objects.get().name == "b" and instrument.watched_files.count() == 2
    client.force_login(auditor)
    assert "a.csv, line 5" in client.get(reverse("instrument", args=[instrument.pk])).text
    (folder / "a.csv").unlink()
    settle()
    assert problems() == {}


def test_an_ambiguous_file_waits_for_the_instruments_saved_answer(folder, settle, analyst, instrument):
    (folder / "a.csv").write_bytes(EXPORT.replace(b"2026-03-02T", b"03/02/2026 "))
    settle()
    assert "save the answer" in problems()["a.csv"]
    save_read_options(analyst, instrument, ReadOptions(date_order="mdy"))
    settle()
    assert (Batch.objects.get().started.month, problems()) == (3, {})


def test_a_file_that_goes_on_after_a_pause_completes_its_batch(folder, settle, run_jobs):
    for export in (peak_table(standards()[:9]), EXPORT):
        (folder / "export.csv").write_bytes(export)
        settle()
        run_jobs()
    settle()
    batch = Batch.objects.get()
    assert (batch.runs.count(), result_of(batch).concentration) == (8, pytest.approx(8))
    assert (problems(), list(accidents())) == ({}, [])
    (folder / "export.csv").write_bytes(peak_table(days_work("2026-03-05")))
    settle()
    assert (Batch.objects.count(), problems()) == (2, {})


@pytest.mark.parametrize("name", ["export.csv", "again/export 2.csv"])
def test_a_batch_that_was_integrated_again_is_not_signed_until_it_is_superseded(
    folder, settle, run_jobs, analyst, reviewer, client, name
):
    (folder / "export.csv").write_bytes(EXPORT)
    settle()
    run_jobs()
    submit(analyst, batch := Batch.objects.get())
    (folder / "again").mkdir()
    (folder / name).write_bytes(peak_table(standards(), days_work(found=9)))
    settle()
    (folder / name).unlink()
    settle()
    assert [each.state for each in accidents()] == ["fail"]
    with pytest.raises(Refused, match="is out of date"):
        sign_off(reviewer, batch)

    client.force_login(analyst)
    link = next(link for link in links_of(client.get(reverse("batch", args=[batch.pk]))) if "options=" in link)
    Page(client, link).send({"reason": "Integrated again", "save": ""})
    run_jobs()
    assert (result_of(batch).concentration, list(accidents())) == (pytest.approx(9), [])
    assert verify().sound


def test_a_daily_export_that_repeats_the_standards_leaves_their_batch_alone(folder, settle):
    for name, export in (("cal.csv", peak_table(standards())), ("day.csv", EXPORT)):
        (folder / name).write_bytes(export)
        settle()
    assert "import it by hand" in problems()["day.csv"] and list(accidents()) == []


def test_subfolders_are_read_and_those_of_single_injections_are_reported(folder, settle):
    for name in ("2026/March/monday.csv", "_old/sunday.csv", "Sequence/V001.D/epatemp.txt"):
        (folder / name).parent.mkdir(parents=True)
        (folder / name).write_bytes(EXPORT if "monday" in name else peak_table(days_work("2026-03-01")))
    settle()
    assert Batch.objects.get().name == "monday"
    assert list(problems()) == ["Sequence/"] and "Zip them" in next(accidents()).found


def test_a_folder_that_is_gone_is_reported_until_it_is_back(folder, settle):
    folder.rmdir()
    settle()
    assert "cannot be read" in problems()[""]
    folder.mkdir()
    settle()
    assert problems() == {}


def test_signals_come_in_zipped_with_their_export_and_not_on_their_own(folder, settle):
    signal = andi("CCV", datetime(2026, 3, 2, 9), [Eluting("A", 60, 50)])
    (folder / "loose.cdf").write_bytes(signal)
    with ZipFile(folder / "monday.zip", "w") as archive:
        archive.writestr("monday.csv", EXPORT)
        archive.writestr("CCV.cdf", signal)
    settle()
    assert Batch.objects.get().runs.count() == 8 and SignalFile.objects.get().name == "CCV.cdf"
    assert list(problems()) == ["loose.cdf"] and "Zip them with their export" in problems()["loose.cdf"]
