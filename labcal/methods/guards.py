"""Why a change to a method, an instrument or a lot is refused."""

from typing import Any

from django.db.models import QuerySet
from pydantic import ValidationError

from labcal.audit.trail import Refused
from labcal.methods.content import Content
from labcal.methods.labels import sentences
from labcal.methods.models import Method, MethodVersion, Revision

LONGEST_NAME = 200


class EditedMeanwhile(Refused):
    """Someone saved the method after this edit began."""

    def __init__(self, latest: Revision) -> None:
        self.latest = latest
        super().__init__(
            f"{latest.user} changed this method while you were editing it. Your changes are not saved yet."
        )


def require_draft(version: MethodVersion) -> None:
    version.refresh_from_db()
    if not version.is_draft:
        raise version.closed()


def require_reason(reason: str) -> None:
    if not reason.strip():
        raise Refused("Give a reason for this change.")


def require_unused(name: str, others: QuerySet[Any], kind: str) -> None:
    """Names that differ only by case would be taken for one another. SQLite folds case for ASCII alone."""
    if not name.strip():
        raise Refused(f"Give the {kind} a name.")
    for taken in others.values_list("name", flat=True):
        if taken.strip().casefold() == name.strip().casefold():
            raise Refused(f"Another {kind} is already called “{taken}”. Choose a different name.")


def require_free_name(name: str, but: Method | None = None) -> None:
    """A name that an approved version will bring into force is taken too."""
    others = Method.objects.exclude(pk=but.pk) if but else Method.objects.all()
    require_unused(name, others, "method")
    require_unused(
        name, MethodVersion.objects.filter(method__in=others, status=MethodVersion.Status.APPROVED), "method"
    )


def require_sound(content: Content) -> None:
    method = content.method
    if len(method.name) > LONGEST_NAME:
        raise Refused(f"A method's name can have at most {LONGEST_NAME} characters.")
    if _holds_nul(method.model_dump(exclude_defaults=True)):
        raise Refused("The method holds a NUL character, which cannot be stored.")
    try:
        Content.model_validate_json(content.text())  # `model_copy` passes validation by
    except ValidationError as error:
        raise Refused(" ".join(sentences(error))) from None


def _holds_nul(value: object) -> bool:
    if isinstance(value, dict):
        return _holds_nul([*value, *value.values()])
    if isinstance(value, list | tuple):
        return any(_holds_nul(item) for item in value)
    return isinstance(value, str) and "\0" in value
