"""A batch rests on others, so work on those can be work on it."""

import pytest

from labcal.accounts.users import create_user
from labcal.audit.trail import Refused
from labcal.calibrations import edits
from labcal.calibrations.affected import dismiss_effect
from labcal.calibrations.changes import change_batch
from labcal.jobs.models import Job
from labcal.jobs.queue import cancel
from labcal.review import queues
from labcal.review.trail_review import changes_to_review
from labcal.review.workflow import amend, submit
from tests.support.audit import PASSWORD
from tests.support.batches import aromatics, days_work, evaluation_of, injection, sign_off, standards

pytestmark = pytest.mark.usefixtures("without_reports")

TOP_STANDARD = edits.Exclude("Benzene", "CAL-L5")


@pytest.fixture
def both_roles(db):
    return create_user("both", PASSWORD, ["analyst", "reviewer"], full_name="Analyst and Reviewer")


def test_who_refitted_the_calibration_under_a_batch_cannot_approve_it(
    analyst, both_roles, import_rows, release, run_jobs
):
    calibration = import_rows(standards(top_benzene=1.25))
    daily = import_rows(days_work("2026-03-03", ccv=4.1))  # 22 % low, and 18 % without the top standard
    change_batch(both_roles, calibration, TOP_STANDARD, "Saturated")
    run_jobs()
    release(calibration)
    submit(analyst, daily)
    assert not queues.awaiting_review(both_roles)
    with pytest.raises(Refused, match=f"You changed {calibration.number}"):
        sign_off(both_roles, daily)

    later = import_rows(days_work("2026-03-04"))  # it never knew another curve than the approved one
    submit(analyst, later)
    assert list(queues.awaiting_review(both_roles)) == [later] and sign_off(both_roles, later)


def test_nor_do_they_decide_that_a_report_which_they_affected_can_stand(both_roles, import_rows, release, run_jobs):
    calibration, daily = import_rows(standards(top_benzene=1.25)), import_rows(days_work("2026-03-03"))
    release(calibration)
    release(daily)
    amend(both_roles, calibration, "Saturated")
    change_batch(both_roles, calibration, TOP_STANDARD, "Saturated")
    run_jobs()
    with pytest.raises(Refused, match="another reviewer"):
        dismiss_effect(both_roles, daily, "It is only 5 %")


class TestTheBlankIsInAnotherBatch:
    @pytest.fixture(autouse=True)
    def submitted(self, analyst, approved_method, import_rows, release):
        approved_method(aromatics(limits={"blank_max": 50}))
        release(import_rows(standards()))
        self.blanks = import_rows(
            injection("MB", "blank", "2026-03-03T10:00", 2, prep="P1"),
            injection("MB2", "blank", "2026-03-03T10:30", 0, prep="P1"),
        )
        self.samples = import_rows(injection("S1", "sample", "2026-03-04T10:00", 3, prep="P1"))
        submit(analyst, self.samples)

    def test_voiding_it_heads_the_samples_trail_review_and_bars_who_did_it(self, both_roles, run_jobs):
        version = change_batch(both_roles, self.blanks, edits.Void("MB"), "Carry-over")
        run_jobs()
        assert changes_to_review(evaluation_of(self.samples))[0] == version
        assert not queues.awaiting_review(both_roles)
        with pytest.raises(Refused, match=f"You changed {self.blanks.number}"):
            sign_off(both_roles, self.samples)

    def test_the_samples_wait_for_a_change_there_to_be_calculated(self, analyst, reviewer, run_jobs):
        change_batch(analyst, self.blanks, edits.Dilute("MB", 2), "Diluted")
        cancel(analyst, Job.objects.get(subject=self.blanks.subject, status="waiting"))
        run_jobs()
        with pytest.raises(Refused, match=f"{self.blanks.number} shares a preparation batch"):
            sign_off(reviewer, self.samples)
