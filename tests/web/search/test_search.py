from labcal.methods.lots import add_lot
from labcal.runs.importing import store_upload
from tests.support.batches import injection, standards
from tests.support.pages import links_of, text_of


def test_search_finds_a_sample_a_batch_a_compound_and_a_report(visit, auditor, approved_batch, run_jobs):
    run_jobs()
    report, at = approved_batch.reports.first(), f"/batches/{approved_batch.pk}/"
    expected = {
        "well 2": f"{at}results/?run=S2",
        f"b{approved_batch.pk}": at,
        "tolu": f"{at}calibration/compound/?name=Toluene",
        report.number: f"/reports/{report.pk}/",
    }
    for text, link in expected.items():
        assert link in links_of(visit(auditor, "search", q=text)), text


def test_case_is_overlooked_in_any_alphabet(visit, auditor, import_rows):
    import_rows(standards(), injection("S1", "sample", "2026-03-02T10:00", 3, sample="Скважина (7)"))
    assert "Скважина (7)" in text_of(visit(auditor, "search", q="скважина ("))


def test_wildcards_and_control_characters_are_only_text(visit, auditor, evaluated_batch):
    for text in ("%", "W_ll", "\0x\0y", "9" * 40):
        assert "Nothing found" in text_of(visit(auditor, "search", q=text))


def test_a_sample_is_found_behind_many_newer_ones_whose_names_begin_with_its_own(visit, auditor, import_rows):
    names = ["GW-1", *(f"GW-1{number:02}" for number in range(30))]
    batch = import_rows(standards(), *(injection(name, "sample", "2026-03-02T10:00", 3) for name in names))
    found = [link for link in links_of(visit(auditor, "search", q="gw-1")) if "?run=" in link]
    assert found[0] == f"/batches/{batch.pk}/results/?run=GW-1"


def test_search_finds_a_lot_an_instrument_a_method_and_a_raw_file(visit, analyst, auditor, evaluated_batch):
    lot, file = add_lot(analyst, "Mix 7", None), evaluated_batch.imports.get().files.get().file
    expected = {
        "mix 7": f"/lots/{lot.pk}/",
        "gcms": f"/instruments/{evaluated_batch.instrument_id}/",
        "aroma": f"/methods/{evaluated_batch.method_version.method_id}/",
        "export.csv": f"/raw-files/{file.pk}/",
        file.sha256: f"/raw-files/{file.pk}/",
    }
    for text, link in expected.items():
        assert link in links_of(visit(auditor, "search", q=text)), text
    assert visit(auditor, "raw-file", store_upload(analyst, "never imported.csv", b"a,b").pk).status_code == 404
