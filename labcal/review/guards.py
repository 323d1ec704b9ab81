"""What must hold before a batch moves on. Each gives its reason when it does not."""

from labcal.accounts.models import User
from labcal.audit.trail import Refused, storable
from labcal.calibrations.models import Evaluation, Standing
from labcal.review.models import Proposal, Step
from labcal.runs.models import Batch

UNDER_WAY = (Batch.Status.DRAFT, Batch.Status.RETURNED, Batch.Status.AMENDING, Batch.Status.SUBMITTED)


def require_status(batch: Batch, action: str, *statuses: str) -> None:
    """Reads the batch again: inside `acting`, that status then holds until the transaction ends."""
    batch.refresh_from_db()
    if batch.status not in statuses:
        state = batch.get_status_display().lower()
        raise Refused(f"{batch.number} is {state}, so you cannot {action}.", subject=batch.subject)


def required_text(batch: Batch, text: str, request: str) -> str:
    text = storable(text).strip()
    if not text:
        raise Refused(request, subject=batch.subject)
    return text


def is_words(text: str) -> bool:
    """Whether an assessor could read it as an explanation, which "." or "xx" is not."""
    letters = [letter for letter in text.casefold() if letter.isalpha()]
    return len(letters) >= 4 and len(set(letters)) >= 3


def required_words(batch: Batch, text: str, request: str) -> str:
    text = required_text(batch, text, request)
    if not is_words(text):
        raise Refused(f"{request} “{text}” would tell a reader nothing.", subject=batch.subject)
    return text


def current_evaluation(batch: Batch) -> Evaluation:
    standing = Standing.objects.select_related("evaluation", "batch").filter(batch=batch).first()
    if standing is None or not standing.is_current:
        raise Refused(
            f"{batch.number} is waiting to be calculated. Try again when that is done.", subject=batch.subject
        )
    if standing.evaluation is None:
        raise Refused(f"{batch.number} cannot be evaluated. {standing.problem}", subject=batch.subject)
    return standing.evaluation


def worked_on(user: User, batch: Batch) -> bool:
    """Comments, deviations and decisions on findings are not work on the record."""
    submitted = batch.steps.filter(user=user, action=Step.Action.SUBMITTED)
    return batch.versions.filter(user=user).exists() or submitted.exists()


def require_no_open_proposal(batch: Batch) -> None:
    if proposal := Proposal.objects.filter(batch=batch, answer__isnull=True).first():
        raise Refused(f"Take or decline the reviewer's proposal first: {proposal}.", subject=batch.subject)
