"""Approving and retiring a method version."""

from collections.abc import Sequence
from datetime import date

from labcal.accounts.models import User
from labcal.accounts.rights import Right, require
from labcal.accounts.signing import Credentials, confirm
from labcal.audit.signatures import Meaning, Signature, manifest_hash, sign
from labcal.audit.trail import Refused, acting
from labcal.methods.authors import authors
from labcal.methods.confirmation import confirmation_of, has_unchecked_limits
from labcal.methods.content import Content
from labcal.methods.differences import content_differences
from labcal.methods.guards import require_draft, require_free_name, require_reason
from labcal.methods.models import Evidence, Method, MethodVersion
from labcal.methods.models.method import RETIRED_EARLY, Status, today


class ChangedSinceShown(Refused):
    """The draft is no longer what the signer saw. `changes` says how, in the lab's words."""

    def __init__(self, version: MethodVersion, changes: list[str]) -> None:
        self.changes = changes
        more = f" and {len(changes) - 5} more changes" if len(changes) > 5 else ""
        how = f": {'; '.join(changes[:5])}{more}" if changes else ""
        super().__init__(
            f"Nothing was signed, because the draft changed after you opened it{how}.", subject=version.subject
        )


def evidence_of(version: MethodVersion) -> list[Evidence]:
    return list(version.evidence.select_related("attachment__file", "attachment__user"))


def shown_hash(
    version: MethodVersion, content: Content | None = None, evidence: Sequence[Evidence] | None = None
) -> str:
    """What `approve_version` takes as `seen_hash`. A page passes the very content and evidence that it shows."""
    evidence = evidence_of(version) if evidence is None else evidence
    return manifest_hash(_shown(version, (content or version.content()).digest(), evidence))


def obstacle(user: User, version: MethodVersion, content: Content) -> str | None:
    """Why this user cannot approve this draft as it stands."""
    if user.pk in authors(version):
        return "You worked on this draft, so another reviewer or administrator must approve it."
    if all(compound.role == "internal_standard" for compound in content.method.compound):
        return "The method has no compounds to quantify yet."
    if has_unchecked_limits(content.method) and not confirmation_of(version, content.method):
        return "An administrator must first confirm the preset's unchecked limits against the lab's own copy."
    return None


def approve_version(
    user: User, version: MethodVersion, credentials: Credentials, effective: date, seen_hash: str
) -> Signature:
    """Sign a draft. From the effective date it replaces the method's earlier versions for new batches."""
    require(user, Right.APPROVE_METHODS, subject=version.subject)
    confirm(user, credentials)
    with acting(user, f"Approved, effective {effective}"):
        require_draft(version)
        content, evidence = version.checked_content(), evidence_of(version)
        if seen_hash != shown_hash(version, content, evidence):
            raise ChangedSinceShown(version, _changes_since(seen_hash, version, content, evidence))
        if why_not := obstacle(user, version, content):
            raise Refused(why_not, subject=version.subject)
        method = Method.objects.get(pk=version.method_id)
        require_free_name(version.name, but=method)
        manifest = _shown(version, version.content_hash, evidence) | {"effective": effective.isoformat()}
        if confirmation := confirmation_of(version, content.method):
            manifest["limits_confirmed"] = {"by": confirmation.user.username, "against": confirmation.document}
        version.signature = signature = sign(user, Meaning.APPROVAL, version.subject, manifest)
        version.status, version.effective = Status.APPROVED, effective
        version.save()
        retire_replaced(user, method)
        take_name_in_force(user, method)
    return signature


def retire_version(user: User, version: MethodVersion, reason: str) -> None:
    """Take a version out of use from today. Its batches stay with it."""
    with acting(user, reason):
        require(user, Right.MANAGE_METHODS)
        require_reason(reason)
        retire_replaced(user, version.method)  # or an older version would come back into force
        version.refresh_from_db()
        if version.status != Status.APPROVED:
            raise Refused(f"{version} is not an approved version, so it cannot be retired.", subject=version.subject)
        _retire(version, today())


def retire_replaced(user: User | None, method: Method) -> None:
    """Retire each approved version whose successor has taken effect."""
    with acting(user, "Replaced by a later version"):
        approved = method.versions.filter(status=Status.APPROVED)
        successor = approved.filter(effective__lte=today()).order_by("number").last()
        if successor and successor.effective:
            for version in approved.filter(number__lt=successor.number):
                _retire(version, successor.effective)


def take_name_in_force(user: User | None, method: Method) -> None:
    """A method is called what its last version to take effect calls it, so a new name waits for its date."""
    with acting(user, "Named as in the version that took effect"):
        method.refresh_from_db()
        version = method.versions.filter(effective__lte=today()).exclude(RETIRED_EARLY).first()
        if version and not Method.objects.filter(name=version.name).exists():
            method.name = version.name
            method.save()


def _retire(version: MethodVersion, day: date) -> None:
    version.status, version.retired_on = Status.RETIRED, day
    version.save()


def _shown(version: MethodVersion, content_hash: str, evidence: Sequence[Evidence]) -> dict[str, object]:
    return {
        "format": "labcal method approval 1",
        "method": version.method_id,
        "version": version.number,
        "content": content_hash,
        "evidence": [{"name": each.attachment.name, "sha256": each.attachment.file.sha256} for each in evidence],
    }


def _changes_since(seen_hash: str, version: MethodVersion, content: Content, evidence: list[Evidence]) -> list[str]:
    """Find the state that had this hash. Evidence is only ever added, so what was seen of it is a prefix."""
    for revision in version.revisions.reverse():
        content_hash = revision.content.digest()
        for count in range(len(evidence) + 1):
            if manifest_hash(_shown(version, content_hash, evidence[:count])) == seen_hash:
                changes = [str(difference) for difference in content_differences(revision.content, content)]
                return changes + [f"{each} attached" for each in evidence[count:]]
    return []
