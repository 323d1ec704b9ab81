"""Who has had which roles, since when, and on whose word."""

from datetime import datetime
from typing import NamedTuple

from labcal.accounts.models import User
from labcal.accounts.rights import Role


class RoleChange(NamedTuple):
    at: datetime
    user: User
    before: str  # empty for a new account
    after: str
    by: User | None
    reason: str


def role_changes() -> list[RoleChange]:
    """Newest first. Deactivating counts, since it takes every role out of use."""
    users, held, changes = User.objects.in_bulk(), dict[int, str](), []
    for row in User.history_model.objects.order_by("history_id"):
        roles = ", ".join(role for role in Role if getattr(row, f"is_{role}")).capitalize()
        now = roles if row.is_active else f"{roles} (deactivated)"
        if now != (before := held.get(row.id, "")):
            by = users.get(row.history_user_id)
            changes.append(RoleChange(row.history_date, users[row.id], before, now, by, row.history_change_reason))
            held[row.id] = now
    return changes[::-1]
