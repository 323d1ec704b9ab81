"""A reviewer who changed a curve could not approve it, so they propose the change and the analyst decides."""

from labcal.accounts.models import User
from labcal.accounts.rights import Right, require
from labcal.audit.trail import Refused, acting
from labcal.calibrations.batch_data import BatchData
from labcal.calibrations.changes import change_batch
from labcal.calibrations.edits import Exclude, Restore
from labcal.calibrations.impact import Preview
from labcal.review import guards
from labcal.review.models import Answer, Proposal, Step
from labcal.review.workflow import WITH_ANALYST, take_step
from labcal.runs.models import Batch


def propose(user: User, batch: Batch, edit: Exclude | Restore, reason: str) -> Proposal:
    """A batch under review goes back to the analyst with the proposal."""
    require(user, Right.REVIEW, subject=batch.subject)
    Preview(batch, edit, reason)  # refuses what could not be done
    with acting(user, reason.strip()):
        guards.require_status(batch, "propose a change", *WITH_ANALYST, Batch.Status.SUBMITTED)
        text = guards.required_text(batch, reason, "Give a reason for this proposal.")
        what = {"compound": edit.compound or "", "run": edit.run, "restore": isinstance(edit, Restore)}
        if waiting := batch.proposals.filter(answer=None, **what).first():
            if (waiting.user, waiting.text) == (user, text):  # the form was sent again
                return waiting
            raise Refused(
                f"{waiting.user} has already proposed this, and the analyst has yet to answer: “{waiting.text}” "
                "To say more, add a comment to the batch.",
                subject=batch.subject,
            )
        proposal = Proposal.objects.create(batch=batch, user=user, text=text, **what)
        if batch.status == Batch.Status.SUBMITTED:
            take_step(user, batch, Step.Action.RETURNED, f"Proposed: {proposal}. {proposal.text}")
        return proposal


def edit_of(proposal: Proposal) -> Exclude | Restore:
    return (Restore if proposal.restore else Exclude)(proposal.compound or None, proposal.run)


def take(user: User, proposal: Proposal) -> Answer:
    """Makes the change as the analyst's own, with the reviewer's reason."""
    with acting(user):
        _require_unanswered(user, proposal)
        batch = Batch.objects.get(pk=proposal.batch_id)
        edit, now = edit_of(proposal), BatchData.of(batch)
        if edit.apply(now, proposal.text).state != now.state:  # the analyst may have made it by hand already
            change_batch(user, batch, edit, f"{proposal.text} (proposed by {proposal.user})")
        return Answer.objects.create(batch=batch, user=user, proposal=proposal, taken=True)


def decline(user: User, proposal: Proposal, reason: str) -> Answer:
    with acting(user, reason.strip()):
        _require_unanswered(user, proposal)
        text = guards.required_text(proposal.batch, reason, "Tell the reviewer why you decline.")
        return Answer.objects.create(batch=proposal.batch, user=user, proposal=proposal, taken=False, text=text)


def _require_unanswered(user: User, proposal: Proposal) -> None:
    require(user, Right.SUBMIT, subject=proposal.subject)
    guards.require_status(proposal.batch, "answer a proposal", *WITH_ANALYST)
    if Answer.objects.filter(proposal=proposal).exists():
        raise Refused("This proposal has already been answered.", subject=proposal.subject)
