"""Which workers and schedulers are alive. They say so in the database, since a busy worker cannot answer a ping."""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from typing import Literal

from django.db import Error
from django.utils import timezone

from labcal.jobs.models import Pulse
from labcal.jobs.repeating import Repeating

Role = Literal["worker", "scheduler"]
EVERY_SECONDS = 10


@contextmanager
def announced(role: Role) -> Iterator[None]:
    name = f"{role} {socket.gethostname()[:150]} {os.getpid()}"

    def announce() -> None:
        now = timezone.now()
        Pulse.objects.filter(name__startswith=f"{role} ", at__lt=now - timedelta(days=1)).delete()
        Pulse.objects.update_or_create(name=name, defaults={"at": now})

    try:
        with Repeating(EVERY_SECONDS, announce, at_once=True):
            yield
    finally:
        with suppress(Error):
            Pulse.objects.filter(name=name).delete()


def alive(role: Role) -> int:
    recently = timezone.now() - timedelta(seconds=3 * EVERY_SECONDS)
    return Pulse.objects.filter(name__startswith=f"{role} ", at__gte=recently).count()
