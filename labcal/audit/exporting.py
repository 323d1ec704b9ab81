"""The trail as a spreadsheet, in the lab's words."""

from collections.abc import Iterator
from datetime import tzinfo

from django.db.models import QuerySet
from django.utils import timezone

from labcal.audit.history import describe
from labcal.audit.labels import Change
from labcal.audit.models import Event
from labcal.audit.subjects import names_of
from labcal.presentation import csv

COLUMNS = ("Event", "Time", "Who", "Record", "What", "Item", "Old value", "New value", "Reason", "Link in the chain")


def rows(events: QuerySet[Event], zone: tzinfo) -> Iterator[tuple[csv.Value, ...]]:
    """Oldest first, with a line for each changed value. A response streams after its time zone has been put away."""
    yield COLUMNS
    last = 0
    while some := list(events.filter(number__gt=last).order_by("number")[:500]):
        with timezone.override(zone):
            entries = describe(some)
        names, last = names_of(entry.subject for entry in entries), some[-1].number
        for event, entry in zip(some, entries, strict=True):
            at = entry.at.astimezone(zone).isoformat(timespec="seconds")
            heading = (entry.number, at, entry.who, names[entry.subject], entry.what)
            for change in entry.changes or [Change("", "", "")]:
                yield *heading, *change, entry.reason, event.link
