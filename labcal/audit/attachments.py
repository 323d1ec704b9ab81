"""Attaching evidence to a record. The caller checks the right, and that the record is still open."""

import re
from typing import Any

from labcal.audit import store
from labcal.audit.models import Attachment
from labcal.audit.trail import Refused, acting, storable

MAX_BYTES = 50 * 1024 * 1024


def attach(user: Any, subject: str, name: str, data: bytes, description: str = "") -> Attachment:
    name = re.sub(r"[\x00-\x1f]", "", re.split(r"[/\\]", name)[-1]).strip()[-255:] or "attachment"
    with acting(user):
        if not data:
            raise Refused(f"{name} is empty.", subject=subject)
        if len(data) > MAX_BYTES:
            raise Refused(f"{name} is larger than the {MAX_BYTES >> 20} MB that an attachment may be.", subject=subject)
        return Attachment.objects.create(
            subject=subject, file=store.put(data), name=storable(name), description=storable(description), user=user
        )
