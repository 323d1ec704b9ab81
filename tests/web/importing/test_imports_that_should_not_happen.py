import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from labcal.audit.trail import Refused
from labcal.calibrations.changes import change_batch
from labcal.calibrations.edits import Append
from labcal.engine import evaluate
from labcal.methods.models import MethodVersion
from labcal.readers import ReadOptions
from labcal.runs.importing import AlreadyImported, Export, PartlyImported, import_batch, store_upload
from labcal.runs.models import Batch
from labcal.runs.saved_options import saved_options
from tests.support import exports
from tests.support.batches import LEVELS, aromatics, days_work, injection, peak_table, result_of, standards
from tests.support.page_forms import Page, page_for

CLEAN = peak_table(standards(), days_work())
NEXT_DAY = peak_table(injection("S9", "sample", "2026-03-02T15:00", 6))
GERMAN = [
    ["Vial", "Art", "Stufe", "Benzene", "Toluene", "Fluorobenzene"],
    *([f"C{n}", "Eichung", f"L{n}", 2000 * x, 1000 * x, 100000] for n, x in enumerate((1, 2, 5, 10, 20), 1)),
    ["S1", "Brunnen", "", 16000, 4000, 100000],
]
USES = {f"column-{n}": use for n, use in enumerate(["run", "type", "level", "analyte", "analyte", "standard"])}
MEANINGS = {"means-Eichung": "calibration", "means-Brunnen": "sample"}


def workbook(rows):
    return exports.workbook(Areas=rows, Notes=[["Who", "What"], ["AB", "Septum"]])


@pytest.fixture
def upload(client, analyst, instrument, method_version):
    client.force_login(analyst)

    def post(*contents):
        files = [SimpleUploadedFile(f"export{n}", data) for n, data in enumerate(contents)]
        fields = {"method": method_version.method_id, "instrument": instrument.pk, "exports": files}
        return Page(client, "", client.post(reverse("upload"), fields, follow=True))

    return post


@pytest.fixture
def send(analyst, instrument, method_version):
    """As the API and the watched folders import."""

    def run(*contents):
        files = [store_upload(analyst, f"file{n}", data) for n, data in enumerate(contents)]
        return import_batch(analyst, method=method_version.method, instrument=instrument, files=files)

    return run


def mapped(page):
    return page.send(USES).send(MEANINGS | {"use": ""})


@pytest.mark.parametrize(
    "again", [CLEAN.replace(b"\n", b"\r\n"), exports.zipped({"a.csv": CLEAN}), CLEAN.replace(b",", b";")], ids=len
)
def test_an_export_is_known_by_its_injections_however_it_was_saved(upload, send, again):
    first = send(CLEAN)
    assert f"already imported as {first}" in upload(again).send({"import": ""}).text
    with pytest.raises(AlreadyImported):
        send(again)
    assert Batch.objects.count() == 1


def test_beside_another_file_only_the_new_runs_are_imported(upload, send):
    first = send(CLEAN)
    with pytest.raises(PartlyImported, match=first.number):
        send(CLEAN, NEXT_DAY)
    page = upload(CLEAN, NEXT_DAY)
    assert f"8 of these runs were already imported as {first}" in page.text
    page.send({"import": ""})
    assert [run.name for run in Batch.objects.latest("pk").runs.all()] == ["S9"]


def test_another_batchs_export_cannot_be_appended(analyst, send, method_version):
    first, second = send(CLEAN), send(NEXT_DAY)
    export = Export.read([store_upload(analyst, "again.csv", NEXT_DAY + b"\n")], ReadOptions(), method_version)
    with pytest.raises(AlreadyImported, match=second.number):
        change_batch(analyst, first, Append(export), "Reinjected")


def test_a_daily_export_may_repeat_its_standards(send):
    send(CLEAN)
    assert send(peak_table(standards(), days_work("2026-03-03"))).runs.count() == 8


def test_a_mapped_workbook_is_known_again_and_its_words_for_run_types_are_kept(upload, run_jobs):
    page = upload(workbook(GERMAN))
    assert "Say which type of run is meant by “Eichung”, “Brunnen”" in page.send(USES | {"use": ""}).text
    mapped(page).send({"import": ""})
    run_jobs()
    assert result_of(Batch.objects.get()).concentration == pytest.approx(8)
    assert "already imported as" in upload(workbook(GERMAN)).text


def test_a_mapping_is_kept_only_with_its_import_and_one_for_each_layout(upload, instrument):
    mapped(upload(workbook(GERMAN))).send({"import": ""})
    refused = upload(b"Item,Price,Count\nVials,12,3\nSepta,40,2\n").send({"use": ""})
    assert "Is it the right method?" in refused.send({"import": ""}).text
    assert instrument.mappings.count() == 1
    other = b"Flask,Benzene,Toluene,Fluorobenzene\nS5,1234,5678,100000\nS6,4321,8765,100000\n"
    upload(other).send({"use": ""}).send({"import": ""})
    assert instrument.mappings.count() == 2
    for later in (other.replace(b"34,", b"35,"), workbook([GERMAN[0], ["S7", "Brunnen", "", 777, 888, 100000]])):
        assert upload(later).response.context["outlook"].ready


def test_a_calibration_with_few_of_the_methods_compounds_is_asked_about(upload, send, approved_batch):
    rows = [row for row in standards("2026-03-09") if ",Benzene," in row]
    with pytest.raises(Refused, match="1 of the method's 3 compounds"):
        send(peak_table(rows))
    page = upload(peak_table(rows))
    assert f"would replace {approved_batch.calibration.number} (approved)" in page.text
    page = page.send({"import": ""})
    assert "Confirm that this is the right method" in page.text and Batch.objects.count() == 1
    page.send({"import": "", "right_method": "on"})
    assert Batch.objects.latest("pk").versions.get().lines[1].startswith("Confirmed as the right method.")


def test_an_import_is_saved_only_under_the_version_that_its_preview_showed(upload, approved_method):
    page = upload(CLEAN)
    second = approved_method(aromatics(limits={"rsd_max": 5}))
    page = page.send({"import": "", "name": "Monday"})
    assert "version (now 2)" in page.text and not Batch.objects.exists()
    page.send({"import": ""})
    assert Batch.objects.values_list("name", "method_version").get() == ("Monday", second.pk)


def test_a_file_with_several_calibrations_is_split_into_a_batch_for_each(upload, run_jobs):
    days = {"2026-03-02": 1, "2026-03-09": 1.25, "2026-03-16": 2}
    rows = [[f"{day}-{row}" for row in (*standards(day, gain=gain), *days_work(day))] for day, gain in days.items()]
    page = upload(peak_table(*rows))
    assert "there are two calibrations" in page.text and "Import as 3 batches" in page.text
    page.send({"import": "", "name": "March"})
    run_jobs()
    batches = Batch.objects.order_by("pk")
    assert [batch.name for batch in batches] == ["March, part 1", "March, part 2", "March, part 3"]
    found = [result_of(batch, f"{day}-S1").concentration for batch, day in zip(batches, days, strict=True)]
    assert found == pytest.approx([8, 8 / 1.25, 4])
    assert "already imported as" in upload(peak_table(*rows)).text


@pytest.mark.parametrize(("top", "asked"), [(20, []), (25, ["Benzene in CAL-20 is 20 and not 25"])])
def test_standards_without_level_names_are_held_against_the_methods_levels(top, asked):
    rows = [injection(f"CAL-{x}", "calibration", f"2026-03-02T08:{x:02}", x, nominal=x) for x in LEVELS.values()]
    result = evaluate(aromatics(levels=LEVELS | {"L5": top}), exports.table_of(peak_table(*rows)))
    assert [
        each.sentence.split(": ")[1].split(",")[0] for each in result.questions if each.screen == "nominal"
    ] == asked


def test_a_mapping_made_while_drafting_a_method_reads_its_first_batch(admin, analyst, instrument):
    start = page_for(admin, reverse("method-from-export"))
    page = mapped(start.send(exports=SimpleUploadedFile("a.xlsx", workbook(GERMAN))))
    page.send({"name": "Aromaten", "levels": "1 2 5 10 20", "create": ""})
    version = MethodVersion.objects.get(name="Aromaten")
    files = [store_upload(analyst, "b.xlsx", workbook(GERMAN))]
    assert saved_options(instrument, version.method, files).mapping.run_types["Eichung"] == "calibration"
