"""Notices by e-mail. No work waits for one or fails with one, and one that cannot be sent is tried again."""

import logging
import smtplib
import threading
from collections.abc import Iterable

from django.conf import settings
from django.core.mail import send_mail
from django.db import connections, transaction
from django.dispatch import Signal

from labcal.accounts.models import User
from labcal.audit.trail import Refused

log = logging.getLogger(__name__)
# How long a request waits for the mail server before it leaves the sending to go on behind it.
PATIENCE_SECONDS = 1

undelivered = Signal()  # with address, title and body; the jobs, which this package cannot import, take it from there


class NotSent(OSError):
    """As an OSError it makes a job wait and try again."""


def notify(users: Iterable[User], subject: str, body: str) -> None:
    """Write to each active user who has an address, once the transaction commits, if a mail server is set."""
    if not settings.EMAIL_HOST:
        return
    addresses = sorted({user.email for user in users if user.is_active and user.email})
    title = "labcal: " + " ".join(subject.split())

    def send_all() -> None:
        for address in addresses:
            try:
                send(address, title, body)
            except (NotSent, Refused) as error:
                log.warning("The notice %r could not be sent: %s", title, error)
                undelivered.send_robust(None, address=address, title=title, body=body)
        connections.close_all()

    def start() -> None:
        sender = threading.Thread(target=send_all, name="labcal-mail")
        sender.start()
        sender.join(PATIENCE_SECONDS)

    if addresses:
        transaction.on_commit(start, robust=True)


def send(address: str, title: str, body: str) -> None:
    """Raises Refused where the server will never take this address, and NotSent where a later try may do."""
    server = f"The mail server {settings.EMAIL_HOST}"
    try:
        send_mail(title, body, None, [address])
    except smtplib.SMTPRecipientsRefused as error:
        if all(code >= 500 for code, _ in error.recipients.values()):
            raise Refused(f"{server} does not take mail for {address}. Correct the user's address.") from None
        raise NotSent(f"{server} does not take mail for {address} at the moment.") from None
    except smtplib.SMTPAuthenticationError:
        raise NotSent(f"{server} refuses the user name or password in EMAIL_URL.") from None
    except smtplib.SMTPSenderRefused:
        raise NotSent(f"{server} refuses mail from {settings.DEFAULT_FROM_EMAIL}. Set LABCAL_EMAIL_FROM.") from None
    except Exception as error:  # whatever else, the notice must not be lost
        raise NotSent(f"{server} cannot be used ({error}). Check EMAIL_URL, and that the server runs.") from None
