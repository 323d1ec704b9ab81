"""Drafting a method. Signing and retiring its versions are in `approval`."""

from collections.abc import Iterable
from datetime import date

from django.db.models import QuerySet

from labcal.accounts.models import User
from labcal.accounts.rights import Right, require
from labcal.audit.attachments import attach
from labcal.audit.trail import Refused, acting
from labcal.engine.method import Method as EngineMethod
from labcal.engine.presets import loading
from labcal.methods import rows
from labcal.methods.approval import approve_version, shown_hash
from labcal.methods.content import Content
from labcal.methods.guards import EditedMeanwhile, require_draft, require_free_name, require_reason, require_sound
from labcal.methods.models import Evidence, Method, MethodVersion, Revision
from labcal.methods.models.method import RETIRED_EARLY, Status

__all__ = [
    "approve_version",
    "attach_evidence",
    "create_method",
    "discard_draft",
    "go_back",
    "in_force_by_method",
    "latest_revision",
    "save_draft",
    "shown_hash",
    "undo_after",
    "version_in_force",
]


def version_in_force(method: Method, on: date) -> MethodVersion | None:
    """The newest signed version that had taken effect by that day and was not yet retired."""
    return _covering(on).filter(method=method).last()


def in_force_by_method(methods: Iterable[Method], on: date) -> dict[int, MethodVersion]:
    return {version.method_id: version for version in _covering(on).filter(method__in=methods)}


def _covering(day: date) -> QuerySet[MethodVersion]:
    return MethodVersion.objects.filter(effective__lte=day).exclude(retired_on__lte=day).order_by("number")


def latest_revision(method: Method) -> Revision:
    """Where editing starts from: the draft, else the version that is due or in force, else the last that was in force.

    Only a method that has none of these carries on from a version that was given up.
    """
    revisions = Revision.objects.filter(version__method=method).select_related("version", "user")
    kept = revisions.exclude(version__status=Status.DISCARDED)
    never_in_force = method.versions.filter(RETIRED_EARLY)
    return kept.exclude(version__in=never_in_force).last() or kept.last() or revisions.latest("id")


def create_method(
    user: User,
    engine_method: EngineMethod,
    reason: str,
    *,
    second_approver: bool = False,
) -> MethodVersion:
    """A new method, as the draft of its first version."""
    with acting(user, reason):
        require(user, Right.MANAGE_METHODS)
        require_reason(reason)
        content = Content(method=loading.freeze(engine_method), second_approver=second_approver)
        require_sound(content)
        require_free_name(engine_method.name)
        method = Method.objects.create(name=engine_method.name)
        return _store(user, MethodVersion(method=method, number=1), content, reason)


def save_draft(
    user: User,
    method: Method,
    engine_method: EngineMethod,
    reason: str,
    *,
    second_approver: bool | None = None,
    seen: int | None = None,
) -> MethodVersion:
    """Save to the method's draft, starting the next version if it has none.

    `seen` is the id of the revision that the edit started from. If another has been saved since, nothing is
    overwritten and `EditedMeanwhile` is raised.
    """
    with acting(user, reason):
        require(user, Right.MANAGE_METHODS)
        require_reason(reason)
        latest = latest_revision(method)
        if seen is not None and seen != latest.pk:
            raise EditedMeanwhile(latest)
        before = latest.content
        content = Content(
            method=loading.freeze(engine_method),
            second_approver=before.second_approver if second_approver is None else second_approver,
        )
        if content.text() == before.text() and latest.version.status in (Status.DRAFT, Status.APPROVED):
            raise Refused("Nothing was changed, so there is nothing to save.")
        return _save(user, method, content, reason)


def go_back(user: User, version: MethodVersion, reason: str) -> MethodVersion:
    """Start the next version as an exact copy of a signed one, its copy of the preset included."""
    with acting(user, reason):
        require(user, Right.MANAGE_METHODS)
        require_reason(reason)
        if version.signature_id is None:
            raise Refused(f"{version} was never approved, so there is no going back to it.", subject=version.subject)
        if draft := version.method.versions.filter(status=Status.DRAFT).first():
            raise Refused(f"Version {draft.number} is still a draft. Approve or discard it first.")
        return _save(user, version.method, version.content(), f"Back to version {version.number}: {reason}")


def undo_after(user: User, save: Revision, reason: str, seen: int) -> MethodVersion:
    """Put the draft back as an earlier save left it. `seen` is the id of the latest save that the user knew of."""
    with acting(user, reason):
        require(user, Right.MANAGE_METHODS)
        require_reason(reason)
        latest = latest_revision(save.version.method)
        require_draft(latest.version)
        if latest.pk != seen:
            raise EditedMeanwhile(latest)
        if latest.text == save.text:
            raise Refused("The draft already stands as that save left it.")
        return _save(user, latest.version.method, save.content, f"Back to an earlier save: {reason}")


def discard_draft(user: User, version: MethodVersion, reason: str) -> None:
    """Give a draft up. It stays on record, and its number is not used again."""
    with acting(user, reason):
        require(user, Right.MANAGE_METHODS)
        require_reason(reason)
        require_draft(version)
        version.status = Status.DISCARDED
        version.save()


def attach_evidence(user: User, version: MethodVersion, name: str, data: bytes, description: str) -> Evidence:
    with acting(user, description):
        require(user, Right.MANAGE_METHODS)
        require_draft(version)
        return Evidence.objects.create(
            version=version, attachment=attach(user, version.subject, name, data, description)
        )


def _save(user: User, method: Method, content: Content, reason: str) -> MethodVersion:
    require_sound(content)
    require_free_name(content.method.name, but=method)
    newest = method.versions.latest("number")
    draft = newest if newest.is_draft else MethodVersion(method=method, number=newest.number + 1)
    method.refresh_from_db()
    # Once a version is signed, a new name waits for approval like any other change.
    if method.name != content.method.name and not method.versions.filter(signature__isnull=False).exists():
        method.name = content.method.name
        method.save()
    return _store(user, draft, content, reason)


def _store(user: User, draft: MethodVersion, content: Content, reason: str) -> MethodVersion:
    rows.write(draft, content)
    Revision.objects.create(version=draft, text=content.text(), user=user, reason=reason.strip())
    return draft
