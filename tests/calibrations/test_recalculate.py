import pytest

from labcal.audit.trail import Refused
from labcal.calibrations import calculation, edits
from labcal.calibrations.adoption import adopt_version
from labcal.calibrations.affected import dismiss_effect, hold_against
from labcal.calibrations.changes import change_batch
from labcal.calibrations.inputs import Inputs
from labcal.calibrations.models import Standing
from labcal.calibrations.recalculation import recalculate, request_recalculation
from labcal.jobs.models import Job
from labcal.jobs.queue import cancel, retry
from labcal.methods.instruments import record_maintenance
from labcal.review import queues
from labcal.review.workflow import amend
from tests.support.batches import aromatics, days_work, evaluation_of, injection, result_of, standards

pytestmark = pytest.mark.usefixtures("without_reports")

TOP_STANDARD = edits.Exclude("Benzene", "CAL-L5")


@pytest.fixture
def calibration(import_rows, release):
    batch = import_rows(standards(top_benzene=1.25))  # a mean RF of 1.05, or 1 without the top standard
    release(batch)
    return batch


@pytest.fixture
def reported(calibration, import_rows, release):
    batch = import_rows(days_work("2026-03-03", found=10.5))
    release(batch)
    return batch


@pytest.fixture
def change_calibration(analyst, calibration, run_jobs):
    def run(edit):
        if not calibration.is_open:
            amend(analyst, calibration, "The top standard was saturated")
        version = change_batch(analyst, calibration, edit, "Saturated")
        run_jobs()
        return version

    return run


def test_running_it_again_adds_nothing(evaluated_batch):
    recalculate(None, evaluated_batch.pk, "Again")
    assert evaluated_batch.evaluations.count() == 1


def test_an_open_batch_is_out_of_date_until_it_follows_its_calibration(analyst, calibration, import_rows, run_jobs):
    daily = import_rows(days_work("2026-03-03", found=10.5))
    amend(analyst, calibration, "Saturated")
    change_batch(analyst, calibration, TOP_STANDARD, "Saturated")
    assert not Standing.objects.get(batch=daily).is_current
    run_jobs()
    assert Standing.objects.get(batch=daily).is_current
    found = [each.snapshot.result.results for each in daily.evaluations.all()]
    values = [r.concentration for results in found for r in results if (r.run, r.compound) == ("S1", "Benzene")]
    assert values == pytest.approx([10, 10.5])


def test_an_approved_batch_keeps_its_results_and_is_marked_as_affected(reported, change_calibration):
    signed = evaluation_of(reported)
    change_calibration(TOP_STANDARD)
    assert (evaluation_of(reported), list(queues.affected())) == (signed, [reported])
    assert Standing.objects.get(batch=reported).affected_by.number == 2


def test_the_mark_goes_when_the_change_is_taken_back(reported, change_calibration):
    change_calibration(TOP_STANDARD)
    change_calibration(edits.GoBack(1))
    assert not queues.affected()


def test_a_dismissed_mark_stays_away_until_something_else_changes(reviewer, reported, change_calibration, run_jobs):
    change_calibration(TOP_STANDARD)
    with pytest.raises(Refused, match="Say why"):
        dismiss_effect(reviewer, reported, "")
    dismiss_effect(reviewer, reported, "5 % changes no decision")
    request_recalculation(reviewer, reported)
    run_jobs()
    assert not queues.affected()
    change_calibration(edits.SetNominal("CAL-L4", "Benzene", 11))
    assert list(queues.affected()) == [reported]


def test_only_the_mark_that_was_shown_can_be_dismissed(reviewer, reported, change_calibration):
    change_calibration(TOP_STANDARD)
    shown = Standing.objects.get(batch=reported).affected
    change_calibration(edits.SetNominal("CAL-L1", "Toluene", 2))
    with pytest.raises(Refused, match="since you opened it"):
        dismiss_effect(reviewer, reported, "5 % changes no decision", seen=shown)


def test_a_dismissed_mark_is_not_brought_back_by_what_moves_nothing_further(reviewer, reported, change_calibration):
    change_calibration(TOP_STANDARD)
    dismiss_effect(reviewer, reported, "5 % changes no decision")
    change_calibration(edits.Exclude("Toluene", "CAL-L4"))  # every level has the same RF
    assert not queues.affected()


@pytest.mark.parametrize(("edit", "moves"), [(TOP_STANDARD, True), (edits.Exclude("Toluene", "CAL-L4"), False)])
def test_a_report_whose_check_was_cancelled_is_in_doubt_until_it_is_retried(
    analyst, calibration, reported, run_jobs, edit, moves
):
    amend(analyst, calibration, "Saturated")
    change_batch(analyst, calibration, edit, "Saturated")
    job = Job.objects.get(name="calibrations.evaluate", subject=reported.subject, status="waiting")
    cancel(analyst, job)
    run_jobs()
    assert "was cancelled" in queues.affected().get().standing.affected
    retry(analyst, job)
    run_jobs()
    assert [each.standing.affected for each in queues.affected()] == [
        f"{calibration.number} was changed (version 2)"
    ] * moves


def test_the_search_for_the_batches_that_maintenance_reaches_cannot_be_cancelled(admin, instrument, evaluated_batch):
    record_maintenance(admin, instrument, evaluated_batch.ended, "New column", ends_calibration=True)
    with pytest.raises(Refused, match="cannot be cancelled"):
        cancel(admin, Job.objects.get(status="waiting"))
    assert Job.objects.filter(status="waiting").exists()


def test_a_change_to_a_calibration_that_rescues_a_later_ccv_says_so(import_rows, calibration, change_calibration):
    daily = import_rows(days_work("2026-03-03", ccv=4.1))  # 4.1 / 1.05 is 22 % low, and 4.1 is 18 % low
    version = change_calibration(TOP_STANDARD)
    assert version.after_qc_failure and version.cleared.startswith(daily.number)
    assert evaluation_of(daily).verdict == "accepted"


def test_old_qualifiers_do_not_carry_over(analyst, import_rows, run_jobs):
    batch = import_rows(standards(), days_work(ccv=7))
    assert "R" in result_of(batch).qualifiers
    change_batch(analyst, batch, edits.SetNominal("CCV", "Benzene", 7), "It was made up at 7")
    run_jobs()
    assert result_of(batch).qualifiers == ()


def test_a_change_during_the_calculation_is_not_overwritten(analyst, evaluated_batch, monkeypatch):
    change_batch(analyst, evaluated_batch, edits.Dilute("S1", 2), "First")
    snapshot = Inputs.snapshot

    def interrupted(inputs):
        monkeypatch.undo()
        change_batch(analyst, evaluated_batch, edits.Dilute("S1", 5), "Second")
        return snapshot(inputs)

    monkeypatch.setattr(Inputs, "snapshot", interrupted)
    recalculate(analyst, evaluated_batch.pk, "Version 2")
    assert result_of(evaluated_batch).concentration == pytest.approx(40)


def test_a_version_that_was_replaced_before_its_job_ran_is_evaluated_too(analyst, evaluated_batch, run_jobs):
    for dilution in (2, 5):
        change_batch(analyst, evaluated_batch, edits.Dilute("S1", dilution), "Diluted")
    run_jobs()
    found = {
        (each.batch_version, each.snapshot.provenance.peaks.version): result.concentration
        for each in evaluated_batch.evaluations.all()
        for result in each.snapshot.result.results
        if (result.run, result.compound) == ("S1", "Benzene")
    }
    assert found == pytest.approx({(1, 1): 8, (2, 2): 16, (3, 3): 40})
    assert evaluation_of(evaluated_batch).batch_version == 3


def test_a_new_release_recalculates_without_marking_what_it_does_not_move(reported, monkeypatch):
    monkeypatch.setattr(calculation, "__version__", "99")
    recalculate(None, reported.pk, "Upgraded")
    assert not queues.affected() and reported.evaluations.count() == 1


class TestANewMethodVersion:
    @pytest.fixture(autouse=True)
    def tighter(self, reported, import_rows, approved_method, run_jobs):
        self.open = import_rows(days_work("2026-03-04"))
        self.version = approved_method(aromatics(limits={"ccv_max": 2}))  # the CCVs are 4.8 % low
        run_jobs()

    def test_moves_no_batch_by_itself(self):
        assert evaluation_of(self.open).method_version.number == 1 and not queues.affected()

    def test_moves_open_batches_and_marks_reported_ones_when_asked(self, analyst, reported, run_jobs):
        assert adopt_version(analyst, self.version, "New limits", reported=True) == 3
        run_jobs()
        assert (evaluation_of(self.open).method_version, evaluation_of(self.open).verdict) == (self.version, "rejected")
        assert (evaluation_of(reported).verdict, list(queues.affected())) == ("accepted", [reported])

    def test_does_not_hide_that_a_reports_calibration_changed(self, analyst, reported, change_calibration):
        change_calibration(TOP_STANDARD)
        hold_against(analyst, reported.pk, self.version)
        assert Standing.objects.get(batch=reported).affected_by.method_version.number == 1


class TestOneExtractionInjectedOnTwoDays:
    @pytest.fixture(autouse=True)
    def samples_first(self, approved_method, import_rows):
        approved_method(aromatics(limits={"blank_max": 50}))
        import_rows(standards())
        self.samples = import_rows(injection("S1", "sample", "2026-03-03T10:00", 3, sample="Well 1", prep="P1"))

    def test_a_blank_injected_later_governs_the_samples(self, import_rows):
        import_rows(injection("MB", "blank", "2026-03-04T10:00", 2, prep="P1"))
        assert "B" in result_of(self.samples).qualifiers

    def test_another_extractions_blank_does_not(self, import_rows):
        import_rows(injection("MB", "blank", "2026-03-04T10:00", 2, prep="P2"))
        assert result_of(self.samples).qualifiers == ()

    def test_other_samples_are_counted_but_not_named(self, import_rows):
        import_rows(injection("X1", "sample", "2026-03-04T10:00", 7, sample="Outfall 9", prep="P1"))
        evaluation = evaluation_of(self.samples)
        assert [(each.run.type, each.results) for each in evaluation.snapshot.context.linked] == [("sample", ())]
        assert b"Outfall" not in evaluation.snapshot_bytes()

    def test_a_rerun_takes_over_the_samples_preparation(self, analyst, import_rows):
        change_batch(analyst, self.samples, edits.Prepare({"S1": {"moisture": 20.0}}), "From the drying log")
        rerun = import_rows(injection("S1-RE", "sample", "2026-03-04T10:00", 3, sample="Well 1", prep="P1"))
        assert rerun.samples.get().moisture == 20
        assert rerun.versions.get().lines[1:] == ["S1-RE: % moisture none → 20"]
