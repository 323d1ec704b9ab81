"""Holding every table against what the chain recorded of it.

Events, history and rows are each read once, in the order of the row's key, and walked side by side. So memory does
not grow with the database, and a row that no event mentions shows up as surely as one that has changed.
"""

import base64
from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple

import msgspec
from django.db import connections, models

from labcal.audit import tables
from labcal.audit.models import Event
from labcal.audit.records import Editable, Record
from labcal.audit.rows import Layout, Row, history_columns, layout_of, marks_of

CHUNK = 2000


class Problem(NamedTuple):
    text: str
    event: int | None = None
    subject: str = ""

    def __str__(self) -> str:
        place = ", ".join(filter(None, (f"event {self.event}" if self.event else "", str(self.subject))))
        return f"{self.text} ({place})" if place else self.text


class _Written(msgspec.Struct):
    """The details of an event that wrote to a table."""

    columns: str = ""
    digest: str = ""
    before: str = ""
    history: int = 0
    history_digest: str = ""
    count: int = 1
    marks: str = ""


_Chained = tuple[int, int, str, _Written]  # row, event number, subject, details


class _Sorted:
    """A stream in the order of its keys, from which to take everything below a key."""

    def __init__(self, rows: Iterable[Row], key: int = 0) -> None:
        self._rows, self._key = iter(rows), key
        self._next = next(self._rows, None)

    def below(self, limit: float, most: float = float("inf")) -> list[Row]:
        taken: list[Row] = []
        while self._next is not None and self._next[self._key] < limit and len(taken) < most:
            taken.append(self._next)
            self._next = next(self._rows, None)
        return taken

    def strays(self, limit: float, name: str) -> Iterator[Problem]:
        while self._next is not None and self._next[self._key] < limit:
            yield Problem(f"{name} {self._next[self._key]} was added around the trail: no event records it")
            self._next = next(self._rows, None)


def compare(model: type[Record], using: str) -> Iterator[Problem | int]:
    """Gives each problem, and now and then the number of events that it has got through since the last time."""
    layout = layout_of(model)
    if _never_used(model, using):
        return
    name = str(model._meta.verbose_name)
    name = name[0].upper() + name[1:]
    rows = _Sorted(tables.stream(layout, using, _chunk(layout)))
    if issubclass(model, Editable):
        yield from _editable(layout, name, rows, _chained(layout, using), using)
    else:
        yield from _permanent(layout, name, rows, _chained(layout, using))
    yield from rows.strays(float("inf"), name)


def _never_used(model: type[Record], using: str) -> bool:
    kept = [model, model.history_model] if issubclass(model, Editable) else [model]
    sources = [*(f'"{each._meta.db_table}"' for each in kept), 'audit_event WHERE "table" = %s']
    with connections[using].cursor() as cursor:
        asked = " OR ".join(f"EXISTS (SELECT 1 FROM {source})" for source in sources)
        cursor.execute(f"SELECT {asked}", [model._meta.label_lower])
        return not cursor.fetchone()[0]


def _chunk(layout: Layout) -> int:
    # A snapshot of an evaluation is megabytes, so few such rows are held at a time.
    return 20 if any(isinstance(field, models.BinaryField) for field in layout.fields) else CHUNK // 4


def _chained(layout: Layout, using: str) -> Iterator[_Chained]:
    decode = msgspec.json.Decoder(_Written).decode
    events = Event.objects.using(using).filter(table=layout.table).order_by("row", "number")
    for row, number, subject, details in events.values_list("row", "number", "subject", "details").iterator(500):
        try:
            yield row, number, subject, decode(details)
        except ValueError:  # the walk along the chain reports this event
            yield row, number, subject, _Written()


def _editable(
    layout: Layout, name: str, rows: _Sorted, events: Iterator[_Chained], using: str
) -> Iterator[Problem | int]:
    past = layout_of(layout.model.history_model)  # type: ignore[attr-defined]
    key = past.names.index(layout.names[0])
    history = _Sorted(tables.stream(past, using, _chunk(layout), order=key), key)
    for pk, group in groupby(events, itemgetter(0)):
        yield from rows.strays(pk, name)
        yield from history.strays(pk, f"History of {name.lower()}")
        versions = {row[0]: row for row in history.below(pk + 1)}
        expected, seen = "", 0
        for _, number, subject, written in group:
            version = versions.pop(written.history, None)
            if version is None:
                yield Problem(f"{name} {pk} has lost history row {written.history}", number, subject)
            elif past.digest([version], history_columns(past, written.columns)) != written.history_digest:
                yield Problem(f"{name} {pk} has an altered history row, {written.history}", number, subject)
            if written.before != expected:
                yield Problem(f"{name} {pk} had been altered around the trail before this save", number, subject)
            expected, seen = written.digest, seen + 1
        for stray in versions:
            yield Problem(f"{name} {pk} has a history row that no event records, {stray}", None, subject)
        live = rows.below(pk + 1)
        if not live and expected:
            yield Problem(f"{name} {pk} was deleted around the trail", number, subject)
        elif live and layout.digest(live, written.columns) != expected:
            which = _differing(layout, live[0], past, version)
            yield Problem(f"{name} {pk} differs from what was last saved{which}", number, subject)
        yield seen
    yield from history.strays(float("inf"), f"History of {name.lower()}")


def _differing(layout: Layout, row: Row, past: Layout, version: Row | None) -> str:
    saved: dict[str, Any] = dict(zip(past.names, past.spell(version), strict=True)) if version else {}
    now = zip(layout.fields, layout.spell(row), strict=True)
    labels = [str(field.verbose_name) for field, value in now if saved.get(field.attname, value) != value]
    return f", in: {', '.join(labels)}" if labels else ""


def _permanent(layout: Layout, name: str, rows: _Sorted, events: Iterator[_Chained]) -> Iterator[Problem | int]:
    current = next(events, None)
    while current:
        first, number, subject, written = current
        current = next(events, None)
        yield from rows.strays(first, name)
        end = first + 1 if written.count == 1 else current[0] if current else float("inf")
        found = rows.below(end, written.count)
        if layout.digest(found, written.columns) != written.digest:
            yield Problem(f"{name} {_first_fault(layout, first, found, written)}", number, subject)
        yield 1


def _first_fault(layout: Layout, first: int, found: list[Row], written: _Written) -> str:
    marks = base64.b64decode(marks_of(layout.spelled(found, written.columns)))
    recorded = base64.b64decode(written.marks)
    for at in range(written.count):
        mark = slice(2 * at, 2 * at + 2)
        if at < len(found) and marks[mark] == recorded[mark]:
            continue
        expected = found[at - 1][0] + 1 if at else first
        if at >= len(found) or found[at][0] != expected:
            return f"{expected} was deleted"
        # One of thousands is told by what it says, which for a peak is its compound and run.
        said = f" ({layout.model(**dict(zip(layout.names, found[at], strict=True)))})" if written.count > 1 else ""
        return f"{expected}{said} differs from what was recorded"
    return f"{first}, or one of the {written.count - 1} after it, differs from what was recorded"
