"""Whether the lab's roles let each person's work be approved by someone else."""

from labcal.accounts.models import User
from labcal.accounts.rights import Right


def gaps() -> list[str]:
    """A sentence for each kind of work that nobody could do, or nobody else could approve."""
    analysts = list(User.objects.having(Right.SUBMIT))
    reviewers, approvers = (set(User.objects.having(right)) for right in (Right.REVIEW, Right.APPROVE_METHODS))
    found = [] if analysts else ["Nobody has the role of analyst, so nobody can import a batch."]
    found += [
        f"Nobody could approve the batches of {analyst}. Someone else needs the role of reviewer."
        for analyst in analysts
        if not reviewers - {analyst}
    ]
    return found + [
        f"Nobody could approve the methods of {admin}. Someone else needs the role of reviewer or administrator."
        for admin in User.objects.having(Right.MANAGE_METHODS)
        if not approvers - {admin}
    ]
