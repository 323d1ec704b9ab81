"""Limits that labcal's presets could not check against a source are confirmed by the lab before it relies on them."""

from labcal.accounts.models import User
from labcal.accounts.rights import Right, require
from labcal.audit.canonical import digest
from labcal.audit.trail import Refused, acting
from labcal.engine.method import Method as EngineMethod
from labcal.engine.presets import loading
from labcal.methods.guards import require_draft
from labcal.methods.models import Confirmation, MethodVersion


def has_unchecked_limits(method: EngineMethod) -> bool:
    return any(clause.checked == "unchecked" for clause in loading.preset_of(method).clauses.values())


def preset_hash(method: EngineMethod) -> str:
    return digest(loading.preset_of(method).model_dump_json(exclude_defaults=True))


def confirmation_of(version: MethodVersion, method: EngineMethod) -> Confirmation | None:
    """Given for this version or an earlier one that had the very same copy of the preset."""
    earlier = Confirmation.objects.filter(version__method_id=version.method_id, version__number__lte=version.number)
    return earlier.filter(preset_hash=preset_hash(method)).select_related("user").last()


def confirm_limits(user: User, version: MethodVersion, document: str, seen_hash: str) -> Confirmation:
    """`document` names the lab's copy; `seen_hash` is the `preset_hash` of what the user was shown."""
    with acting(user, f"Checked against {document}"):
        require(user, Right.MANAGE_METHODS)
        require_draft(version)
        if not document.strip():
            raise Refused("Name the document that you checked the limits against.")
        if seen_hash != preset_hash(version.engine_method()):
            raise Refused("The criteria changed after you opened this page. Check the limits shown now.")
        return Confirmation.objects.create(version=version, preset_hash=seen_hash, document=document.strip(), user=user)
