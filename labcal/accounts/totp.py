"""Codes from an authenticator app (RFC 6238), as a second factor at log-in."""

import base64
import hashlib
import hmac
import secrets
import time

from cryptography.fernet import Fernet
from cryptography.hazmat.primitives.hashes import SHA1
from cryptography.hazmat.primitives.twofactor.totp import TOTP
from django.utils import timezone

from labcal.accounts.lockout import LOGGED_IN
from labcal.accounts.models import User
from labcal.audit import keyring
from labcal.audit.models import Event
from labcal.audit.trail import Refused, acting

STEP_SECONDS = 30


def new_secret() -> str:
    """Encrypted with a key from outside the database, which is how it is kept in the session and in the account."""
    return _cipher().encrypt(secrets.token_bytes(20)).decode()


def key_to_type(secret: str) -> str:
    return base64.b32encode(_cipher().decrypt(secret)).decode()


def provisioning_uri(secret: str, user: User) -> str:
    return _generator(secret).get_provisioning_uri(user.username, "labcal")


def unused_step(user: User, code: str) -> int | None:
    """The time step of a code that is right, and later than the last one that the user logged in with."""
    step = _step_of(user.totp_secret, code)
    last = Event.objects.filter(subject=user.subject, action=LOGGED_IN, details__contains='"step"').last()
    return step if step and (last is None or step > last.data["step"]) else None


def turn_on(user: User, secret: str, code: str) -> None:
    """The caller has checked the user's password."""
    with acting(user, "Authenticator app set up"):
        if _step_of(secret, code) is None:
            raise Refused("That is not the app's current code. Check that the phone's clock is right.")
        user.totp_secret, user.totp_since = secret, timezone.now()
        user.save(update_fields=["totp_secret", "totp_since"])


def turn_off(user: User) -> None:
    """The caller has checked the user's password."""
    with acting(user, "Authenticator app removed"):
        user.totp_secret, user.totp_since = "", None
        user.save(update_fields=["totp_secret", "totp_since"])


def _step_of(secret: str, code: str) -> int | None:
    generator, typed, now = _generator(secret), "".join(code.split()).encode(), int(time.time()) // STEP_SECONDS
    steps = (now, now - 1, now + 1)  # clocks drift, and typing takes time
    return next((step for step in steps if hmac.compare_digest(generator.generate(step * STEP_SECONDS), typed)), None)


def _generator(secret: str) -> TOTP:
    return TOTP(_cipher().decrypt(secret), 6, SHA1(), STEP_SECONDS)


def _cipher() -> Fernet:
    key = hashlib.blake2b(key=keyring.secret(), person=b"labcal totp", digest_size=32).digest()
    return Fernet(base64.urlsafe_b64encode(key))
