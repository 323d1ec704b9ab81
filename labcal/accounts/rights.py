"""Who may do what. Code asks for a right, never for a role."""

from enum import StrEnum
from typing import Any

from labcal.audit.trail import Forbidden, acting


class Role(StrEnum):
    ANALYST = "analyst"
    REVIEWER = "reviewer"
    ADMINISTRATOR = "administrator"
    AUDITOR = "auditor"


class Right(StrEnum):
    VIEW = "view"
    SUBMIT = "submit"
    REVIEW = "review"
    COMMENT = "comment"
    MANAGE_METHODS = "manage_methods"
    APPROVE_METHODS = "approve_methods"
    MANAGE_LAB = "manage_lab"
    MANAGE_USERS = "manage_users"
    EXPORT = "export"


HOLDERS: dict[Right, tuple[Role, ...]] = {
    Right.VIEW: tuple(Role),
    Right.SUBMIT: (Role.ANALYST,),
    Right.REVIEW: (Role.REVIEWER,),
    Right.COMMENT: (Role.ANALYST, Role.REVIEWER, Role.ADMINISTRATOR),
    Right.MANAGE_METHODS: (Role.ADMINISTRATOR,),
    Right.APPROVE_METHODS: (Role.REVIEWER, Role.ADMINISTRATOR),
    Right.MANAGE_LAB: (Role.ADMINISTRATOR,),
    Right.MANAGE_USERS: (Role.ADMINISTRATOR,),
    Right.EXPORT: tuple(Role),
}

WORDS: dict[Right, str] = {
    Right.VIEW: "see the lab's records",
    Right.SUBMIT: "import, change and submit batches",
    Right.REVIEW: "review and approve batches",
    Right.COMMENT: "comment",
    Right.MANAGE_METHODS: "edit methods",
    Right.APPROVE_METHODS: "approve methods",
    Right.MANAGE_LAB: "manage instruments and the lab's settings",
    Right.MANAGE_USERS: "manage users",
    Right.EXPORT: "export records",
}


def require(user: Any, *any_of: Right, subject: str = "") -> None:
    """Raise Forbidden, and put that in the trail, unless the user has one of these rights."""
    known = user is not None and user.is_authenticated
    if known and any(user.can(right) for right in any_of):
        return
    roles = " or ".join(role for role in Role if any(role in HOLDERS[right] for right in any_of))
    with acting(user if known else None):
        if known and not user.is_active:
            raise Forbidden("This account has been deactivated.", subject=subject)
        raise Forbidden(f"You need the role of {roles} to {WORDS[any_of[0]]}.", subject=subject)
