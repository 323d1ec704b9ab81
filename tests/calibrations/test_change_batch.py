import pytest

from labcal.audit.trail import Forbidden, Refused, acting
from labcal.calibrations import edits
from labcal.calibrations.changes import ChangedMeanwhile, Evidence, change_batch
from labcal.calibrations.impact import Preview
from labcal.calibrations.models import Evaluation, Exclusion
from labcal.methods.lots import add_lot
from labcal.readers import ReadOptions
from labcal.runs.importing import AlreadyImported, Export, Label, store_upload
from labcal.runs.models import Batch
from labcal.runs.state import CurveChoice
from tests.support.batches import aromatics, days_work, evaluation_of, injection, peak_table, result_of, standards

pytestmark = pytest.mark.usefixtures("without_reports")


@pytest.fixture
def change(analyst, run_jobs):
    def run(batch, edit, reason="Checked the bench sheet", **options):
        version = change_batch(analyst, batch, edit, reason, **options)
        run_jobs()
        return version

    return run


@pytest.fixture
def export(analyst, method_version):
    def read(*rows):
        return Export.read([store_upload(analyst, "again.csv", peak_table(*rows))], ReadOptions(), method_version)

    return read


@pytest.fixture
def bent(import_rows):
    """Benzene's RFs are 1, 1, 1, 1 and 2: a mean of 1.2 and an RSD of 37 %."""
    return import_rows(standards(top_benzene=2), days_work(found=6))


def test_excluding_a_point_refits_that_curve_alone_and_records_the_failure_it_cleared(bent, change):
    assert result_of(bent).concentration == pytest.approx(5)
    version = change(
        bent, edits.Exclude("Benzene", "CAL-L5"), "Detector saturated", evidence=Evidence("peak.png", b".")
    )
    assert result_of(bent).concentration == pytest.approx(6)
    used = {curve.compound: curve.levels for curve in evaluation_of(bent).snapshot.result.curves}
    assert used == {"Benzene": 4, "Toluene": 5}
    assert [each.questions for each in bent.evaluations.all()] == [0, 1]  # benzene would fail without the exclusion
    assert (version.number, version.lines, version.evidence.name) == (2, ["CAL-L5 excluded from Benzene"], "peak.png")
    assert "RSD" in version.cleared and not version.after_qc_failure
    entry = Exclusion.history.get()
    assert (entry.history_user, entry.history_change_reason) == (version.user, "Detector saturated")


def test_a_bad_injection_is_excluded_from_every_curve_and_restored_to_one(bent, change):
    change(bent, edits.Exclude(None, "CAL-L5"))
    assert change(bent, edits.Restore("Toluene", "CAL-L5")).lines == ["CAL-L5 restored to Toluene"]
    assert [exclusion.compound for exclusion in bent.exclusions.all()] == ["Benzene"]


def test_a_model_is_chosen_for_one_compound(bent, change):
    version = change(bent, edits.ChooseCurve(CurveChoice("Toluene", model="linear", weighting="1/x")))
    assert version.lines == ["Toluene: model average RF → linear", "Toluene: weighting none → 1/x"]
    models = {curve.compound: curve.model for curve in evaluation_of(bent).snapshot.result.curves}
    assert models == {"Benzene": "average_rf", "Toluene": "linear"}


def test_a_model_that_the_method_does_not_permit_is_refused(approved_method, import_rows, change):
    approved_method(aromatics(limits={"models": ["average_rf", "linear"]}))
    with pytest.raises(Refused, match="does not permit"):
        change(import_rows(standards()), edits.ChooseCurve(CurveChoice("Benzene", model="cubic")))


def test_a_corrected_dilution_multiplies_the_result_and_leaves_the_peak(evaluated_batch, change):
    assert change(evaluated_batch, edits.Dilute("S1", 10)).lines == ["S1: dilution 1 → 10"]
    assert (result_of(evaluated_batch).concentration, result_of(evaluated_batch).response) == (pytest.approx(80), 16000)
    assert [entry.dilution for entry in evaluated_batch.runs.get(name="S1").history.all()] == [10, 1]


def test_an_actual_concentration_replaces_the_levels(bent, change):
    change(bent, edits.SetNominal("CAL-L5", "Benzene", 40))
    assert result_of(bent).concentration == pytest.approx(6)


def test_voiding_a_failed_ccv_is_marked_as_made_after_qc_had_failed(import_rows, change):
    batch = import_rows(standards(), days_work(ccv=7))
    version = change(batch, edits.Void("CCV"))
    assert version.after_qc_failure and "Benzene in CCV" in version.cleared
    assert "CCV" not in {result.run for result in evaluation_of(batch).snapshot.result.results}


def test_a_change_after_which_nothing_could_be_evaluated_is_refused(evaluated_batch, change):
    with pytest.raises(Refused, match="could not be evaluated"):
        change(evaluated_batch, edits.Relabel("S1", Label("calibration")))


def test_reinjections_are_appended_from_an_export_of_the_whole_sequence(evaluated_batch, change, export):
    rerun = injection("S1-RE", "sample", "2026-03-02T12:00", 9, sample="Well 1")
    version = change(evaluated_batch, edits.Append(export(standards(), days_work(), rerun)))
    assert version.lines == ["Added S1-RE from again.csv"]
    assert result_of(evaluated_batch, "S1-RE").concentration == pytest.approx(9)


def test_appending_cannot_slip_in_other_responses(evaluated_batch, change, export):
    with pytest.raises(Refused, match="already has a run called S1"):
        change(evaluated_batch, edits.Append(export(days_work(found=9))))


def test_a_reintegration_supersedes_responses_and_keeps_corrections(evaluated_batch, change, export):
    change(evaluated_batch, edits.Dilute("S1", 10))
    version = change(evaluated_batch, edits.Supersede(export(days_work(found=9))))
    assert "S1: area of Benzene 16000 → 18000" in version.lines
    assert result_of(evaluated_batch).concentration == pytest.approx(90)
    assert evaluated_batch.imports.first().peaks.get(run="S1", compound="Benzene").area == 16000


def test_superseding_with_another_days_export_says_so_first(import_rows, evaluated_batch, change, export):
    tuesday = import_rows(days_work("2026-03-03", found=9))
    lines = change(evaluated_batch, edits.Supersede(export(days_work("2026-03-03", found=9)))).lines
    assert lines[0] == f"Already imported in {tuesday.number}, with the same responses: CCV, S1, S2"
    assert lines[2:4] == [
        "Not the same injections, by their times: CCV, S1, S2",
        "CCV: acquired 2026-03-02 10:00:00 → 2026-03-03 10:00:00",
    ]


def test_an_export_appended_by_mistake_can_be_imported_after_going_back(import_rows, evaluated_batch, change, export):
    rows = injection("X1", "sample", "2026-03-03T12:00", 9)
    change(evaluated_batch, edits.Append(export(rows)))
    with pytest.raises(AlreadyImported):
        import_rows(rows)
    change(evaluated_batch, edits.GoBack(1))
    assert result_of(import_rows(rows), "X1").concentration == pytest.approx(9)


def test_a_superseded_export_makes_no_second_batch(import_rows, evaluated_batch, change, export):
    change(evaluated_batch, edits.Supersede(export(standards(), days_work(found=9))))
    with pytest.raises(AlreadyImported):
        import_rows(standards(), days_work())


def test_going_back_is_a_new_version_with_exactly_the_old_results(admin, bent, change, export):
    first = evaluation_of(bent)
    change(bent, edits.Exclude("Benzene", "CAL-L5"))
    change(bent, edits.Supersede(export(days_work(found=9), injection("S9", "sample", "2026-03-02T12:00", 1))))
    change(bent, edits.Prepare({"S1": {"prep_batch": "P1", "moisture": 20.0}}))
    change(bent, edits.UseLots((add_lot(admin, "A-1", None).pk,)))
    assert change(bent, edits.GoBack(1)).number == 6
    assert evaluation_of(bent).snapshot.result == first.snapshot.result
    assert (bent.evaluations.count(), bent.runs.count(), bent.exclusions.count(), bent.lot_uses.count()) == (6, 8, 0, 0)


@pytest.mark.parametrize(
    ("edit", "reason", "words"),
    [
        (edits.Dilute("S1", 2), "  ", "reason"),
        (edits.Dilute("S1", 0), "Why", "above zero"),
        (edits.Dilute("S1", float("nan")), "Why", "above zero"),
        (edits.Dilute("S1", 1), "Why", "nothing to change"),
        (edits.Dilute("S7", 2), "Why", "no run called"),
        (edits.Exclude("Benzene", "S1"), "Why", "not a standard"),
        (edits.Exclude("Xylene", "CAL-L1"), "Why", "no compound called"),
        (edits.Prepare({"S1": {"moisture": 100.0}}), "Why", "below 100"),
        (edits.Prepare({"S1": {"dilution": 2.0}}), "Why", "not part of"),
        (edits.GoBack(1), "Why", "no earlier version"),
    ],
)
def test_a_refused_change_saves_nothing(evaluated_batch, change, edit, reason, words):
    with pytest.raises(Refused, match=words):
        change(evaluated_batch, edit, reason)
    assert evaluated_batch.versions.count() == 1


def test_a_reviewer_changes_nothing(reviewer, evaluated_batch):
    with pytest.raises(Forbidden):
        change_batch(reviewer, evaluated_batch, edits.Dilute("S1", 2), "Looks diluted")


def test_the_second_of_two_editors_is_told_and_loses_nothing(evaluated_batch, change):
    other_window = Batch.objects.get(pk=evaluated_batch.pk)
    change(evaluated_batch, edits.Dilute("S1", 2))
    with pytest.raises(ChangedMeanwhile, match="S1: dilution 1 → 2"):
        change(other_window, edits.Dilute("S2", 5))
    change(other_window, edits.Dilute("S2", 5))
    assert [run.dilution for run in evaluated_batch.runs.filter(type="sample")] == [2, 5]


def test_a_preview_shows_the_effect_on_other_batches_reported_first_and_saves_nothing(analyst, import_rows, release):
    from labcal.review.workflow import amend

    calibration = import_rows(standards(top_benzene=1.25))  # a mean RF of 1.05
    release(calibration)
    reported = import_rows(days_work("2026-03-03", found=10.5))
    release(reported)
    waiting = import_rows(days_work("2026-03-04"))
    amend(analyst, calibration, "The top standard was saturated")
    stored = Evaluation.objects.count()

    preview = Preview(calibration, edits.Exclude("Benzene", "CAL-L5"))
    assert list(preview.others()) == [reported, waiting]
    move = preview.impact_on(preview.others()[0]).comparison.moves[0]
    assert (move.before.concentration, move.after.concentration) == pytest.approx((10, 10.5))
    assert Evaluation.objects.count() == stored


def test_an_approved_batch_is_closed_to_functions_and_to_its_models(analyst, approved_batch, change, export):
    for edit in (edits.Dilute("S1", 2), edits.Supersede(export(days_work(found=9)))):
        with pytest.raises(Refused, match="approved and cannot change"):
            change(approved_batch, edit)
    run, standing = approved_batch.runs.first(), evaluation_of(approved_batch).standing
    run.dilution, standing.evaluation, approved_batch.status = 2, None, Batch.Status.DRAFT
    exclusion = Exclusion(batch=approved_batch, compound="Benzene", run="CAL-L1", reason="Late")
    for write in (run.save, run.delete, standing.save, approved_batch.save, exclusion.save):
        with pytest.raises(Refused, match="approved and cannot change"), acting(analyst, "Around the front door"):
            write()
