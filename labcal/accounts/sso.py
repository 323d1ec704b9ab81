"""Accounts that are opened through the lab's identity provider. An identity is the issuer and its ID for the person.

Only the owner of an account binds it to an identity. Names and e-mail addresses are never matched: whoever can edit
those, here or at the provider, could otherwise take an account over.
"""

import time

from django.contrib.auth.hashers import make_password
from django.http import HttpRequest
from django.utils import timezone

from labcal.accounts import lockout
from labcal.accounts.models import User
from labcal.accounts.signing import FRESH_SSO, account_fault, locked_message, origin
from labcal.audit.trail import Refused, acting, record

CLOCK_DRIFT_SECONDS = 30


def bind(user: User, identity: str) -> None:
    """The provider takes the place of the password and the authenticator app. The caller has checked who this is."""
    with acting(user, "Switched to single sign-on"):
        if User.objects.filter(sso_identity=identity).exclude(pk=user.pk).exists():
            raise Refused("That single sign-on identity belongs to another labcal account.", subject=user.subject)
        user.refresh_from_db()
        user.sso_identity, user.password, user.password_set_at = identity, make_password(None), timezone.now()
        user.totp_secret, user.totp_since = "", None
        user.save()


def authenticate(identity: str, request: HttpRequest) -> User:
    user = User.objects.filter(sso_identity=identity, is_active=True).first()
    with acting(user):
        if user is None:
            raise Refused(
                "No active labcal account belongs to this identity. Use your invitation link, or log in with your "
                "password and switch to single sign-on on your account page."
            )
        if until := lockout.locked_until(user.subject):
            raise Refused(locked_message(until), subject=user.subject)
        if fault := account_fault(user):
            raise Refused(fault, subject=user.subject)
        record(lockout.LOGGED_IN, user.subject, by="single sign-on", **origin(request))
    return user


def allow_one_signing(user: User, identity: str, logged_in_at: object, asked_at: float, request: HttpRequest) -> None:
    """Only if the provider says that this user logged in anew after labcal asked it to."""
    with acting(user):
        if identity == user.sso_identity:
            if not isinstance(logged_in_at, int | float) or logged_in_at < asked_at - CLOCK_DRIFT_SECONDS:
                raise Refused(
                    "The identity provider did not ask you to log in again, so this cannot stand for a signature.",
                    subject=user.subject,
                )
            request.session[FRESH_SSO] = time.time()
            return
        cause = "another person's single sign-on"
        lockout.note_failure(lockout.CONFIRMATION_FAILED, user.subject, user, cause=cause, **origin(request))
    raise Refused("You logged in at the identity provider as someone else.")
