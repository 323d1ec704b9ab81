"""Issuing, revoking and recognising API tokens."""

import secrets
from datetime import timedelta

from django.utils import timezone

from labcal.accounts.models import Token, User
from labcal.accounts.rights import Right, require
from labcal.audit.canonical import digest
from labcal.audit.spot_check import is_as_recorded
from labcal.audit.trail import Refused, acting

PREFIX = "labcal_"  # lets a scanner recognise one that leaked


def issue_token(user: User, name: str, days: int | None) -> str:
    """The secret, which is not kept. It is random enough that a plain hash of it gives nothing away."""
    secret = PREFIX + secrets.token_urlsafe(32)
    with acting(user, "New API token"):
        require(user, Right.VIEW)
        if not name.strip():
            raise Refused("Say what the token is for.", subject=user.subject)
        expires_at = None if days is None else timezone.now() + timedelta(days=days)
        Token.objects.create(user=user, name=name.strip(), secret_hash=digest(secret), expires_at=expires_at)
    return secret


def revoke_token(user: User, token: Token, reason: str = "Revoked") -> None:
    with acting(user, reason):
        if token.user_id != user.pk:
            require(user, Right.MANAGE_USERS, subject=token.subject)
        token.refresh_from_db()
        token.revoked_at = token.revoked_at or timezone.now()
        token.save()


def holder_of(secret: str) -> User | None:
    """Whose token this is, if it still works."""
    if not secret.isascii():
        return None
    live = Token.objects.filter(secret_hash=digest(secret), revoked_at=None, user__is_active=True)
    token = live.select_related("user").first()
    if token is None or token.expired:
        return None
    # Under the trail's lock only when in doubt, since a save in between looks the same as an edit around the trail.
    if not is_as_recorded(token):
        with acting(None):
            if not ((token := live.first()) and is_as_recorded(token)):
                return None
    if token.used_on != timezone.localdate():
        with acting(token.user, "Used"):
            if fresh := live.first():  # or a revocation of this instant would be written over
                fresh.used_on = timezone.localdate()
                fresh.save()
    return token.user
