import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from labcal.runs.models import Batch
from tests.support.batches import result_of
from tests.support.page_forms import Page

# A block for each run. The curve of benzene gives 8 for the sample, which is diluted 20 times.
BLOCKS = "".join(
    f"Probe: {run}\nProbentyp: {kind}\nStufe: {level}\nVerdünnung: {dilution}\nSubstanz;Fläche;S/N\n"
    f"Benzene;{2000 * x};9\nToluene;{1000 * x};9\nFluorobenzene;100000;9\n;12;3\n\n"
    for run, kind, level, dilution, x in (
        *((f"K{n}", "Standard", f"L{n}", 1, x) for n, x in enumerate((1, 2, 5, 10, 20), 1)),
        ("S1", "Probe", "", 20, 8),
    )
)


@pytest.fixture
def upload(client, analyst, instrument, method_version):
    client.force_login(analyst)

    def post(text):
        file = SimpleUploadedFile("export.csv", text.encode())
        fields = {"method": method_version.method_id, "instrument": instrument.pk, "exports": file}
        return Page(client, "", client.post(reverse("upload"), fields, follow=True))

    return post


def test_the_preview_lists_what_was_not_read_and_the_import_keeps_the_dilution(upload, run_jobs):
    page = upload(BLOCKS)
    assert "export.csv: the column S/N" in page.text and "lines 9 (12 3), 19 (12 3)" in page.text
    page.send({"import": ""})
    run_jobs()
    assert result_of(Batch.objects.get()).concentration == pytest.approx(160)


def test_what_the_rows_are_is_asked_and_a_doubt_leads_to_the_mapping(upload):
    page = upload("Areas\nName,North,South\nBenzene,1,2\nToluene,3,4\n")
    assert "is a run or a compound" in page.text
    assert "2 × Sample" in page.send({"answer": "rows=compounds"}).text
    assert "Two columns could be the area" in upload("Sample,Component,Area,Area\nS1,Benzene,1,2\n").text
