"""One-time links: how every password comes to be chosen by its owner, unseen by anyone else."""

import secrets
from collections.abc import Iterable
from datetime import timedelta

from django.conf import settings
from django.contrib.auth.hashers import make_password
from django.utils import timezone

from labcal.accounts import lab_key, lockout, sso
from labcal.accounts.mail import NotSent, notify, send
from labcal.accounts.models import Invitation, Lab, User
from labcal.accounts.passwords import checked_hash, save_with_password
from labcal.accounts.rights import Right, Role, require
from labcal.accounts.users import begin_change, close_links, new_user
from labcal.audit.canonical import digest
from labcal.audit.spot_check import is_as_recorded
from labcal.audit.trail import Refused, acting, record

LIFETIME = timedelta(days=3)
PATH = "/welcome/"


def first_administrator_link() -> str | None:
    """The path at which to create the administrator, or None if there are users. An earlier link stops working."""
    with acting(None, "First start"):
        return None if User.objects.exists() else _issue(None, None)


def invite(admin: User, *, username: str, full_name: str, email: str, roles: Iterable[Role | str]) -> tuple[User, str]:
    """A new user, and the path of the link to give them."""
    with acting(admin, "Invited"):
        require(admin, Right.MANAGE_USERS)
        user = new_user(username, full_name, email, roles)
        user.link_from = _needs_witness(user, admin)
        user.save()
        return user, _issue(user, admin)


def mail_first_link(user: User, link: str) -> bool:
    """Sends a first link to its owner, so that no administrator sees it. False if it must be handed over instead."""
    shared = User.objects.filter(email__iexact=user.email).exclude(pk=user.pk).exists()
    if not (settings.EMAIL_HOST and user.email) or user.password_set_at or shared:
        return False
    text = f"You have been invited to {Lab.current().name or 'labcal'}. Choose your password within three days:"
    try:
        send(user.email, "labcal: Your account", f"{text}\n\n{link}")
    except (NotSent, Refused):
        return False
    with acting(None, "The first link went to its owner by e-mail"):
        user.refresh_from_db()
        user.link_from = None
        user.save()
        record("invitation mailed", user.subject, to=user.email)
    return True


def require_owner(token: str, logged_in: object) -> None:
    """A first link is not for someone who is logged in under another name, such as the administrator who made it."""
    invited = find(token).user
    if invited and not invited.password_set_at and isinstance(logged_in, User) and logged_in != invited:
        with acting(logged_in):
            raise Refused(
                f"This link is for {invited}, and you are logged in as {logged_in}. Only {invited} may use it. "
                "It still works: give it to them, and log out if they are to use this browser.",
                subject=invited.subject,
            )


def reset(admin: User, user: User, reason: str) -> str:
    """End the user's password, second factor, sessions and API tokens, and give the path of a link for choosing anew.

    The administrator sees the link and could use it. So an account that has been in its owner's hands cannot sign
    afterwards until a third person has vouched for it (`users.vouch`).
    """
    with acting(admin, reason):
        begin_change(admin, user, reason)
        if user == admin:
            raise Refused("Change your own password on your account page.", subject=user.subject)
        user.link_from = admin if user.password_set_at else _needs_witness(user, admin)
        return _reset(user, admin)


def reset_from_console(username: str) -> str:
    """For when no administrator can log in. Whoever can run this can read the lab's key too, so it needs no witness."""
    with acting(None, "Password reset on the server's command line"):
        user = User.objects.filter(username=username.strip().lower()).first()
        if user is None:
            raise Refused(f"There is no user named {username}.")
        user.link_from = None
        return _reset(user, None)


def find(token: str) -> Invitation:
    link = Invitation.objects.filter(token_hash=digest(token), is_open=True, expires__gt=timezone.now()).first()
    if link is None or not is_as_recorded(link) or (link.user is None and User.objects.exists()):
        raise Refused("This link has been used, replaced or has expired. Ask an administrator for a new one.")
    return link


def accept(token: str, password: str) -> User:
    invited = find(token).user
    if invited is None:
        raise Refused("This link is for creating the first administrator.")
    hashed = checked_hash(invited, password)
    with acting(invited, "Password chosen through a one-time link"):
        user = find(token).user  # again, now that nobody else can be using it
        assert user is not None
        close_links(user)
        save_with_password(user, hashed)
        if lockout.locked_until(user.subject):
            record(lockout.UNLOCKED, user.subject)
    return user


def accept_by_sso(token: str, identity: str) -> User:
    with acting(find(token).user, "Single sign-on chosen through a one-time link"):
        user = find(token).user
        if user is None:
            raise Refused("This link is for creating the first administrator.")
        close_links(user)
        sso.bind(user, identity)
    return user


def set_up_lab(
    token: str,
    *,
    lab_name: str,
    time_zone: str,
    username: str,
    full_name: str,
    email: str,
    password: str,
    at_the_bench: bool = False,
) -> User:
    """Create the first administrator, and name the lab. One who is `at_the_bench` is an analyst and a reviewer too."""
    if find(token).user is not None:
        raise Refused("This link is not for creating the first administrator.")
    user = new_user(
        username, full_name, email, [Role.ADMINISTRATOR, *((Role.ANALYST, Role.REVIEWER) if at_the_bench else ())]
    )
    hashed = checked_hash(user, password)
    with acting(None, "First administrator created through the link printed at first start"):
        find(token)
        close_links(None)
        save_with_password(user, hashed)
        with acting(user, "First start"):
            lab = Lab.current()
            lab.name, lab.time_zone = lab_name, time_zone
            lab.full_clean()
            lab.save()
    lab_key.put_in_labs_name(user)
    return user


def _needs_witness(user: User, admin: User) -> User | None:
    """The `link_from` of a first link. A lab's first people have nobody who could confirm theirs."""
    others = User.objects.having(Right.REVIEW) | User.objects.having(Right.MANAGE_USERS)
    others = others.filter(link_from=None).exclude(invitations__is_open=True).exclude(pk__in=(admin.pk, user.pk or 0))
    return admin if others.exists() else None


def _reset(user: User, admin: User | None) -> str:
    if not user.is_active:
        raise Refused("Reactivate the account first.", subject=user.subject)
    user.password = make_password(None)
    user.totp_secret, user.totp_since, user.sso_identity = "", None, ""
    user.save()
    for token in user.tokens.filter(revoked_at=None):
        token.revoked_at = timezone.now()
        token.save()
    if user.password_set_at:
        record("password reset", user.subject)
        notify(
            [user],
            "Your password was reset",
            f"{admin or 'Someone on the server'} has reset your labcal password, and has a link for you. "
            "If you did not ask for this, tell your quality manager now.",
        )
    return _issue(user, admin)


def _issue(user: User | None, admin: User | None) -> str:
    close_links(user)
    token = secrets.token_urlsafe(32)
    Invitation.objects.create(user=user, issued_by=admin, token_hash=digest(token), expires=timezone.now() + LIFETIME)
    return f"{PATH}{token}/"
