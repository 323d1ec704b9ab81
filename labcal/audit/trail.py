"""The one way into the audit trail. Every write happens inside `acting`, which says who acts and why."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

from django.db import connection, transaction
from django.utils import timezone

from labcal.audit import chain, keyring
from labcal.audit.canonical import dumps, moment
from labcal.audit.chain import Head
from labcal.audit.refusal import Refused as Refused

_HEAD_LOCK = int.from_bytes(b"labcal")
_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")
_INSERT = "INSERT INTO audit_event ({}) VALUES ({})".format(
    ", ".join(f'"{name}"' for name in (*chain.FIELDS, "salt", "link")), ", ".join(["%s"] * (len(chain.FIELDS) + 2))
)


class Forbidden(Refused):
    """The user's roles do not give the right."""


class OutsideTrail(RuntimeError):
    """A fault in the program: it tried a write that the trail would not have seen."""


class Actor(NamedTuple):
    user: Any  # an accounts.User, or None for labcal itself
    reason: str
    secret: bytes


_actor: ContextVar[Actor | None] = ContextVar("actor", default=None)


@contextmanager
def acting(user: Any, reason: str = "") -> Iterator[None]:
    """One transaction, in which every write is put down to `user`, or to labcal itself if that is None.

    Only one runs at a time, in all processes, so what a guard reads inside it stays true until it ends. Keep slow work
    outside. An inner one that gives no reason takes the outer one's.
    """
    outer = _actor.get()
    secret = outer.secret if outer else keyring.secret()
    try:
        with transaction.atomic():
            # SQLite needs no more: its transactions are IMMEDIATE, so this one already holds the only write lock.
            if outer is None and connection.vendor == "postgresql":
                with connection.cursor() as cursor:
                    cursor.execute("SELECT pg_advisory_xact_lock(%s)", [_HEAD_LOCK])
            token = _actor.set(Actor(user, storable(reason) or (outer.reason if outer else ""), secret))
            try:
                yield
            finally:
                _actor.reset(token)
    except Refused as refusal:
        if outer is None:  # only now is there no rollback left that would take the record with it
            with acting(user, reason):
                record("refused", getattr(refusal, "subject", ""), cause=str(refusal))
        raise


def actor() -> Actor:
    current = _actor.get()
    if current is None:
        raise OutsideTrail("Write inside `with acting(user, reason):`, so that the trail knows who and why.")
    return current


def is_acting() -> bool:
    return _actor.get() is not None


def head() -> Head:
    with connection.cursor() as cursor:
        cursor.execute("SELECT number, link FROM audit_event ORDER BY number DESC LIMIT 1")
        newest = cursor.fetchone()
    return Head(*newest) if newest else chain.START


def record(action: str, subject: str = "", **details: object) -> Head:
    """Add an event that is not a write to a table: a log-in, a download, a step in the workflow."""
    return append_event(action, subject, details)


def append_event(action: str, subject: str, details: Mapping[str, object], table: str = "", row: int = 0) -> Head:
    user, reason, secret = actor()
    previous, now = head(), timezone.now()
    number = previous.number + 1
    who = (user.pk, user.get_username()) if user else (None, "")
    what = (*who, action, storable(subject), reason, table, row, storable(dumps(details)))
    body = chain.body_of((number, moment(now), *what))
    salt = chain.salt_of(secret, previous.link, body)
    link = chain.link_of(previous.link, chain.leaf_of(salt, body))
    with connection.cursor() as cursor:
        cursor.execute(_INSERT, [number, connection.ops.adapt_datetimefield_value(now), *what, salt, link])
    return Head(number, link)


def storable(text: str) -> str:
    """PostgreSQL refuses NUL in text, and no database takes half a surrogate pair."""
    return _UNSTORABLE.sub("\ufffd", text)
