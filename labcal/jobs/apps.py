from typing import Any
from uuid import uuid4

from django.apps import AppConfig

SEND_MAIL = "accounts.mail"


class JobsConfig(AppConfig):
    name = "labcal.jobs"

    def ready(self) -> None:
        from labcal.accounts.mail import undelivered

        undelivered.connect(_send_later)


def _send_later(address: str, title: str, body: str, **_: Any) -> None:
    from labcal.jobs.queue import queue

    letter = {"address": address, "title": title, "body": body}
    # A key of its own, or a later notice would count as having taken over its work.
    queue(SEND_MAIL, user=None, title=f"Send “{title}”", key=f"mail:{uuid4().hex}", bulk=True, letter=letter)
