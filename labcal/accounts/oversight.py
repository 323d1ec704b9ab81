"""Keeping watch over the trail: verifying it, and recording that someone has reviewed it."""

from datetime import date

from django.db.models import QuerySet
from django.utils import timezone

from labcal.accounts.mail import notify
from labcal.accounts.models import User
from labcal.accounts.rights import Right, require
from labcal.accounts.signing import Credentials, confirm
from labcal.audit.checkpoints import checkpoint_if_able
from labcal.audit.models import Event
from labcal.audit.progress import Progress, unwatched
from labcal.audit.signatures import Meaning, sign
from labcal.audit.trail import Refused, acting, head, record
from labcal.audit.verification import Verification, verify

SUBJECT = "trail"
VERIFIED, FAILED, REVIEWED = "trail verified", "trail failed verification", "trail reviewed"


def verify_trail(user: User | None, progress: Progress = unwatched) -> Verification:
    """Verify, put the outcome in the trail, and tell the administrators and reviewers if it is bad."""
    if user is not None:
        require(user, Right.VIEW)
    found = verify(progress)
    with acting(user):
        record(
            VERIFIED if found.sound else FAILED,
            SUBJECT,
            events=found.events,
            checkpoints=found.checkpoints,
            signatures=found.signatures,
            files=found.files,
            problem_count=found.problem_count or None,
            problems=[str(problem) for problem in found.problems],
            notes=found.notes,
        )
        if not found.sound:
            watchers = [*User.objects.having(Right.MANAGE_USERS), *User.objects.having(Right.REVIEW)]
            notify(watchers, "The audit trail failed verification", found.summary())
    checkpoint_if_able()
    return found


def verifications() -> QuerySet[Event]:
    return Event.objects.filter(subject=SUBJECT, action__in=(VERIFIED, FAILED)).order_by("-number")


def last_verification() -> Event | None:
    return verifications().first()


def reviews() -> QuerySet[Event]:
    return Event.objects.filter(subject=SUBJECT, action=REVIEWED).order_by("-number")


def record_review(user: User, credentials: Credentials, first_day: date, last_day: date, findings: str) -> None:
    """A signed, periodic review of the lab-wide trail. That of one batch is part of its approval."""
    require(user, Right.REVIEW, Right.MANAGE_LAB, subject=SUBJECT)
    confirm(user, credentials)
    with acting(user):
        if not first_day <= last_day <= timezone.localdate():
            raise Refused("The period must run forwards, and end today at the latest.", subject=SUBJECT)
        if not findings.strip():
            raise Refused("Say what you found, even if it was nothing.", subject=SUBJECT)
        review = {"first_day": first_day, "last_day": last_day, "findings": findings}
        sign(user, Meaning.REVIEW, SUBJECT, {"format": "labcal trail review 1", "head": head()._asdict(), **review})
        record(REVIEWED, SUBJECT, **review)
