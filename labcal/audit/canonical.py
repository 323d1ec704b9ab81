"""The one spelling of a value as text, so that the same value always has the same hash. No Django."""

import hashlib
import json
from datetime import UTC, date, datetime
from decimal import Decimal
from enum import Enum
from uuid import UUID


def moment(at: datetime) -> str:
    """A time with a zone, in UTC and always of one length, so that the texts sort as the times do."""
    return at.astimezone(UTC).isoformat(timespec="microseconds")


def _spell(value: object) -> object:
    if isinstance(value, datetime):
        return moment(value) if value.tzinfo else value.isoformat()
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, Decimal | UUID):
        return str(value)
    raise TypeError(f"{type(value).__name__} has no canonical form")


_ENCODER = json.JSONEncoder(sort_keys=True, separators=(",", ":"), ensure_ascii=False, allow_nan=False, default=_spell)


def dumps(value: object) -> str:
    """Strict JSON with sorted keys and no spaces."""
    return _ENCODER.encode(value)


def digest(text: str | bytes) -> str:
    """SHA-256, in hexadecimal."""
    return hashlib.sha256(text.encode() if isinstance(text, str) else text).hexdigest()
