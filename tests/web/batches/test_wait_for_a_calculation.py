from django.urls import reverse

from labcal.runs.importing import import_batch, store_upload
from labcal.web.batches import review
from tests.support.batches import peak_table, standards


def test_a_page_whose_calculation_ends_while_it_is_drawn_loads_again(
    client, analyst, instrument, method_version, run_jobs, monkeypatch
):
    file = store_upload(analyst, "a.csv", peak_table(standards()))
    batch = import_batch(analyst, method=method_version.method, instrument=instrument, files=[file])
    show, address, poll = review.show, reverse("batch", args=[batch.pk]), reverse("job-progress")
    monkeypatch.setattr(review, "show", lambda *arguments: (run_jobs(), show(*arguments))[1])
    client.force_login(analyst)

    early = client.get(address).text
    assert "Submit for review" not in early and poll in early
    assert client.get(poll, {"subject": batch.subject}).headers["HX-Refresh"] == "true"
    again = client.get(address).text
    assert "Submit for review" in again and poll not in again
