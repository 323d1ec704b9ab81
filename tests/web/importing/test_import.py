import json
from datetime import UTC, datetime
from urllib.parse import parse_qs, urlsplit

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from labcal.methods.models import MethodVersion
from labcal.runs.models import Batch, SourceFile
from tests.support.batches import days_work, evaluation_of, injection, peak_table, result_of, standards
from tests.support.exports import MASSHUNTER
from tests.support.pages import field_of

CLEAN = peak_table(standards(), days_work())
WIDE = (
    "Vial\tKind\tStep\tBenzene\tToluene\tFluorobenzene\n"
    "C1\tStandard\tL1\t2000\t1000\t100000\nS1\t\t\t16000\t4000\t100000"
)


@pytest.fixture
def upload(client, analyst, instrument, method_version):
    """Returns the page that the upload leads to; its `url` is where its form posts."""
    client.force_login(analyst)

    def post(data=None, url=None, **fields):
        fields |= {"method": method_version.method_id, "instrument": instrument.pk}
        if data is not None:
            fields["exports"] = SimpleUploadedFile("monday.csv", data)
        page = client.post(url or reverse("upload"), fields, follow=True)
        page.url = page.redirect_chain[-1][0] if page.redirect_chain else None
        return page

    return post


def confirm(client, url, entries):
    """Presses Import on the preview of these entries."""
    return client.post(url, entries | {"import": "", "shown": field_of(client.post(url, entries), "shown")})


def test_nothing_is_imported_until_the_analyst_has_seen_the_preview(client, upload, run_jobs):
    page = upload(CLEAN)
    assert "5 × Calibration standard" in page.text
    assert not Batch.objects.exists()
    response = confirm(client, page.url, {"name": "Monday"})
    run_jobs()
    batch = Batch.objects.get(name="Monday")
    assert response.url == reverse("batch", args=[batch.pk])
    assert result_of(batch).concentration == pytest.approx(8)


def test_an_ambiguous_date_must_be_answered_and_the_answer_is_remembered(client, upload, instrument):
    page = upload(CLEAN.replace(b"2026-03-02T", b"3/2/2026 "))
    assert "Day first: 3 February 2026" in page.text
    confirm(client, page.url, {"name": ""})
    assert not Batch.objects.exists()
    answered = client.post(page.url, {"answer": "date_order=dmy", "name": "Kept"})
    assert 'value="Kept"' in answered.text
    confirm(client, answered.context["pending"].next_url, {"name": "", "remember": "on"})
    assert Batch.objects.get().started == datetime(2026, 2, 3, 8, tzinfo=UTC)
    assert upload(CLEAN.replace(b"2026-03-02T", b"4/2/2026 ")).context["outlook"].ready


def test_an_ambiguous_number_is_asked_about_before_anything_is_shown(client, upload):
    page = upload(b"run;compound;area\nS1;Benzene;1,234\n")
    assert "Decimal comma: 1,234 is 1.234" in page.text
    assert client.post(page.url, {"answer": "decimal=comma"}).context["reading"].table.peaks[0].area == 1.234


def test_a_missing_level_shows_before_the_import_and_can_be_corrected(client, upload, run_jobs):
    page = upload(CLEAN.replace(b",L5,", b",L9,"))
    assert "no level “L9”" in page.text
    assert confirm(client, page.url, {"name": ""}).status_code == 200
    assert "L9" not in client.post(page.url, {"level-4": "L5"}, headers={"HX-Request": "true"}).text
    confirm(client, page.url, {"name": "", "level-4": "L5"})
    run_jobs()
    assert evaluation_of(Batch.objects.get()).snapshot.result.curves[0].levels == 5


def test_types_and_levels_are_corrected_in_bulk(client, upload):
    page = upload(peak_table(*(injection(name, "sample", "", 1) for name in ("Std a", "Std b", "Well", "Rinse"))))
    bulk = {"apply": "", "bulk-pattern": "std*", "tick": "3", "bulk-type": "calibration", "bulk-level": "\tin turn"}
    assert client.post(page.url, bulk).context["labels"].corrections == {
        "Std a": ("calibration", "L1"), "Std b": ("calibration", "L2"), "Rinse": ("calibration", "L3"),
    }  # fmt: skip
    assert "No run is named like" in client.post(page.url, {"apply": "", "bulk-pattern": "QC*"}).text


def test_a_file_that_was_imported_before_is_recognised(client, upload):
    confirm(client, upload(CLEAN).url, {"name": "First"})
    page = upload(CLEAN)
    assert f'already imported as <a href="{reverse("batch", args=[Batch.objects.get().pk])}"' in page.text
    confirm(client, page.url, {"name": "Second"})
    assert Batch.objects.count() == 1


def test_an_export_of_another_method_is_stopped(upload):
    assert "Is it the right method?" in upload(MASSHUNTER.encode()).context["outlook"].problem


def test_a_file_that_cannot_be_read_gets_one_message_and_its_text_stays_text(upload):
    page = upload(b"run,compound,area\nS1,Benzene,1<b>2\n")
    assert "monday.csv, line 2, column area: &#x27;1&lt;b&gt;2&#x27; is not a number." in page.text


@pytest.mark.parametrize(("data", "message"), [(None, "Choose a file, or paste a table."), (b"", "the file is empty")])
def test_no_file_or_an_empty_one_is_not_stored(upload, data, message):
    assert message in upload(data).text
    assert not SourceFile.objects.exists()


def test_a_pasted_table_is_mapped_and_the_mapping_is_saved_for_the_instrument(client, upload):
    page = upload(pasted=WIDE)
    assert page.url.startswith(reverse("import-columns"))
    uses = ["run", "type", "level", "analyte", "analyte", "standard"]
    chosen = {"shown": page.context["shown"], "shape": "area", "line": "1"} | {
        f"column-{n}": use for n, use in enumerate(uses)
    }
    live = {"HX-Request": "true", "HX-Target": "mapped"}
    assert "2 runs, 3 compounds, 6 peaks" in client.post(page.url, chosen, headers=live).text
    assert "Two columns are set to “Run”" in client.post(page.url, chosen | {"column-1": "run", "use": ""}).text
    confirm(client, client.post(page.url, chosen | {"use": ""}).url, {"name": "", "remember": "on"})
    assert upload(pasted=WIDE.replace("S1", "S2")).context["reading"].formats == ("Mapped columns",)


def test_reinjections_are_read_and_handed_to_the_change_page(upload, evaluated_batch):
    rerun = peak_table(injection("S3", "sample", "2026-03-02T12:00", 2))
    url = urlsplit(upload(rerun, reverse("upload", query={"batch": evaluated_batch.pk, "as": "append"})).url)
    assert url.path == reverse("batch-change", args=[evaluated_batch.pk, "append"])
    assert parse_qs(url.query) == {"files": [str(SourceFile.objects.latest("pk").pk)], "options": ["{}"]}


def test_another_users_upload_and_a_mangled_address_are_turned_away(client, upload, admin):
    url = upload(CLEAN).url
    assert client.get(url.replace("options=%7B%7D", "options=" + json.dumps({"decimal": 3}))).status_code == 400
    assert client.get(url.replace("files=", "files=x")).status_code == 404
    client.force_login(admin)
    assert client.get(url.replace("preview", "columns")).status_code == 404


def test_a_method_is_drafted_from_an_export(client, admin):
    client.force_login(admin)
    asked = client.post(
        reverse("method-from-export"), {"exports": SimpleUploadedFile("q.csv", MASSHUNTER.encode())}, follow=True
    )
    page = client.post(asked.redirect_chain[-1][0], {"answer": "date_order=mdy"})
    assert "reproduced 4 of the 4 results" in page.text
    response = client.post(
        page.context["pending"].next_url, {"create": "", "name": "Tonic", "unit": "mg/L", "criteria": "none"}
    )
    version = MethodVersion.objects.get(status="draft")
    assert response.url == reverse("method-version", args=[version.pk])
    method = version.engine_method()
    assert (method.name, method.date_order, method.levels) == ("Tonic", "mdy", {"A": 1, "B": 5, "C": 20})
    assert method.compound[0].internal_standard == "Quinine-d3"


@pytest.mark.parametrize(("reason", "found"), [("", 8 / 1.1), ("Detector saturated", 8)])
def test_one_reason_excludes_the_standards_that_the_software_left_out(client, upload, run_jobs, reason, found):
    """Benzene's RFs are 1, 1, 1, 1 and 1.5, and the software left out the last."""
    heading, *rows = peak_table(standards(top_benzene=1.5), days_work()).decode().splitlines()
    marked = [f"{row},{row.startswith('CAL-L5') and ',Benzene,' in row}" for row in rows]
    page = upload("\n".join([f"{heading},excluded", *marked, ""]).encode())
    assert "out of its curves: Benzene in CAL-L5." in page.text
    confirm(client, page.url, {"name": "", "exclusion_reason": reason})
    run_jobs()
    batch = Batch.objects.get()
    assert result_of(batch).concentration == pytest.approx(found)
    assert batch.versions.latest("number").reason == (reason or "Imported")
