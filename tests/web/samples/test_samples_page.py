import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from labcal.calibrations import edits
from labcal.calibrations.batch_data import BatchData
from labcal.calibrations.changes import change_batch
from tests.support.change_page import save


@pytest.fixture
def page(client, analyst, evaluated_batch):
    client.force_login(analyst)
    return reverse("batch-samples", args=[evaluated_batch.pk])


def well(batch):
    return batch.samples.get(name="Well 1")


def test_only_the_cells_typed_in_are_saved_so_a_colleagues_change_stays(client, analyst, page, evaluated_batch):
    pk = well(evaluated_batch).pk
    change_batch(analyst, evaluated_batch, edits.Prepare({"S1": {"matrix": "soil"}}), "From the chain of custody")
    typed = {f"{pk}-moisture": "12,5", f"{pk}-prep_batch": "P1", f"{pk}-matrix": "", f"initial-{pk}-matrix": ""}
    save(client, client.post(page, typed))
    sample = well(evaluated_batch)
    assert (sample.pk, sample.moisture, sample.prep_batch.name, sample.matrix) == (pk, 12.5, "P1", "soil")
    assert "Well 1" in client.get(reverse("prep-batch", args=[sample.prep_batch_id])).text


def test_a_bad_number_is_named_and_what_was_typed_is_kept(client, page, evaluated_batch):
    pk = well(evaluated_batch).pk
    text = client.post(page, {f"{pk}-moisture": "damp", f"{pk}-matrix": "sludge"}).text
    assert 'value="sludge"' in text and 'aria-invalid="true"' in text


def test_a_sample_sheet_fills_the_samples_and_names_those_it_could_not_place(client, page, evaluated_batch):
    sheet = SimpleUploadedFile("sheet.csv", b"Sample;Moisture;Sample amount\nwell 1;20;10,5\nWell 9;30;10\n")
    preview = client.post(page, {"from_sheet": "", "sheet": sheet})
    assert "not in this batch: Well 9" in preview.text
    save(client, preview)
    assert (well(evaluated_batch).moisture, well(evaluated_batch).sample_amount) == (20, 10.5)


def test_the_list_is_filtered_by_name(client, page):
    text = client.get(reverse("samples"), {"q": "well 2"}).text
    assert "Well 2" in text and "Well 1" not in text


def test_dates_come_from_the_page_or_a_sheet_and_reach_the_engine(client, page, evaluated_batch):
    pk = well(evaluated_batch).pk
    assert "Give it as 2025-03-31" in client.post(page, {f"{pk}-collected": "03/04/2025"}).text
    preview = client.post(page, {f"{pk}-collected": "2025-03-04"})
    assert "S1: collected none → 2025-03-04<" in preview.text
    save(client, preview)
    sheet = SimpleUploadedFile("sheet.csv", b"Sample,Date extracted\nWell 1,13/03/2025 09:30\n")
    save(client, client.post(page, {"from_sheet": "", "sheet": sheet}))
    evaluated_batch.refresh_from_db()
    run = next(run for run in BatchData.of(evaluated_batch).table.runs if run.name == "S1")
    assert [f"{at:%d %H:%M}" for at in (run.collected, run.prepared)] == ["04 00:00", "13 09:30"]
    assert run.collected.tzinfo and 'value="2025-03-13 09:30"' in client.get(page).text
