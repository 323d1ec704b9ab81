from datetime import UTC, datetime

import pytest

from labcal.audit.trail import Refused
from labcal.calibrations.changes import change_batch
from labcal.calibrations.edits import Exclude, FallBack, GoBack, Relabel, Void
from labcal.calibrations.models import Standing
from labcal.methods.instruments import add_instrument, record_maintenance
from labcal.review import queues
from labcal.review.workflow import withdraw
from labcal.runs.importing import Label
from tests.support.audit import credentials
from tests.support.batches import LEVELS, aromatics, days_work, evaluation_of, injection, result_of, standards

pytestmark = pytest.mark.usefixtures("without_reports")


def problem_of(batch):
    standing = Standing.objects.get(batch=batch)
    assert standing.evaluation is None
    return standing.problem


def test_a_daily_batch_uses_the_latest_calibration_acquired_before_it(import_rows):
    import_rows(standards("2026-03-01", gain=4))
    used = import_rows(standards("2026-03-02", gain=2))
    import_rows(standards("2026-03-20"))
    daily = import_rows(days_work("2026-03-09"))
    assert evaluation_of(daily).calibration == used.calibration
    assert result_of(daily).concentration == pytest.approx(4)  # it reads 8 at an RF of 1
    assert {result.run for result in evaluation_of(daily).snapshot.result.results} == {"CCV", "S1", "S2"}


def test_another_instruments_calibration_is_never_used(admin, import_rows):
    import_rows(standards(), on=add_instrument(admin, "GCMS-2"))
    assert "GCMS-1 had no calibration" in problem_of(import_rows(days_work("2026-03-09")))


def test_a_calibration_imported_late_reaches_the_batches_after_it(import_rows):
    daily = import_rows(days_work("2026-03-09"))
    import_rows(standards("2026-03-02", gain=2))
    assert result_of(daily).concentration == pytest.approx(4)
    import_rows(standards("2026-03-05", gain=4))
    assert result_of(daily).concentration == pytest.approx(2)


def test_a_recalibration_during_a_batch_stops_it(import_rows):
    import_rows(standards("2026-03-02"))
    import_rows(standards("2026-03-10"))
    daily = import_rows(days_work("2026-03-09"), injection("S3", "sample", "2026-03-10T12:00", 2))
    assert "recalibrated" in problem_of(daily)


def test_a_batch_without_an_opening_ccv_runs_on_the_clock_of_the_last_one(approved_method, import_rows):
    approved_method(aromatics(limits={"clock_hours": 12}))
    import_rows(standards("2026-03-02"))
    import_rows(days_work("2026-03-09"))  # its CCV is at 10:00
    later = import_rows(injection("S1", "sample", "2026-03-09T21:00", 8))
    checks = evaluation_of(later).snapshot.result.checks
    assert [(check.value, check.outcome) for check in checks if check.id == "ccv.clock"] == [(11, "pass")]


def test_the_context_holds_none_of_another_batchs_samples(import_rows, evaluated_batch):
    daily = import_rows(injection("X1", "sample", "2026-03-02T13:00", 8))
    assert b"Well 1" not in evaluation_of(daily).snapshot_bytes()
    assert [run.name for run in evaluation_of(daily).snapshot.context.last_ccv.runs] == ["CCV"]


@pytest.mark.parametrize(("ends", "stopped"), [(True, True), (False, False)])
def test_maintenance_ends_a_calibration_only_if_it_says_so(admin, instrument, import_rows, run_jobs, ends, stopped):
    import_rows(standards("2026-03-02"))
    before, after = import_rows(days_work("2026-03-03")), import_rows(days_work("2026-03-09"))
    record_maintenance(admin, instrument, datetime(2026, 3, 5, tzinfo=UTC), "Source cleaned", ends_calibration=ends)
    run_jobs()
    assert evaluation_of(before).verdict == "accepted"
    assert (evaluation_of(after) is None) == stopped
    assert bool(queues.calibrations_in_force().get().ended_at) == stopped


def test_a_version_that_only_changes_limits_keeps_the_calibration(approved_method, import_rows):
    import_rows(standards("2026-03-02"))
    approved_method(aromatics(limits={"ccv_max": 5}, levels=LEVELS | {"CCV": 7}))
    daily = import_rows(days_work("2026-03-09", ccv=5.5))
    assert (evaluation_of(daily).method_version.number, evaluation_of(daily).verdict) == (2, "rejected")


@pytest.mark.parametrize("change", [{"curve": {"model": "linear"}}, {"levels": LEVELS | {"L1": 1.1}}])
def test_a_version_that_would_move_a_curve_ends_the_calibration(approved_method, import_rows, change):
    import_rows(standards("2026-03-02"))
    approved_method(aromatics(**change))
    assert "version 2 changes how" in problem_of(import_rows(days_work("2026-03-09")))


class TestAfterAFailedCalibration:
    @pytest.fixture(autouse=True)
    def history(self, import_rows, release):
        self.good = import_rows(standards("2026-03-02"))
        release(self.good)
        self.failed = import_rows(standards("2026-03-05", gain=2, top_benzene=2))
        self.daily = import_rows(days_work("2026-03-09"))

    def test_the_batch_is_rejected_with_it(self):
        evaluation = evaluation_of(self.daily)
        assert (evaluation.calibration, evaluation.verdict) == (self.failed.calibration, "rejected")

    def test_withdrawing_it_brings_no_older_one_back(self, analyst, run_jobs):
        withdraw(analyst, self.failed, "Failed")
        run_jobs()
        assert "failed and was withdrawn" in problem_of(self.daily)

    def test_mending_it_before_withdrawing_it_brings_none_back_either(self, analyst, run_jobs):
        change_batch(analyst, self.failed, Exclude("Benzene", "CAL-L5"), "Saturated")
        run_jobs()
        withdraw(analyst, self.failed, "Not needed")
        run_jobs()
        assert "failed and was withdrawn" in problem_of(self.daily)

    def test_voiding_its_standards_brings_no_older_one_back(self, analyst, run_jobs):
        change_batch(analyst, self.failed, Void("CAL-L1"), "Bad")
        for level in ("L2", "L3", "L4"):
            change_batch(analyst, self.failed, Void(f"CAL-{level}"), "Bad")
        run_jobs()
        assert evaluation_of(self.daily).calibration == self.failed.calibration

    def test_relabelling_its_last_standard_takes_a_signed_reason(self, analyst, run_jobs):
        *others, last = (Relabel(f"CAL-L{level}", Label("sample")) for level in range(1, 6))
        for edit in others:
            assert change_batch(analyst, self.failed, edit, "No standard").signature is None
        with pytest.raises(Refused, match="password"):
            change_batch(analyst, self.failed, last, "No standard")
        run_jobs()
        assert evaluation_of(self.daily).calibration == self.failed.calibration
        assert change_batch(analyst, self.failed, last, "No standard", credentials=credentials(analyst)).signature
        run_jobs()
        assert evaluation_of(self.daily).calibration == self.good.calibration

    def test_falling_back_takes_a_signed_reason(self, analyst, run_jobs):
        edit = FallBack(self.good.calibration)
        with pytest.raises(Refused, match="password"):
            change_batch(analyst, self.daily, edit, "The stock had evaporated")
        version = change_batch(analyst, self.daily, edit, "The stock had evaporated", credentials=credentials(analyst))
        run_jobs()
        assert version.signature.contents["reason"] == "The stock had evaporated"
        assert result_of(self.daily).concentration == pytest.approx(8)

    def fall_back(self, analyst):
        edit = FallBack(self.good.calibration)
        change_batch(analyst, self.daily, edit, "The stock had evaporated", credentials=credentials(analyst))

    def test_going_back_to_a_fallback_is_signed_too(self, analyst):
        self.fall_back(analyst)
        change_batch(analyst, self.daily, FallBack(None), "The stock was fine")
        with pytest.raises(Refused, match="password"):
            change_batch(analyst, self.daily, GoBack(2), "It was not")
        assert change_batch(analyst, self.daily, GoBack(2), "It was not", credentials=credentials(analyst)).signature

    @pytest.mark.parametrize("mended", [True, False])
    def test_a_fallback_lapses_once_a_later_calibration_passes(self, analyst, import_rows, run_jobs, mended):
        self.fall_back(analyst)
        run_jobs()
        if mended:
            change_batch(analyst, self.failed, Exclude("Benzene", "CAL-L5"), "Saturated")
            run_jobs()
        sound = self.failed if mended else import_rows(standards("2026-03-06", gain=2))
        assert f"{sound.calibration.number} is later and has not failed" in problem_of(self.daily)
        change_batch(analyst, self.daily, FallBack(None), "There is a sound calibration")
        run_jobs()
        assert result_of(self.daily).concentration == pytest.approx(4)


def test_nobody_falls_back_past_a_calibration_that_passed(analyst, import_rows, release):
    older = import_rows(standards("2026-03-02"))
    release(older)
    import_rows(standards("2026-03-05", gain=2))
    daily = import_rows(days_work("2026-03-09"))
    with pytest.raises(Refused, match="only past failed"):
        change_batch(analyst, daily, FallBack(older.calibration), "It fits", credentials=credentials(analyst))


def test_relabelling_a_failed_calibration_with_none_before_it_needs_no_signature(analyst, import_rows):
    only = import_rows(standards(top_benzene=2))
    assert evaluation_of(only).calibration_failed
    for level in range(1, 6):
        assert change_batch(analyst, only, Relabel(f"CAL-L{level}", Label("sample")), "No standard").signature is None
