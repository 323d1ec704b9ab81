"""Adding users, and changing what they may do."""

from collections.abc import Iterable

from django.contrib.auth.hashers import make_password
from django.core.exceptions import ValidationError

from labcal.accounts import lockout, resets
from labcal.accounts.mail import notify
from labcal.accounts.models import Invitation, User
from labcal.accounts.passwords import save_with_password
from labcal.accounts.rights import Right, Role, require
from labcal.accounts.signing import Credentials, confirm
from labcal.audit.canonical import digest, dumps
from labcal.audit.trail import Refused, acting, record


def create_user(username: str, password: str, roles: Iterable[Role | str], *, full_name: str, email: str = "") -> User:
    """An account whose password is known to the caller: for the demo and for tests. People get `links.invite`."""
    hashed = make_password(password)
    with acting(None, "Account made with a given password"):
        user = new_user(username, full_name, email, roles)
        save_with_password(user, hashed)
    return user


def new_user(username: str, full_name: str, email: str, roles: Iterable[Role | str]) -> User:
    """A checked, unsaved account that nobody can log in to yet."""
    user = User(username=username.strip().lower(), password=make_password(None))
    _describe(user, full_name, email, roles)
    return user


def state_of(user: User) -> str:
    """What a form carries, so that a change made in the meantime is noticed."""
    return digest(dumps([user.full_name, user.email, user.roles, user.password_set_at]))


def change_user(
    admin: User, user: User, *, full_name: str, email: str, roles: Iterable[Role | str], reason: str, seen: str
) -> None:
    with acting(admin, reason):
        begin_change(admin, user, reason)
        if seen != state_of(user):
            raise Refused(
                "Someone else changed this user while you were editing. Reload the page to see how.",
                subject=user.subject,
            )
        before = user.roles
        if email.strip() != user.email:  # or the notice of a reset could be sent elsewhere first
            notice = f"{admin} has changed the address for your labcal notices to {email.strip() or 'none'}."
            notify([user], "Your e-mail address was changed", notice)
        _describe(user, full_name, email, roles)
        user.save()
        _keep_an_administrator(user)
        if user.roles != before:
            record("roles changed", user.subject, before=before, after=user.roles)


def set_active(admin: User, user: User, active: bool, reason: str) -> None:
    """A deactivated user's sessions and links stop working at once. Their name, history and signatures stay."""
    with acting(admin, reason):
        begin_change(admin, user, reason)
        if user == admin:
            raise Refused("Ask another administrator to deactivate your own account.", subject=user.subject)
        user.is_active = active
        user.save()
        if not active:
            close_links(user)
            _keep_an_administrator(user)


def unlock(admin: User, user: User, reason: str) -> None:
    with acting(admin, reason):
        begin_change(admin, user, reason)
        if user == admin:  # or whoever found their screen unattended could go on guessing
            raise Refused("Ask another administrator to unlock your own account, or wait.", subject=user.subject)
        record(lockout.UNLOCKED, user.subject)


def vouch(witness: User, credentials: Credentials, user: User, *, seen: str) -> None:
    """A second person's word that a password reset reached the account's owner, which lets the account sign again."""
    require(witness, Right.REVIEW, Right.MANAGE_USERS, subject=user.subject)
    confirm(witness, credentials)
    with acting(witness, "Confirmed with the account's owner that they chose the password"):
        user.refresh_from_db()
        if cause := why_not_vouch(User.objects.get(pk=witness.pk), user):
            raise Refused(cause, subject=user.subject)
        if seen != state_of(user):
            raise Refused("The account has changed since you opened this page. Open it again.", subject=user.subject)
        user.link_from = None
        user.save()
        notify([user], "You can sign", f"{witness} has confirmed that it was you who chose your password.")


def why_not_vouch(witness: User, user: User) -> str:
    if user.link_from_id is None:
        return "This account has no password reset waiting to be confirmed."
    if witness.pk in (user.pk, user.link_from_id):
        rule = "A reset is confirmed by someone other than the account's owner and the person who made the link."
        return f"{rule} {resets.way_out(user, user.link_from_id)}"
    if user.invitations.filter(is_open=True).exists():
        return "The link has not been used yet."
    if witness.link_from_id:
        return "Your own password reset must be confirmed first."
    if resets.is_invited_since(witness, user):
        return "Your own link came from the same person after this reset, so someone else must confirm it."
    return ""


def close_links(user: User | None) -> None:
    for link in Invitation.objects.filter(user=user, is_open=True):
        link.is_open = False
        link.save()


def begin_change(admin: User, user: User, reason: str) -> None:
    """The guards of every change that an administrator makes to an account, which is then read afresh."""
    require(admin, Right.MANAGE_USERS, subject=user.subject)
    if not reason.strip():
        raise Refused("Give a reason.", subject=user.subject)
    user.refresh_from_db()


def _keep_an_administrator(user: User) -> None:
    if not User.objects.having(Right.MANAGE_USERS).exists():
        raise Refused("The lab needs at least one active administrator.", subject=user.subject)


def _describe(user: User, full_name: str, email: str, roles: Iterable[Role | str]) -> None:
    chosen = {Role(role) for role in roles}
    if not chosen:
        raise Refused("Choose at least one role.")
    if Role.AUDITOR in chosen and len(chosen) > 1:
        raise Refused("An auditor changes nothing, and so can have no other role.")
    user.full_name, user.email = " ".join(full_name.split()), email.strip()
    for role in Role:
        setattr(user, f"is_{role}", role in chosen)
    try:
        user.full_clean()
    except ValidationError as error:
        raise Refused(" ".join(error.messages)) from None
    # Earlier names too, since those are printed beside earlier signatures.
    others = User.history_model.objects.exclude(id=user.pk or 0).values_list("full_name", flat=True)
    if user.full_name.casefold() in {name.casefold() for name in others}:
        raise Refused("Another user has or had this full name. Add an initial, so that signatures can be told apart.")
