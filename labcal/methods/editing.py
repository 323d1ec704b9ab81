"""Edits to a plain record that never overwrite what another person saved in the meantime."""

import hashlib

from django.db.models import Model

from labcal.audit.trail import Refused


class SavedMeanwhile(Refused):
    """The record is no longer as the editor saw it."""


def state(record: Model) -> str:
    """A fingerprint of the record as loaded. A form carries it, and hands it back as `seen`."""
    values = [field.value_to_string(record) for field in record._meta.fields]
    return hashlib.sha256(repr(values).encode()).hexdigest()


def apply_edit(record: Model, seen: str | None, **values: object) -> None:
    """Call it inside `acting`, whose lock keeps the record still between the check and the write."""
    if not record._state.adding:
        record.refresh_from_db()
    if seen is not None and seen != state(record):
        raise SavedMeanwhile("Someone changed this while you were editing it. Your changes are not saved yet.")
    if all(getattr(record, name) == value for name, value in values.items()):
        raise Refused("Nothing was changed, so there is nothing to save.")
    for name, value in values.items():
        setattr(record, name, value)
    record.save()
