"""Events as a person reads them: who did what, when and why, with old and new values."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import islice
from typing import Any

from django.apps import apps
from django.db import models

from labcal.audit.labels import Change, capital, differences, told, worded
from labcal.audit.models import Event
from labcal.audit.records import Editable

GONE = "The record that this event wrote cannot be found. Verify the trail."


@dataclass
class Entry:
    number: int
    at: datetime
    who: str
    action: str
    subject: str
    reason: str
    what: str  # such as "Compound changed: Benzene"
    kind: str = ""  # of the record that was written, in the plural
    changes: list[Change] = field(default_factory=list)  # str() of one reads "RSD limit 15 → 20"

    @property
    def is_whole_record(self) -> bool:
        """Whether `changes` is all that a record holds, and not what is different about it."""
        return self.action in ("added", "created", "deleted")


def changes(*subjects: str) -> list[Entry]:
    """Everything that happened to these records, oldest first."""
    return list(stream(Event.objects.filter(subject__in=subjects).order_by("number")))


def stream(events: models.QuerySet[Event], size: int = 500) -> Iterator[Entry]:
    """The same as `describe`, for any number of events."""
    numbers = iter(list(events.values_list("number", flat=True)))
    while some := list(islice(numbers, size)):
        found = Event.objects.in_bulk(some)
        yield from describe([found[number] for number in some])


def describe(events: Iterable[Event]) -> list[Entry]:
    """A few queries for each table that the events wrote to, however many they are."""
    events = list(events)
    models.prefetch_related_objects(events, "user")
    entries = {event.number: _plain(event) for event in events}
    models_by_table = {model._meta.label_lower: model for model in apps.get_models()}
    by_table: dict[str, list[Event]] = defaultdict(list)
    for event in events:
        if event.table in models_by_table and {"history", "count"} & event.data.keys():
            by_table[event.table].append(event)
    for table, written in by_table.items():
        model = models_by_table[table]
        found = _versions(model, written) if issubclass(model, Editable) else _additions(model, written)
        for event, what, changed in found:
            entry = entries[event.number]
            entry.what, entry.changes = what, changed
            entry.kind = str(model._meta.verbose_name_plural)
    return list(entries.values())


def _plain(event: Event) -> Entry:
    who = f"{event.user.get_full_name()} ({event.username})" if event.user else "labcal"
    entry = Entry(event.number, event.at, who, event.action, event.subject, event.reason, capital(event.action))
    if event.table:
        entry.what, entry.changes = f"{event.table} {event.row} {event.action}", [Change("Problem", None, GONE)]
    else:
        details = {key: value for key, value in event.data.items() if value not in (None, "", [])}
        entry.changes = [Change(capital(key.replace("_", " ")), None, worded(value)) for key, value in details.items()]
    return entry


def _versions(model: type[Editable], events: Sequence[Event]) -> Iterator[tuple[Event, str, list[Change]]]:
    key = model._meta.pk.attname
    wanted = {event.data["history"]: event for event in events}
    rows = model.history_model.objects.filter(
        **{f"{key}__in": {event.row for event in events}}, history_id__lte=max(wanted)
    )
    pairs: list[tuple[Event, Any, Any]] = []
    latest: dict[int, Any] = {}
    for row in rows.order_by("history_id"):
        if event := wanted.get(row.history_id):
            before = latest.get(event.row) if event.action == "changed" else None
            pairs.append((event, before and before.instance, row.instance))
        latest[getattr(row, key)] = row
    _fetch_related(model, [record for _, *both in pairs for record in both if record])
    for event, old, new in pairs:
        yield event, told(new, event.action), differences(old, new)


def _additions(model: type[models.Model], events: Sequence[Event]) -> Iterator[tuple[Event, str, list[Change]]]:
    rows = _slim(model).in_bulk([event.row for event in events if event.data["count"] == 1])
    _fetch_related(model, list(rows.values()))
    for event in events:
        if (count := event.data["count"]) > 1:
            yield event, f"{count:,} {model._meta.verbose_name_plural} {event.action}", []
        elif row := rows.get(event.row):
            yield event, told(row, event.action), differences(None, row)


def _fetch_related(model: type[models.Model], records: list[Any]) -> None:
    for link in model._meta.concrete_fields:
        if isinstance(link, models.ForeignKey):
            related = _slim(link.related_model).select_related()
            models.prefetch_related_objects(records, models.Prefetch(link.name, related))


def _slim(model: Any) -> models.QuerySet[Any]:
    """Without the documents that a record holds for programs to read, which can be megabytes."""
    bulky = [f.name for f in model._meta.concrete_fields if isinstance(f, models.BinaryField)]
    return models.QuerySet(model).defer(*bulky)
