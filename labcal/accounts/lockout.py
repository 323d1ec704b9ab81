"""Lock-out, by user and never by address: a whole lab may sit behind one proxy.

The count is read from the audit trail. So wrong passwords, codes and signings add up to one count, and nothing can
clear it without leaving an event.
"""

from datetime import datetime, timedelta

from django.conf import settings
from django.utils import timezone

from labcal.accounts.mail import notify
from labcal.accounts.models import User
from labcal.accounts.rights import Right
from labcal.audit.models import Event
from labcal.audit.trail import record

LOGIN_FAILED, CONFIRMATION_FAILED = "log-in failed", "password check failed"
LOGGED_IN, CONFIRMED = "logged in", "identity confirmed"
LOCKED, UNLOCKED = "locked out", "unlocked"
WHILE_LOCKED = "attempt while locked out"
ALARMS = (LOGIN_FAILED, CONFIRMATION_FAILED, LOCKED, WHILE_LOCKED)


def locked_until(subject: str) -> datetime | None:
    last = Event.objects.filter(subject=subject, action__in=(LOCKED, UNLOCKED)).last()
    if last is None or last.action == UNLOCKED:
        return None
    until = last.at + timedelta(minutes=settings.LABCAL_LOCKOUT_MINUTES)
    return until if until > timezone.now() else None


def locked_since(start: datetime) -> dict[int, datetime]:
    """By user ID, the time of each lock-out since `start` that no administrator has lifted."""
    events = Event.objects.filter(action__in=(LOCKED, UNLOCKED), at__gt=start, subject__startswith="user:")
    latest = {int(event.subject.removeprefix("user:")): event for event in events}
    return {pk: event.at for pk, event in latest.items() if event.action == LOCKED}


def locked_now() -> dict[int, datetime]:
    return locked_since(timezone.now() - timedelta(minutes=settings.LABCAL_LOCKOUT_MINUTES))


def note_failure(action: str, subject: str, user: User | None, **details: object) -> None:
    """Record a failure, and lock the account if it is one too many. Call it inside `acting`."""
    record(action, subject, **details)
    failures = (LOGIN_FAILED, CONFIRMATION_FAILED)
    limit = settings.LABCAL_LOCKOUT_FAILURES
    counted = Event.objects.filter(subject=subject, action__in=(*failures, LOGGED_IN, CONFIRMED, LOCKED, UNLOCKED))
    latest = counted.order_by("-number").values_list("action", flat=True)[:limit]
    if sum(action in failures for action in latest) < limit:
        return
    record(LOCKED, subject, failures=limit, minutes=settings.LABCAL_LOCKOUT_MINUTES)
    if user:
        notify(
            [user, *User.objects.having(Right.MANAGE_USERS)],
            f"{user.username} is locked out",
            f"The account {user.username} ({user}) was locked for {settings.LABCAL_LOCKOUT_MINUTES} minutes after "
            f"{limit} failed attempts in a row to log in or sign. The audit trail has their times and addresses.",
        )
