"""The steps of a batch other than its approval."""

from django.utils import timezone

from labcal.accounts.models import User
from labcal.accounts.rights import Right, require
from labcal.audit.trail import Refused, acting, storable
from labcal.calibrations.batch_data import BatchData
from labcal.calibrations.changes import add_version
from labcal.calibrations.dependents import dependents
from labcal.calibrations.recalculation import await_recalculation
from labcal.review import guards, sources
from labcal.review.models import Step
from labcal.review.notices import announce
from labcal.runs.models import Batch

Status, Action = Batch.Status, Step.Action
WITH_ANALYST = (Status.DRAFT, Status.RETURNED, Status.AMENDING)
_STATUS_AFTER = {
    Action.SUBMITTED: Status.SUBMITTED,
    Action.RETURNED: Status.RETURNED,
    Action.APPROVED: Status.APPROVED,
    Action.AMENDED: Status.AMENDING,
    Action.ABANDONED: Status.APPROVED,
    Action.WITHDRAWN: Status.WITHDRAWN,
}


def submit(user: User, batch: Batch, comment: str = "") -> Step:
    with acting(user, comment.strip() or "Submitted for review"):
        require(user, Right.SUBMIT, subject=batch.subject)
        guards.require_status(batch, "submit it", *WITH_ANALYST)
        if faults := sources.faults(guards.current_evaluation(batch)):
            raise Refused(" ".join(faults), subject=batch.subject)
        guards.require_no_open_proposal(batch)
        return take_step(user, batch, Action.SUBMITTED, storable(comment).strip())


def return_batch(user: User, batch: Batch, comment: str) -> Step:
    with acting(user, comment.strip()):
        require(user, Right.REVIEW, subject=batch.subject)
        guards.require_status(batch, "return it", Status.SUBMITTED)
        comment = guards.required_text(batch, comment, "Tell the analyst what to look at.")
        return take_step(user, batch, Action.RETURNED, comment)


def amend(user: User, batch: Batch, reason: str) -> Step:
    """Opens an approved batch again. Its report stands until a new approval replaces it."""
    with acting(user, reason.strip()):
        require(user, Right.SUBMIT, Right.REVIEW, subject=batch.subject)
        guards.require_status(batch, "amend it", Status.APPROVED)
        reason = guards.required_text(batch, reason, "Give a reason for the amendment. The new report prints it.")
        step = take_step(user, batch, Action.AMENDED, reason)
        await_recalculation(user, [batch], "Amendment opened")
        return step


def withdraw(user: User, batch: Batch, reason: str) -> Step:
    with acting(user, reason.strip()):
        require(user, Right.SUBMIT, subject=batch.subject)
        guards.require_status(batch, "withdraw it", *WITH_ANALYST, Status.SUBMITTED)
        reason = guards.required_text(batch, reason, "Give a reason for withdrawing the batch.")
        if batch.approvals.exists():
            raise Refused(
                f"{batch.number} has been reported, so it cannot be withdrawn. Void the runs that must not stand, "
                "and have the amendment approved. To leave the report as it is, abandon the amendment.",
                subject=batch.subject,
            )
        batch_data = BatchData.of(batch)
        add_version(user, batch, "withdraw", "Withdrawn", reason)
        step = take_step(user, batch, Action.WITHDRAWN, reason)
        others = dependents(batch_data, calibration=batch_data.calibrated_at is not None)
        await_recalculation(user, others, f"{batch.number} was withdrawn")
        return step


def take_step(user: User, batch: Batch, action: Step.Action, text: str = "") -> Step:
    """For this package's own functions, inside `acting` and after their guards."""
    batch.status, batch.status_since = _STATUS_AFTER[action], timezone.now()
    batch.save()
    step = Step.objects.create(batch=batch, action=action, batch_version=batch.version, user=user, text=text)
    announce(step)
    return step
