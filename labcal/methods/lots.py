"""Changes to standard lots."""

from datetime import date

from labcal.accounts.models import User
from labcal.accounts.rights import Right, require
from labcal.audit.attachments import attach
from labcal.audit.trail import acting
from labcal.jobs.queue import queue
from labcal.methods.editing import apply_edit
from labcal.methods.guards import require_reason, require_unused
from labcal.methods.models import StandardLot


def add_lot(user: User, name: str, expires: date | None = None, description: str = "") -> StandardLot:
    """Analysts prepare standards, so they may add lots too."""
    with acting(user, "New standard lot"):
        require(user, Right.SUBMIT, Right.MANAGE_LAB)
        require_unused(name, StandardLot.objects.all(), "lot")
        return StandardLot.objects.create(name=name.strip(), expires=expires, description=description)


def edit_lot(
    user: User,
    lot: StandardLot,
    reason: str,
    *,
    name: str,
    expires: date | None,
    description: str,
    seen: str | None = None,
) -> None:
    with acting(user, reason):
        require(user, Right.MANAGE_LAB)
        require_reason(reason)
        require_unused(name, StandardLot.objects.exclude(pk=lot.pk), "lot")
        apply_edit(lot, seen, name=name.strip(), expires=expires, description=description)
        title = f"Find the batches that the change to lot {lot} affects"
        queue("calibrations.lot_changed", user=user, subject=lot.subject, title=title, lot_id=lot.pk)


def attach_certificate(user: User, lot: StandardLot, name: str, data: bytes) -> None:
    """An earlier certificate stays among the lot's attachments."""
    with acting(user, f"Certificate {name}"):
        require(user, Right.SUBMIT, Right.MANAGE_LAB)
        apply_edit(lot, None, certificate=attach(user, lot.subject, name, data, "Certificate of analysis"))
