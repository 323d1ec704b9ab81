"""Who can confirm a password reset, and what a lab does when nobody can."""

from labcal.accounts.models import User
from labcal.accounts.rights import Right


def witnesses(user: User, admin_id: int) -> list[User]:
    """Those who could confirm that the link from this administrator reached the user."""
    entitled = User.objects.having(Right.REVIEW) | User.objects.having(Right.MANAGE_USERS)
    others = entitled.exclude(pk__in=(user.pk, admin_id)).filter(link_from=None)
    return [other for other in others if not (user.link_from_id == admin_id and is_invited_since(other, user))]


def is_invited_since(witness: User, user: User) -> bool:
    """Whoever made the user's link could have used both that and the witness's."""
    reset = user.invitations.filter(issued_by=user.link_from_id).latest("pk")
    return witness.invitations.filter(issued_by=user.link_from_id, pk__gt=reset.pk).exists()


def way_out(user: User, admin_id: int) -> str:
    """How the user gets to sign again after a reset by this administrator."""
    if able := witnesses(user, admin_id):
        return f"{' or '.join(map(str, able[:3]))} can confirm it, on their home page."
    return (
        "Nobody in the lab can confirm it. The way out: whoever runs the server enters "
        f"“labcal audit reset-password {user.username}”, whose link needs no confirmation. Or an administrator gives "
        "the role of reviewer to someone who already has an account, and they confirm it."
    )
