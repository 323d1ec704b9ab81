"""Holding one record against the chain, at the moment when it is relied on.

A daily verification cannot see an edit that was made, used and undone since the last one.
"""

from labcal.audit import chain, keyring
from labcal.audit.canonical import moment
from labcal.audit.models import Event
from labcal.audit.records import Editable
from labcal.audit.rows import layout_of


def is_as_recorded(record: Editable) -> bool:
    """Whether this instance, just read, is what labcal itself last saved."""
    layout = layout_of(type(record))
    event = Event.objects.filter(table=layout.table, row=record.pk).last()
    if event is None:
        return False
    previous = Event.objects.filter(number=event.number - 1).values_list("link", flat=True).first()
    body = chain.body_of([moment(event.at) if name == "at" else getattr(event, name) for name in chain.FIELDS])
    if event.salt != chain.salt_of(keyring.secret(), previous or chain.START.link, body):
        return False
    held = tuple(getattr(record, name) for name in layout.names)
    return bool(layout.digest([held], event.data["columns"]) == event.data["digest"])
