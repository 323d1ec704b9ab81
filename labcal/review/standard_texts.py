"""The lab's own wordings for the cause and the effect of a deviation."""

from labcal.accounts.models import User
from labcal.accounts.rights import Right, require
from labcal.audit.trail import Refused, acting, storable
from labcal.review import guards
from labcal.review.models import StandardText

KEEPERS = (Right.REVIEW, Right.MANAGE_LAB)


def texts() -> dict[str, list[StandardText]]:
    """By kind."""
    every = list(StandardText.objects.all())
    return {kind: [each for each in every if each.kind == kind] for kind in StandardText.Kind.values}


def add_text(user: User, kind: str, text: str) -> StandardText:
    with acting(user, "New standard text"):
        require(user, *KEEPERS)
        text = " ".join(storable(text).split())
        if not guards.is_words(text):
            raise Refused("Write the text in words that an assessor will understand.")
        return StandardText.objects.filter(kind=kind, text=text).first() or StandardText.objects.create(
            kind=kind, text=text
        )


def remove_text(user: User, pk: int) -> None:
    """Deviations that used it keep their copy."""
    with acting(user, "Standard text removed"):
        require(user, *KEEPERS)
        for text in StandardText.objects.filter(pk=pk):
            text.delete()
