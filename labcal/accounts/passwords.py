"""Choosing a password. Only its owner ever does."""

from django.contrib.auth import hashers, password_validation
from django.core.exceptions import ValidationError
from django.utils import timezone

from labcal.accounts.models import PastPassword, User
from labcal.accounts.signing import Credentials, prove
from labcal.audit.trail import Refused, acting

REMEMBERED = 5


class NotUsedBefore:
    def validate(self, password: str, user: User | None = None) -> None:
        if user is None or user.pk is None:
            return
        recent = user.past_passwords.order_by("-pk")[:REMEMBERED]
        if any(hashers.check_password(password, past.password) for past in recent):
            raise ValidationError("You have used this password before.", code="password_used")

    def get_help_text(self) -> str:
        return f"Your password can’t be one of your last {REMEMBERED}."


def checked_hash(user: User, password: str) -> str:
    """The hash of a password that meets the rules. Hashing is slow, so do this before `acting`."""
    try:
        password_validation.validate_password(password, user)
    except ValidationError as error:
        raise Refused(" ".join(error.messages)) from None
    return hashers.make_password(password)


def save_with_password(user: User, hashed: str) -> None:
    """Call it inside `acting`. The user's other sessions end, since each is tied to the old hash."""
    user.password, user.password_set_at = hashed, timezone.now()
    user.save()
    PastPassword.objects.create(user=user, password=hashed)


def change_password(user: User, old: Credentials, new: str) -> None:
    proven = prove(user, old)
    hashed = checked_hash(proven, new)
    with acting(user, "Password changed"):
        user.refresh_from_db()
        if user.password != proven.password:
            raise Refused("Your password has just been changed elsewhere.", subject=user.subject)
        save_with_password(user, hashed)
