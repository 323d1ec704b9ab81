import pytest

from labcal.audit.trail import Forbidden, Refused
from labcal.calibrations import edits
from labcal.calibrations.changes import change_batch
from labcal.review import proposals, queues
from labcal.review.remarks import Responses, comment, decide
from labcal.review.workflow import amend, return_batch, submit, withdraw
from tests.support.batches import days_work, evaluation_of, result_of, sign_off, standards

pytestmark = pytest.mark.usefixtures("without_reports")


def test_a_returned_batch_goes_back_to_the_analysts_queue_with_its_comment(reviewer, submitted_batch):
    assert list(queues.awaiting_review(reviewer)) == [submitted_batch]
    with pytest.raises(Refused, match="Tell the analyst"):
        return_batch(reviewer, submitted_batch, " ")
    step = return_batch(reviewer, submitted_batch, "Check S1's dilution")
    assert (step.text, list(queues.with_analysts())) == ("Check S1's dilution", [submitted_batch])
    assert not queues.awaiting_review(reviewer)


def test_a_batch_that_cannot_be_evaluated_cannot_be_submitted(analyst, import_rows):
    with pytest.raises(Refused, match="had no calibration"):
        submit(analyst, import_rows(days_work()))


def test_an_auditor_only_reads(auditor, submitted_batch):
    for action in (comment, submit, return_batch, amend, withdraw):
        with pytest.raises(Forbidden):
            action(auditor, submitted_batch, "Hello")


def test_a_finding_sent_back_returns_the_batch_until_it_is_submitted_again(analyst, reviewer, import_rows):
    batch = import_rows(standards(), days_work(ccv=7))
    submit(analyst, batch)
    key = evaluation_of(batch).snapshot.result.findings[0].key
    decide(reviewer, batch, key, accept=False, text="Rerun the CCV")
    assert batch.status == "returned" and not Responses.to(evaluation_of(batch)).decisions[key].accepted
    submit(analyst, batch, "No extract is left")
    assert not Responses.to(evaluation_of(batch)).decisions


def test_a_decision_on_a_finding_that_has_since_changed_is_refused(analyst, reviewer, import_rows, run_jobs):
    batch = import_rows(standards(), days_work(ccv=7))
    submit(analyst, batch)
    shown = evaluation_of(batch)
    change_batch(analyst, batch, edits.SetNominal("CCV", "Benzene", 2), "It was made up at 2")
    run_jobs()
    with pytest.raises(Refused, match="changed since"):
        decide(reviewer, batch, shown.snapshot.result.findings[0].key, accept=True, seen=shown.pk)


def test_an_amendment_takes_new_signatures_and_names_what_it_replaces(analyst, approved_batch, release, run_jobs):
    first = approved_batch.approvals.get()
    amend(analyst, approved_batch, "S1 was diluted twofold")
    change_batch(analyst, approved_batch, edits.Dilute("S1", 2), "From the bench sheet")
    run_jobs()
    second = release(approved_batch)
    assert (second.replaces, second.amendment_reason) == (first, "S1 was diluted twofold")
    assert (first.evaluation.batch_version, second.evaluation.batch_version) == (1, 2)
    assert result_of(approved_batch).concentration == pytest.approx(16)


def test_withdrawing_is_a_version_and_closes_the_batch(analyst, evaluated_batch):
    withdraw(analyst, evaluated_batch, "Wrong method")
    assert (evaluated_batch.versions.last().number, evaluated_batch.versions.last().reason) == (2, "Wrong method")
    with pytest.raises(Refused, match="withdrawn"):
        change_batch(analyst, evaluated_batch, edits.Dilute("S1", 2), "Late")


def test_a_reported_batch_cannot_be_withdrawn(analyst, approved_batch):
    amend(analyst, approved_batch, "To withdraw it")
    with pytest.raises(Refused, match="has been reported"):
        withdraw(analyst, approved_batch, "Embarrassing")


def test_reviewers_hear_of_a_submission_and_the_analyst_of_a_return(
    analyst, reviewer, evaluated_batch, settings, mailoutbox, django_capture_on_commit_callbacks
):
    settings.EMAIL_HOST = "localhost"
    with django_capture_on_commit_callbacks(execute=True):
        submit(analyst, evaluated_batch)
        return_batch(reviewer, evaluated_batch, "Check S1")
    assert [message.to for message in mailoutbox] == [[reviewer.email], [analyst.email]]
    assert "Check S1" in mailoutbox[1].body


class TestAReviewersProposal:
    @pytest.fixture(autouse=True)
    def proposed(self, reviewer, submitted_batch):
        self.batch = submitted_batch
        self.proposal = proposals.propose(reviewer, self.batch, edits.Exclude("Benzene", "CAL-L1"), "Noisy peak")

    def test_changes_nothing_and_must_be_answered(self, analyst):
        assert (self.batch.status, self.batch.version) == ("returned", 1)
        with pytest.raises(Refused, match="Exclude CAL-L1 from Benzene"):
            submit(analyst, self.batch)

    def test_once_taken_is_the_analysts_change_so_the_reviewer_can_approve(self, analyst, reviewer, run_jobs):
        proposals.take(analyst, self.proposal)
        run_jobs()
        submit(analyst, self.batch)
        assert self.batch.exclusions.get().reason == f"Noisy peak (proposed by {reviewer})"
        assert sign_off(reviewer, self.batch)

    def test_is_answered_once(self, analyst):
        proposals.decline(analyst, self.proposal, "The peak is sound")
        with pytest.raises(Refused, match="already been answered"):
            proposals.take(analyst, self.proposal)
