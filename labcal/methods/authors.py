"""Who worked on a draft, and so may not approve it."""

from labcal.accounts.models import User
from labcal.accounts.rights import Right
from labcal.methods.history import predecessor
from labcal.methods.models import MethodVersion, Revision


def authors(version: MethodVersion) -> set[int]:
    """The ids of those who attached evidence, or whose saves lead to the draft as it stands.

    Saves that were undone, by going back to the content before them, no longer count. Undoing someone else's does.
    """
    # Until a version is signed, a new draft carries on from a discarded one, whose authors are therefore its own too.
    saves = version.revisions if predecessor(version) else Revision.objects.filter(version__method=version.method_id)
    steps: list[tuple[str, set[int]]] = []  # each content on the way, and who had a hand in it
    for text, user in saves.values_list("text", "user"):
        known = next((at for at, (each, _) in enumerate(steps) if each == text), None)
        if known is None:
            steps.append((text, {user}))
            continue
        undone = {author for _, hands in steps[known + 1 :] for author in hands}
        del steps[known + 1 :]
        if undone != {user}:
            steps[known][1].add(user)
    attached = version.evidence.values_list("attachment__user", flat=True)
    return {author for _, hands in steps for author in hands} | set(attached)


def approvers(version: MethodVersion) -> list[User]:
    """Those who may approve a draft as it stands."""
    return list(User.objects.having(Right.APPROVE_METHODS).exclude(pk__in=authors(version)))
