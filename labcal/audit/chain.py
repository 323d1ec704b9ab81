"""How events are hashed and linked. No Django, so that an auditor's verifier can use it.

    body = the JSON array of an event's FIELDS
    salt = keyed BLAKE2b(previous link + body), under a secret that is kept with the lab's key
    leaf = SHA-256(salt + body)
    link = SHA-256(previous link + leaf)

The salt does two jobs. A leaf gives nothing away without it, so a package can hold other people's events as leaves
alone. And nobody can make it without the secret, so an event that was added straight to the database stands out.
"""

from collections.abc import Sequence
from hashlib import blake2b, sha256
from typing import NamedTuple

import msgspec

FIELDS = ("number", "at", "user_id", "username", "action", "subject", "reason", "table", "row", "details")


class Head(NamedTuple):
    """The end of the chain: the number of the newest event, and its link."""

    number: int
    link: str


START = Head(0, sha256(b"labcal trail 1").hexdigest())


def body_of(values: Sequence[object]) -> bytes:
    """The values are whole numbers, text or None; the time is spelled by `canonical.moment`."""
    return msgspec.json.encode(values)


def salt_of(secret: bytes, previous: str, body: bytes) -> str:
    return blake2b(previous.encode() + body, key=secret, digest_size=16).hexdigest()


def leaf_of(salt: str, body: bytes) -> str:
    return sha256(salt.encode() + body).hexdigest()


def link_of(previous: str, leaf: str) -> str:
    return sha256((previous + leaf).encode()).hexdigest()


def digest_of_rows(rows: Sequence[Sequence[object]]) -> str:
    """What an event holds of the rows that it wrote. Their values are spelled as text, whole numbers or booleans."""
    return sha256(msgspec.json.encode(rows)).hexdigest()
