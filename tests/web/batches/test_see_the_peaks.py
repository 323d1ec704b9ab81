import io
from datetime import date, datetime, timedelta
from types import SimpleNamespace

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse
from msgspec.structs import replace

from labcal.audit.models import StoredFile
from labcal.calibrations.changes import change_batch
from labcal.calibrations.edits import Supersede
from labcal.demo import invent
from labcal.demo.invent_signals import Eluting, andi
from labcal.readers import ReadOptions
from labcal.readers.method_file import load_method
from labcal.reports.models import Report
from labcal.reports.verify.signals import signal_differences
from labcal.runs.importing import Export, import_batch, store_upload, store_uploads
from tests.support import change_page
from tests.support.batches import evaluation_of
from tests.support.page_forms import page_for
from tests.support.reports import package_of, pages_of, rezip, unzip, verified

DAY = date(2026, 3, 3)
START = datetime(2026, 3, 2, 13, 5)


@pytest.fixture
def drinks(analyst, instrument, approved_method, run_jobs):
    """The demo's batch with a shaved CCV, from one zip."""
    file = invent.method_file("preservatives")
    method = approved_method(load_method(file.data, file.name)).method
    upload = io.BytesIO(rezip({f"day/{each.name}": each.data for each in invent.with_signals(DAY).files}))
    batch = import_batch(analyst, method=method, instrument=instrument, files=store_uploads(analyst, "day.zip", upload))
    run_jobs()
    return batch


def asked(batch):
    return {question.key: question for question in evaluation_of(batch).snapshot.result.questions}


def test_a_shaved_ccv_passes_its_check_and_is_asked_about_drawn_printed_and_verified(
    drinks, reviewer, release, run_jobs
):
    assert (evaluation_of(drinks).verdict, set(asked(drinks))) == ("accepted", {"manual", "signal:cut_off:CCV 2"})
    assert "Sorbic acid in CCV 2" in page_for(reviewer, reverse("batch", args=[drinks.pk])).tree.xpath(
        "//*[@class='peaks']//b/text()"
    )
    tiles = page_for(reviewer, reverse("batch-peaks", args=[drinks.pk])).tree.xpath("//a[contains(@class, 'curve')]")
    assert [(len(tiles), tile.findtext("b")) for tile in tiles if "Cut off" in tile.text_content()] == [(9, "CCV 2")]
    math = page_for(reviewer, reverse("math", args=[drinks.pk], query={"run": "Cider", "compound": "Sorbic acid"}))
    assert "The area agrees" in math.text and "CCV 1, scaled" in math.text

    release(drinks)
    run_jobs()
    assert any(
        "Sorbic acid in CCV 2" in page and "Cut off" in page
        for report in Report.objects.all()
        for page in pages_of(report.file.read())
    )
    package = package_of(batch=drinks.pk)
    assert sum(name.endswith(".cdf") for name in unzip(package)) == 9
    assert verified(package).differences == []


def test_the_verifier_works_each_area_out_again(drinks):
    snapshot = evaluation_of(drinks).snapshot
    stored = {each.sha256: each for each in StoredFile.objects.all()}
    contents = SimpleNamespace(by_hash=stored, read=lambda file: file.read())
    hidden = tuple(replace(s, peaks=tuple(replace(p, doubts=()) for p in s.peaks)) for s in snapshot.context.signals)
    forged = SimpleNamespace(
        method=snapshot.method, peaks=snapshot.peaks, context=replace(snapshot.context, signals=hidden)
    )
    assert list(signal_differences(forged, contents)) == [
        "the signal of Sorbic acid in CCV 2 does not show what was stored about it"
    ]


def test_signals_come_later_and_an_uncertain_match_is_asked(drinks, analyst, client, run_jobs):
    # Another injection's signal under a name of its own, with a peak of sorbic acid where none was reported.
    other = andi(
        "?", START + timedelta(minutes=30), [Eluting("Benzoic acid", 150, 100), Eluting("Sorbic acid", 205, 90)]
    )
    client.force_login(analyst)
    files = [SimpleUploadedFile("Lemonade.cdf", other.replace(b"20260302133500", b"20260302193500"))]
    page = client.post(reverse("batch-peaks", args=[drinks.pk]), {"signals": files}, follow=True)
    assert "The names agree, but the file was acquired at 2026-03-02 19:35" in page.text
    [field] = [name for name, link in page.context["form"].links.items() if link.doubt]
    change_page.save(client, change_page.send(client, page, **{field: "Lemonade"}))
    run_jobs()
    assert {"signal:area:Lemonade", "signal:not_reported:Lemonade"} <= set(asked(drinks))


def test_a_new_integration_shows_before_and_after(drinks, analyst, reviewer, run_jobs):
    peaks = [Eluting("Benzoic acid", 150, 16.8), Eluting("Sorbic acid", 205, 147, end=3.9)]
    file = store_upload(analyst, "Cider.cdf", andi("Cider", START + timedelta(minutes=36), peaks))
    change_batch(
        analyst, drinks, Supersede(Export.read([file], ReadOptions(), drinks.method_version)), "Tail was too long"
    )
    run_jobs()
    page = page_for(
        reviewer, reverse("batch-peak", args=[drinks.pk], query={"run": "Cider", "compound": "Sorbic acid"})
    )
    assert page.tree.xpath("//main//h3/text()") == ["Sorbic acid in Cider, before", "Sorbic acid in Cider"]


def test_one_signal_filed_as_two_runs_is_asked_about(drinks, analyst, run_jobs):
    cider = next(file for file in invent.with_signals(DAY).files if file.name == "Cider.cdf")
    copy = store_upload(analyst, "Iced tea.cdf", cider.data.replace(b"20260302134100", b"20260302134700"))
    change_batch(
        analyst, drinks, Supersede(Export.read([copy], ReadOptions(), drinks.method_version)), "Exported again"
    )
    run_jobs()
    assert asked(drinks)["same_signal:Cider"].runs == ("Cider", "Iced tea")
