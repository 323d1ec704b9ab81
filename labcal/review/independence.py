"""Who may approve a batch. Nobody approves their own work, and a lab of two people must still get by."""

from labcal.accounts.models import User
from labcal.accounts.rights import Right
from labcal.calibrations.models import Evaluation
from labcal.engine.phrases import listed
from labcal.review.guards import worked_on
from labcal.review.models import Approval, Step
from labcal.review.trail_review import changes_to_review
from labcal.runs.models import Batch

NOBODY_IS_FREE = (
    "The lab has none who has not worked on it. An administrator can give the role of reviewer to someone else. "
    "Or, if it was never approved, one of you withdraws it and imports it again, and the other reviews it."
)


def conflict(user: User, evaluation: Evaluation) -> str | None:
    """Why this batch is the user's own work.

    A change to a batch that it rests on counts too. Only where no reviewer is free of both is it enough that someone
    else has approved that change, with the batch in which it was made.
    """
    batch = evaluation.batch
    if worked_on(user, batch):
        own = "You imported, changed or submitted this batch, so another reviewer must approve it."
        return own if free_reviewers(batch) else f"{own} {NOBODY_IS_FREE}"
    changes = changes_to_review(evaluation)
    theirs = [each for each in changes if each.user == user]
    if not theirs:
        return None
    where = listed(sorted({Batch.number_of(each.batch_id) for each in theirs}))
    changed = f"You changed {where} while this batch rested on it, so another reviewer must approve it"
    if set(free_reviewers(batch)) - {each.user for each in changes}:
        return f"{changed}."
    if all(Approval.objects.filter(batch=e.batch_id, evaluation__batch_version__gte=e.number).exists() for e in theirs):
        return None
    return f"{changed}, or first approve that change."


def free_reviewers(batch: Batch) -> list[User]:
    """The reviewers who have not worked on the batch."""
    submitters = batch.steps.filter(action=Step.Action.SUBMITTED).values("user")
    reviewers = User.objects.having(Right.REVIEW)
    return list(reviewers.exclude(pk__in=batch.versions.values("user")).exclude(pk__in=submitters))


def is_needed_to_approve(user: User, batch: Batch) -> bool:
    """If this user changed or submitted the batch, too few reviewers would be left to approve it."""
    if not user.can(Right.REVIEW):
        return False
    free = free_reviewers(batch)
    return user in free and len(free) <= 1 + batch.method_version.second_approver
