import pytest

from labcal.accounts.signing import Credentials
from labcal.accounts.users import create_user
from labcal.audit.models import Signature
from labcal.audit.trail import Forbidden, Refused
from labcal.calibrations import edits
from labcal.calibrations.changes import change_batch
from labcal.jobs.models import Job
from labcal.review import queues
from labcal.review.approval import RecordChanged, approve
from labcal.review.manifest import as_seen
from labcal.review.queues import awaiting_review
from labcal.review.remarks import comment, decide, write_deviation
from labcal.review.trail_review import changes_to_review
from labcal.review.workflow import amend, return_batch, submit
from labcal.runs.importing import import_batch, store_upload
from tests.support.audit import PASSWORD, credentials
from tests.support.batches import aromatics, days_work, evaluation_of, peak_table, sign_off, standards

pytestmark = pytest.mark.usefixtures("without_reports")


def signatures(batch):
    return Signature.objects.filter(subject=batch.subject)


@pytest.fixture
def both_roles(db):
    return create_user("both", PASSWORD, ["analyst", "reviewer"], full_name="Analyst and Reviewer")


def test_a_signature_binds_the_evaluations_hash_and_queues_the_report(reviewer, submitted_batch):
    approval = sign_off(reviewer, submitted_batch)
    assert submitted_batch.status == "approved"
    assert approval.signature.contents["evaluation"] == evaluation_of(submitted_batch).sha256
    assert Job.objects.get(name="reports.issue").arguments == {"approval_id": approval.pk}


def test_it_takes_the_signers_own_password(reviewer, reviewer2, submitted_batch):
    seen = as_seen(evaluation_of(submitted_batch))
    for wrong in (Credentials(reviewer.username, "guess"), credentials(reviewer2)):
        with pytest.raises(Refused, match="wrong"):
            approve(reviewer, submitted_batch, wrong, seen)
    assert not signatures(submitted_batch)


def test_only_a_reviewer_approves(analyst, admin, auditor, submitted_batch):
    for user in (analyst, admin, auditor):
        with pytest.raises(Forbidden):
            sign_off(user, submitted_batch)


def test_a_batch_must_be_submitted_first_and_is_approved_once(analyst, reviewer, reviewer2, evaluated_batch):
    with pytest.raises(Refused, match="with the analyst"):
        sign_off(reviewer, evaluated_batch)
    submit(analyst, evaluated_batch)
    sign_off(reviewer, evaluated_batch)
    with pytest.raises(Refused, match="is approved"):
        sign_off(reviewer2, evaluated_batch)


@pytest.mark.parametrize("work", ["import", "change", "submit"])
def test_nobody_approves_their_own_work(analyst, both_roles, import_rows, run_jobs, work):
    batch = import_rows(standards(), days_work(), user=both_roles if work == "import" else analyst)
    if work == "change":
        change_batch(both_roles, batch, edits.Dilute("S1", 2), "Diluted")
        run_jobs()
    submit(both_roles if work == "submit" else analyst, batch)
    assert not queues.awaiting_review(both_roles)
    with pytest.raises(Refused, match="another reviewer"):
        sign_off(both_roles, batch)


def test_a_comment_is_no_change(reviewer, submitted_batch):
    seen = as_seen(evaluation_of(submitted_batch))
    comment(reviewer, submitted_batch, "Looks fine")
    assert approve(reviewer, submitted_batch, credentials(reviewer), seen)


def test_a_record_that_changed_since_the_page_was_opened_is_not_signed(analyst, reviewer, submitted_batch, run_jobs):
    seen = as_seen(evaluation_of(submitted_batch))
    change_batch(analyst, submitted_batch, edits.Dilute("S1", 2), "Diluted")
    with pytest.raises(Refused, match="waiting to be calculated"):
        approve(reviewer, submitted_batch, credentials(reviewer), seen)
    run_jobs()
    with pytest.raises(RecordChanged) as refusal:
        approve(reviewer, submitted_batch, credentials(reviewer), seen)
    assert "S1: dilution 1 → 2" in refusal.value.differences[0] and "2 results differ" in refusal.value.differences[1]
    assert not signatures(submitted_batch)


@pytest.mark.parametrize("seen", ["", "[]", '{"version": "x"}', '{"version": 1e999}'])
def test_a_page_that_does_not_say_what_it_showed_signs_nothing(reviewer, submitted_batch, seen):
    with pytest.raises(RecordChanged):
        approve(reviewer, submitted_batch, credentials(reviewer), seen)


def test_a_rejected_batch_needs_a_deviation_for_each_finding_behind_it(analyst, reviewer, import_rows):
    batch = import_rows(standards(top_benzene=2), days_work(ccv=9))
    submit(analyst, batch)
    findings = [finding for finding in evaluation_of(batch).snapshot.result.findings if finding.needs_deviation]
    assert {finding.check for finding in findings} == {"ical.rsd", "ccv.difference"}
    for finding in findings:
        decide(reviewer, batch, finding.key, accept=True)
        with pytest.raises(Refused, match="written deviation"):
            sign_off(reviewer, batch)
        write_deviation(reviewer, batch, finding.key, "A dirty source", "Screening data only")
    signed = sign_off(reviewer, batch).signature.contents
    assert [(each["cause"], each["effect"]) for each in signed["deviations"]] == [
        ("A dirty source", "Screening data only")
    ] * 2


def test_a_deviation_lapses_when_its_finding_reads_differently(analyst, reviewer, import_rows, run_jobs):
    batch = import_rows(standards(), days_work(ccv=7))
    write_deviation(
        analyst, batch, evaluation_of(batch).snapshot.result.findings[0].key, "Drift", "40 % high is tolerable"
    )
    change_batch(analyst, batch, edits.SetNominal("CCV", "Benzene", 2), "It was made up at 2")
    run_jobs()
    submit(analyst, batch)
    with pytest.raises(Refused, match="written deviation"):
        sign_off(reviewer, batch)


class TestADailyBatch:
    @pytest.fixture(autouse=True)
    def submitted(self, analyst, import_rows):
        self.calibration = import_rows(standards(top_benzene=1.25))
        self.daily = import_rows(days_work("2026-03-09"))
        submit(analyst, self.daily)

    def test_waits_for_its_calibration_to_be_approved(self, reviewer, release):
        with pytest.raises(Refused, match=f"{self.calibration.calibration.number}, must be approved first"):
            sign_off(reviewer, self.daily)
        release(self.calibration)
        assert sign_off(reviewer, self.daily)

    def test_waits_for_an_amendment_of_its_calibration_too(self, analyst, reviewer, release, run_jobs):
        release(self.calibration)
        amend(analyst, self.calibration, "Saturated")
        version = change_batch(analyst, self.calibration, edits.Exclude("Benzene", "CAL-L5"), "Saturated")
        run_jobs()
        assert version in changes_to_review(evaluation_of(self.daily))
        with pytest.raises(Refused, match="as it now stands"):
            sign_off(reviewer, self.daily)

    def test_waits_for_an_import_that_may_hold_a_newer_calibration(self, analyst, reviewer, instrument, release):
        release(self.calibration)
        file = store_upload(analyst, "newer.csv", peak_table(standards("2026-03-05")))
        import_batch(analyst, method=self.daily.method_version.method, instrument=instrument, files=[file])
        with pytest.raises(Refused, match="must be calculated first"):
            sign_off(reviewer, self.daily)

    def test_is_not_signed_on_inputs_that_changed_without_a_recalculation(self, admin, reviewer, instrument, release):
        from labcal.methods.instruments import record_maintenance

        release(self.calibration)
        record_maintenance(admin, instrument, self.daily.started.replace(day=5), "New column", ends_calibration=True)
        with pytest.raises(Refused, match="being recalculated"):
            sign_off(reviewer, self.daily)


class TestASecondApprover:
    @pytest.fixture(autouse=True)
    def signed_once(self, analyst, reviewer, approved_method, import_rows):
        approved_method(aromatics(), second_approver=True)
        self.batch = import_rows(standards(), days_work())
        submit(analyst, self.batch)
        assert sign_off(reviewer, self.batch) is None

    def test_must_be_another_person(self, reviewer, reviewer2):
        with pytest.raises(Refused, match="second approver"):
            sign_off(reviewer, self.batch)
        approval = sign_off(reviewer2, self.batch)
        assert (approval.signature.signer, approval.second_signature.signer) == (reviewer, reviewer2)

    def test_it_leaves_the_first_signers_queue_until_it_needs_them_again(self, analyst, reviewer, reviewer2):
        assert (list(awaiting_review(reviewer)), list(awaiting_review(reviewer2))) == ([], [self.batch])
        return_batch(reviewer2, self.batch, "Check the dilution")
        submit(analyst, self.batch)
        assert list(awaiting_review(reviewer)) == [self.batch]

    def test_the_first_signature_lapses_when_the_batch_goes_round_again(self, analyst, reviewer2):
        return_batch(reviewer2, self.batch, "Check the dilution")
        submit(analyst, self.batch)
        assert sign_off(reviewer2, self.batch) is None


def test_changes_that_cleared_a_failure_come_first_in_the_trail_review(analyst, import_rows, run_jobs):
    batch = import_rows(standards(top_benzene=2), days_work())
    change_batch(analyst, batch, edits.Exclude("Benzene", "CAL-L5"), "Saturated")
    change_batch(analyst, batch, edits.Dilute("S1", 2), "Diluted")
    run_jobs()
    assert [version.number for version in changes_to_review(evaluation_of(batch))] == [2, 3, 1]
