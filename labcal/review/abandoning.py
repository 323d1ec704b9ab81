"""Giving up an amendment, so that the last approval stands again."""

from labcal.accounts.models import User
from labcal.accounts.rights import Right, require
from labcal.audit.trail import Refused, acting
from labcal.calibrations.affected import note_effect
from labcal.calibrations.batch_data import BatchData
from labcal.calibrations.calculation import load
from labcal.calibrations.changes import change_batch, require_version
from labcal.calibrations.dependents import dependents
from labcal.calibrations.edits import GoBack
from labcal.calibrations.inputs import Records
from labcal.calibrations.models import Standing
from labcal.calibrations.recalculation import await_recalculation
from labcal.review import guards
from labcal.review.models import Answer, Approval, Step
from labcal.review.workflow import take_step
from labcal.runs.models import Batch


def abandon(user: User, batch: Batch, reason: str, *, seen: int | None = None) -> Step:
    """Closes an amendment and leaves the last approval standing. `seen` is the version that the user was shown.

    Its changes are undone by a new version, so they stay in the history.
    """
    with acting(user, reason.strip()):
        require(user, Right.SUBMIT, Right.REVIEW, subject=batch.subject)
        guards.require_status(batch, "abandon an amendment", *guards.UNDER_WAY)
        approval = batch.approvals.select_related("evaluation").last()
        if approval is None:
            raise Refused(f"{batch.number} was never approved, so it has no amendment.", subject=batch.subject)
        reason = guards.required_words(batch, reason, "Say why the amendment is abandoned.")
        require_version(batch, batch.version if seen is None else seen)
        signed = approval.evaluation.batch_version
        if BatchData.of(batch).state != BatchData.of(batch, signed).state:
            if not user.can(Right.SUBMIT):
                raise Refused(
                    "This amendment has changed the batch, and only an analyst can undo that. Ask one to abandon it.",
                    subject=batch.subject,
                )
            change_batch(user, batch, GoBack(signed), f"Amendment abandoned: {reason}")
        for proposal in batch.proposals.filter(answer=None):
            Answer.objects.create(batch=batch, user=user, proposal=proposal, taken=False, text=reason)
        moved = _stand_as_signed(batch, approval)
        step = take_step(user, batch, Step.Action.ABANDONED, reason)
        # What the batch rests on may have changed while it was open.
        note_effect(user, load(batch.pk), Records(), "What it rests on changed during an abandoned amendment")
        if moved:
            others = dependents(BatchData.of(batch), calibration=True)
            await_recalculation(user, others, f"The amendment of {batch.number} was abandoned")
        return step


def _stand_as_signed(batch: Batch, approval: Approval) -> bool:
    """Puts back the signed evaluation, and any mark that it had. Says whether another one stood."""
    standing = Standing.objects.get(batch=batch)
    opened = batch.steps.filter(action=Step.Action.AMENDED).latest("pk")
    then = standing.history.filter(history_date__lte=opened.at).first()
    moved = standing.evaluation_id != approval.evaluation_id
    standing.evaluation, standing.batch_version = approval.evaluation, batch.version
    standing.affected, standing.affected_by_id = then.affected, then.affected_by_id
    standing.problem = standing.awaited = ""
    standing.save()
    return moved
