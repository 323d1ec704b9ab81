"""Notices by e-mail. They are a courtesy: no work waits for one, or fails with one."""

import logging
import threading
from collections.abc import Iterable

from django.conf import settings
from django.core.mail import send_mass_mail
from django.db import transaction

from labcal.accounts.models import User

log = logging.getLogger(__name__)
# How long a request waits for the mail server before it leaves the sending to go on behind it.
PATIENCE_SECONDS = 1


def notify(users: Iterable[User], subject: str, body: str) -> None:
    """Write to each active user who has an address, once the transaction commits, if a mail server is set."""
    if not settings.EMAIL_HOST:
        return
    addresses = sorted({user.email for user in users if user.is_active and user.email})
    title = "labcal: " + " ".join(subject.split())

    def send() -> None:
        try:
            send_mass_mail([(title, body, None, [address]) for address in addresses])
        except Exception as error:
            log.warning("The notice %r could not be sent: %s", title, error)

    def start() -> None:
        sender = threading.Thread(target=send, name="labcal-mail")
        sender.start()
        sender.join(PATIENCE_SECONDS)

    if addresses:
        transaction.on_commit(start, robust=True)
