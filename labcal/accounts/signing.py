"""Proving who someone is: at log-in, and afresh at every signing."""

import math
import time
from dataclasses import dataclass, field
from datetime import datetime

from django.contrib.auth.hashers import make_password
from django.http import HttpRequest
from django.utils import timezone
from django.utils.crypto import salted_hmac

from labcal.accounts import lockout, resets, totp
from labcal.accounts.models import User
from labcal.audit.spot_check import is_as_recorded
from labcal.audit.trail import OutsideTrail, Refused, acting, is_acting, record, storable

# The session's note of a log-in that the identity provider has just repeated, and how long it is good for.
FRESH_SSO, FRESH_SSO_SECONDS = "sso_confirmed_at", 300
ACCOUNT_DIFFERS = "account differs from the trail"


@dataclass(frozen=True)
class Credentials:
    username: str
    password: str = field(repr=False)
    code: str = field(default="", repr=False)  # from an authenticator app; asked for at log-in
    request: HttpRequest | None = None


def authenticate(credentials: Credentials) -> User:
    """The user whom these credentials belong to. The refusal is the same whether or not the name exists."""
    name = storable(credentials.username).strip().lower()
    user = User.objects.filter(username=name).first()
    if user is None:
        make_password(credentials.password)  # take as long as a real check does
        # Not the name itself: people type their password into that box.
        subject, fault = f"unknown:{salted_hmac('labcal.name', name).hexdigest()[:12]}", "unknown user name"
    else:
        subject, fault = user.subject, _password_fault(user, credentials.password)
    with acting(None):
        proof: dict[str, object] = {}
        if user and not fault and user.totp_secret:
            proof["step"] = totp.unused_step(user, credentials.code)
            fault = "" if proof["step"] else "wrong or used authenticator code"
        refusal = _settle(lockout.LOGIN_FAILED, subject, user, fault, credentials)
        if user and not refusal:
            with acting(user):
                record(lockout.LOGGED_IN, subject, **proof, **origin(credentials.request))
            return user
    raise Refused(refusal)


def confirm(user: User, credentials: Credentials) -> None:
    """Refuse unless these are the user's own credentials, and the user may sign. Call it before `acting`."""
    current = prove(user, credentials)
    if current.password_expired or current.link_from:
        with acting(user):
            if current.link_from:
                raise Refused(
                    f"Your password was set through a link from {current.link_from}. Before you can sign, a reviewer "
                    "or administrator other than them must confirm that it was you who used it. "
                    + resets.way_out(current, current.link_from.pk),
                    subject=user.subject,
                )
            raise Refused("Your password has expired. Choose a new one, and then sign.", subject=user.subject)


def prove(user: User, credentials: Credentials) -> User:
    """Check that the person at the keyboard is the user, and give the account as it is now."""
    if is_acting():
        raise OutsideTrail("Check credentials before `acting`: its rollback would forget a failed attempt.")
    current = User.objects.get(pk=user.pk)
    by_sso = bool(current.sso_identity) and not credentials.password
    if by_sso and not _take_fresh_sso(credentials.request):
        with acting(user):
            raise Refused("Confirm who you are with single sign-on first, and then sign.", subject=user.subject)
    if not by_sso and not credentials.password:
        raise Refused("Enter your password.")
    if credentials.username.strip().lower() != current.username:
        fault = "not the user name of the person logged in"
    elif by_sso:
        fault = "" if current.is_active else "account deactivated"
    else:
        fault = _password_fault(current, credentials.password)
    with acting(user):
        refusal = _settle(lockout.CONFIRMATION_FAILED, user.subject, current, fault, credentials)
        if not refusal:
            by = "single sign-on" if by_sso else "password"
            record(lockout.CONFIRMED, user.subject, by=by, **origin(credentials.request))
            return current
    raise Refused(refusal)


def origin(request: HttpRequest | None) -> dict[str, str]:
    return {"address": request.META.get("REMOTE_ADDR", "")} if request else {}


def account_fault(user: User) -> str:
    """Someone with the database could put in a password or a role, sign, and take it out again. Call in `acting`."""
    if is_as_recorded(user):
        return ""
    record(ACCOUNT_DIFFERS, user.subject)
    return "This account is not as labcal last saved it. Try again; if that fails, have the audit trail verified."


def locked_message(until: datetime) -> str:
    minutes = math.ceil((until - timezone.now()).total_seconds() / 60)
    return (
        f"This account is locked after too many failed attempts. Try again in {minutes} min, "
        "or ask an administrator to unlock it."
    )


def _password_fault(user: User, password: str) -> str:
    if not user.check_password(password):
        return "wrong password"
    return "" if user.is_active else "account deactivated"


def _settle(action: str, subject: str, user: User | None, fault: str, credentials: Credentials) -> str:
    """Record a failure and give the words for it. This runs under the trail's lock, so parallel guesses all count."""
    if until := lockout.locked_until(subject):
        record(lockout.WHILE_LOCKED, subject, **origin(credentials.request))
        return locked_message(until)
    if not fault:
        return "" if user is None else account_fault(user)
    lockout.note_failure(action, subject, user, cause=fault, **origin(credentials.request))
    if until := lockout.locked_until(subject):
        return locked_message(until)
    if action == lockout.LOGIN_FAILED:
        return "The user name, password or authenticator code is wrong."
    return "The user name or password is wrong."


def _take_fresh_sso(request: HttpRequest | None) -> bool:
    """One visit to the identity provider is good for one signing."""
    if request is None or not hasattr(request, "session"):
        return False
    return bool(time.time() - request.session.pop(FRESH_SSO, 0) <= FRESH_SSO_SECONDS)
