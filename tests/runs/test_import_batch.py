from datetime import UTC, datetime

import pytest

from labcal.accounts.models import Lab
from labcal.audit.trail import Forbidden, Refused, acting
from labcal.engine.errors import InputError
from labcal.methods.instruments import add_instrument
from labcal.readers import File, read
from labcal.review.workflow import withdraw
from labcal.runs.assembly import in_zone
from labcal.runs.importing import AlreadyImported, Label, import_batch, store_upload
from labcal.runs.models import Batch, Peak, Run
from tests.support.batches import aromatics, days_work, evaluation_of, injection, peak_table, result_of, standards


def test_an_export_becomes_a_batch_with_its_runs_peaks_and_results(evaluated_batch):
    assert (evaluated_batch.runs.count(), Peak.objects.count()) == (8, 24)
    assert evaluation_of(evaluated_batch).verdict == "accepted"
    assert result_of(evaluated_batch).concentration == pytest.approx(8)  # 16,000 / 100,000 · 50 / RF 1
    assert result_of(evaluated_batch, "S2", "Toluene").status == "not_detected"


def test_the_uploaded_bytes_are_kept_as_they_came(evaluated_batch):
    file = evaluated_batch.imports.get().files.get().file
    assert file.stored.read() == peak_table(standards(), days_work())


def test_a_label_from_the_preview_is_a_correction_on_top_of_the_export(import_rows):
    batch = import_rows(standards(), days_work(), labels={"S1": Label("icv", "L4"), "S2": Label("sample")})
    assert batch.versions.get().lines[1:] == ["S1: type Sample → ICV", "S1: level none → L4"]
    assert [run.type for run in batch.imports.get().outline.runs if run.name == "S1"] == ["sample"]
    assert result_of(batch).nominal == 10


def test_a_label_wins_over_the_methods_run_rules(approved_method, import_rows):
    approved_method(aromatics(run=[{"match": "S*", "type": "blank"}]))
    batch = import_rows(standards(), days_work(), labels={"S1": Label("sample")})
    types = {run.name: run.type for run in evaluation_of(batch).snapshot.result.runs}
    assert (types["S1"], types["S2"]) == ("sample", "blank")


def test_another_methods_export_makes_no_batch(import_rows):
    with pytest.raises(InputError, match="None of the export's compounds is in this method: Cortisol"):
        import_rows(["CAL-1,,calibration,L1,2026-03-02T08:00,Cortisol,500,,,,"])
    assert not Batch.objects.exists()


def test_a_file_is_known_again_by_its_hash_whatever_its_name(import_rows, evaluated_batch):
    with pytest.raises(AlreadyImported) as refusal:
        import_rows(standards(), days_work(), name="copy.csv")
    assert refusal.value.batch == evaluated_batch


def test_a_file_that_was_chosen_twice_is_the_same_export(analyst, instrument, method_version):
    files = [store_upload(analyst, name, peak_table(standards())) for name in ("monday.csv", "copy.csv")]
    to = {"method": method_version.method, "instrument": instrument}
    assert import_batch(analyst, files=files, name=" ", **to).name == "monday"
    with pytest.raises(AlreadyImported):
        import_batch(analyst, files=files[:1], **to)


def test_the_file_of_a_withdrawn_batch_can_be_imported_again(admin, analyst, import_rows, evaluated_batch):
    withdraw(analyst, evaluated_batch, "Wrong instrument")
    again = import_rows(standards(), days_work(), on=add_instrument(admin, "GCMS-2"))
    assert evaluation_of(again).verdict == "accepted"


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (injection("CAL-9", "calibration", "2026-03-02T09:00", 50, level="L9"), ["export.csv", "L9"]),
        (["S9,,sample,,2026-03-02T09:00,Benzene,12x4,,,,"], ["export.csv", "line 17", "area", "12x4"]),
    ],
)
def test_a_refused_file_leaves_nothing_behind(import_rows, rows, words):
    with pytest.raises(InputError) as refusal:
        import_rows(standards(), rows)
    assert all(word in str(refusal.value) for word in words)
    assert not (Batch.objects.exists() or Run.objects.exists() or Peak.objects.exists())


def test_a_reintegration_that_comes_as_a_new_batch_says_so(import_rows, evaluated_batch):
    again = import_rows(standards(top_benzene=1.1))
    assert again.versions.get().lines[1:] == [
        f"Already imported in {evaluated_batch.number}, with other responses: CAL-L5",
        f"Already imported in {evaluated_batch.number}, with the same responses: CAL-L1, CAL-L2, CAL-L3, CAL-L4",
    ]


def test_only_an_analyst_imports(import_rows, admin):
    with pytest.raises(Forbidden):
        import_rows(standards(), user=admin)


def test_a_label_for_a_run_that_is_not_there_is_refused(import_rows):
    with pytest.raises(Refused, match="no run called “S7”"):
        import_rows(standards(), labels={"S7": Label("blank")})


def test_times_are_the_labs_and_hours_stay_right_when_the_clocks_change(admin, approved_method, import_rows):
    with acting(admin, "Moved"):
        lab = Lab.current()
        lab.time_zone = "Europe/Berlin"
        lab.save()
    approved_method(aromatics(limits={"clock_hours": 12}))
    batch = import_rows(
        standards("2026-03-28"),
        injection("CCV", "ccv", "2026-03-28T20:00", 5, level="L3"),
        injection("S1", "sample", "2026-03-29T08:30", 8),  # the night was an hour short
    )
    assert batch.runs.get(name="S1").acquired == datetime(2026, 3, 29, 6, 30, tzinfo=UTC)
    checks = evaluation_of(batch).snapshot.result.checks
    assert [(c.value, c.outcome) for c in checks if (c.id, c.run) == ("ccv.clock", "S1")] == [(11.5, "pass")]


@pytest.mark.parametrize(("time", "warned"), [("01:59", False), ("02:00", True), ("02:59", True), ("03:00", False)])
def test_a_time_in_the_hour_that_comes_twice_is_not_guessed_in_silence(time, warned):
    table = read([File("export.csv", peak_table(injection("S1", "sample", f"2026-10-25T{time}", 8)))]).table
    assert any("hour of S1" in warning for warning in in_zone(table, "Europe/Berlin").warnings) == warned


def test_a_path_in_an_uploads_name_is_dropped(analyst):
    assert store_upload(analyst, "C:\\exports\\..\\day\r\n1.csv", b"x").name == "day1.csv"


def test_the_raw_files_and_corrections_give_the_evaluations_peaks_again(import_rows):
    batch = import_rows(standards(), days_work(), labels={"S1": Label("blank")})
    snapshot = evaluation_of(batch).snapshot
    assert snapshot.provenance.peaks.rebuild(lambda ref: peak_table(standards(), days_work())) == snapshot.peaks


def test_a_baseline_at_zero_is_stored(import_file):
    from labcal.runs.tables import table_of

    batch = import_file(b"run,compound,area,start,end,baseline_start,baseline_end\nS,Benzene,5,1,2,0,0\n")
    [peak] = table_of(batch.imports.get()).peaks
    assert (peak.baseline_start, peak.baseline_end) == (0, 0)
