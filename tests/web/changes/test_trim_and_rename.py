import pytest
from django.urls import reverse

from labcal.calibrations import edits
from labcal.calibrations.batch_data import BatchData
from labcal.calibrations.changes import change_batch
from labcal.methods.versions import save_draft
from tests.support.batches import aromatics, days_work, injection, standards
from tests.support.page_forms import Page, page_for


def change(batch, kind):
    return reverse("batch-change", args=[batch.pk, kind])


def test_points_and_fits_of_several_compounds_make_one_version_and_spare_a_colleagues_change(analyst, import_rows):
    batch = import_rows(standards(top_benzene=1.5), days_work())
    change_batch(analyst, batch, edits.Exclude("Toluene", "CAL-L5"), "Earlier")
    page = page_for(analyst, change(batch, "trim"))
    assert "Without L5: LLOQ 1" in page.text
    page = page.send(
        exclude=['["Benzene","CAL-L1"]', '["Benzene","CAL-L5"]'],
        restore='["Toluene","CAL-L5"]',
        fit='["Toluene","linear","1/x"]',
    )
    assert "RSD 0 %, LLOQ 2" in page.text
    change_batch(analyst, batch, edits.Exclude("Toluene", "CAL-L1"), "Meanwhile")
    page = page.send(save="", reason="Ends out of range")
    assert "was changed while you were editing" in page.text
    assert "Saved as version 4" in page.send(save="").text

    batch.refresh_from_db()
    state = BatchData.of(batch).state
    assert [(point.compound, point.run, point.reason) for point in state.exclusions] == [
        ("Benzene", "CAL-L1", "Ends out of range"),
        ("Benzene", "CAL-L5", "Ends out of range"),
        ("Toluene", "CAL-L1", "Meanwhile"),
    ]
    assert [(choice.compound, choice.model, choice.weighting) for choice in state.choices] == [
        ("Toluene", "linear", "1/x")
    ]


def test_a_samples_name_is_corrected_in_its_reruns_and_its_spike_keeps_its_parent(analyst, import_rows, run_jobs):
    more = injection("S1b", "sample", "2026-03-02T11:30", 8, sample="Well 1")
    more += injection("MS", "ms", "2026-03-02T12:00", 13, sample="Spike", nominal=5, parent="Well 1")
    batch = import_rows(standards(), days_work(), more)
    page = page_for(analyst, reverse("batch-samples", args=[batch.pk]))
    (link,) = page.tree.xpath("//a[@aria-label='Rename Well 1']/@href")
    page = Page(page.client, f"{link}&sample=MW-1")
    assert "S1b: sample name Well 1 → MW-1" in page.text and "MS: parent Well 1 → MW-1" in page.text
    page.send(save="", reason="As on the chain of custody")
    run_jobs()
    assert dict(batch.runs.filter(type="sample").values_list("name", "sample__name")) == {
        "S1": "MW-1",
        "S1b": "MW-1",
        "S2": "Well 2",
    }
    assert batch.versions.get(number=2).reason == "As on the chain of custody"


@pytest.mark.parametrize("route", ["method-impact", "method-compare"])
def test_each_verdict_in_a_preview_has_its_own_limit(admin, import_rows, route):
    method = import_rows(standards(), days_work(ccv=3.29)).method_version.method
    draft = save_draft(admin, method, aromatics(limits={"rsd_max": 15, "ccv_max": 50}), "Wider")
    text = page_for(admin, reverse(route, args=[draft.pk if route == "method-impact" else method.pk])).text
    assert "Fails: -34.2 % (limit ± 20 %)" in text.replace("−", "-") and "% (limit ± 50 %)" in text
