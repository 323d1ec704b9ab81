"""Making an extract of the trail for an audit package or a report."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import timedelta
from typing import Any

from django.apps import apps
from django.db.models import QuerySet

from labcal.audit import chain, keyring
from labcal.audit.anchors import Checkpoint
from labcal.audit.canonical import moment
from labcal.audit.checkpoints import read_checkpoints, write_checkpoint
from labcal.audit.extracts import Extract, Shown, Stretch
from labcal.audit.models import Event
from labcal.audit.rows import history_columns, layout_of
from labcal.audit.trail import Refused


def extract(subjects: Iterable[str]) -> Extract:
    """Every event of these subjects so far, with its proof. Call it outside `acting`."""
    return extract_events(Event.objects.filter(subject__in=list(subjects)))


def extract_events(events: QuerySet[Event]) -> Extract:
    newest = write_checkpoint()
    shown = {event.number: event for event in events.filter(number__lte=newest.number).order_by("number")}
    if not shown:
        return Extract([])
    versions = _versions(shown.values())
    # The nearest checkpoint keeps a stretch short, and was signed at the time and not only today.
    since = f"{min(event.at for event in shown.values()) - timedelta(days=1):%Y-%m-%d}"
    written = [checkpoint for _, checkpoint in read_checkpoints(since) if checkpoint]
    ends = {(end.number, end.link): end for end in sorted([newest, *written], key=lambda end: end.at, reverse=True)}
    stretches: list[Stretch] = []
    for number in shown:
        if not stretches or number > stretches[-1].checkpoint.number:
            stretches.append(_stretch(number, shown, versions, ends))
    made = Extract(stretches)
    if faults := made.faults(keyring.folder().certificates()):
        raise Refused(f"The audit trail does not verify. {faults[0]}")
    return made


def _stretch(
    start: int,
    shown: dict[int, Event],
    versions: dict[int, list[tuple[str, Any]]],
    ends: dict[tuple[int, str], Checkpoint],
) -> Stretch:
    secret = keyring.secret()
    after = Event.objects.filter(number=start - 1).values_list("link", flat=True).first() or chain.START.link
    previous, entries = after, list[Shown | str]()
    for number, at, *rest, salt, link in _events_from(start):
        values = [number, moment(at), *rest]
        body = chain.body_of(values)
        # The auditor cannot check the salts, so nothing is vouched for that fails here.
        if salt != chain.salt_of(secret, previous, body):
            break
        if number in shown:
            fields: dict[str, Any] = dict(zip(chain.FIELDS, values, strict=True))
            entries.append(Shown(**fields, salt=salt, version=versions.get(number, [])))
        else:
            entries.append(chain.leaf_of(salt, body))
        if end := ends.get((number, link)):
            return Stretch(after, entries, end)
        previous = link
    raise Refused(f"The audit trail does not verify at event {start + len(entries)}. Run its verification to see why.")


def _events_from(start: int) -> Iterator[Any]:
    rows = Event.objects.order_by("number").values_list(*chain.FIELDS, "salt", "link")
    while some := list(rows.filter(number__gte=start)[:200]):
        yield from some
        start = some[-1][0] + 1


def _versions(events: Iterable[Event]) -> dict[int, list[tuple[str, Any]]]:
    by_table: dict[str, dict[int, Event]] = defaultdict(dict)
    for event in events:
        if event.table and "history" in event.data:
            by_table[event.table][event.data["history"]] = event
    versions = {}
    for table, wanted in by_table.items():
        past = layout_of(apps.get_model(table).history_model)
        keys = list(wanted)
        for at in range(0, len(keys), 500):
            for row in past.model._default_manager.filter(pk__in=keys[at : at + 500]).values_list(*past.names):
                event = wanted[row[0]]
                columns = history_columns(past, event.data["columns"])
                values = past.spelled([row], columns)[0]
                versions[event.number] = list(zip(columns.split(","), values, strict=False))
    return versions
