"""Periodic upkeep. That of the audit trail and of mail is here because they know nothing of jobs."""

from django.contrib.sessions.backends.db import SessionStore
from django.utils import timezone

from labcal.accounts import mail
from labcal.accounts.models import Lab
from labcal.accounts.oversight import verify_trail
from labcal.audit import search
from labcal.audit.checkpoints import checkpoint_if_able
from labcal.jobs.apps import SEND_MAIL
from labcal.jobs.queue import queue
from labcal.jobs.registry import job, periodic
from labcal.jobs.running import Progress

VERIFY = "audit.verify"


@periodic(60)
def anchor_trail() -> None:
    checkpoint_if_able()


@periodic(300)
def prepare_search() -> None:
    """So that a search of the trail finds little left to do."""
    with timezone.override(Lab.current().zone):
        search.catch_up(seconds=15)


@periodic(24 * 3600)
def verify_daily() -> None:
    queue(VERIFY, user=None, subject="trail", title="Verify the audit trail", key=VERIFY, bulk=True)


@periodic(6 * 3600)
def remove_expired_sessions() -> None:
    SessionStore.clear_expired()


@job(VERIFY)
def verify(progress: Progress) -> None:
    verify_trail(progress.user, progress)


@job(SEND_MAIL, long=True)
def send_mail(progress: Progress, letter: dict[str, str]) -> None:
    mail.send(**letter)
