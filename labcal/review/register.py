"""The register of exceptions: whatever was left out, overridden or reopened, across batches.

It reads the records themselves, so what was later undone is listed too, and says so.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from datetime import datetime
from typing import Any, NamedTuple

from django.db.models import Count, QuerySet

from labcal.accounts.models import User
from labcal.calibrations.models import Exclusion
from labcal.presentation.text import exact
from labcal.review.models import Deviation, IntegrationNote, QualifierChange, Step, not_abandoned
from labcal.runs.models import Batch, Peak, Run

ABANDONED = "Its amendment was abandoned"


class Item(NamedTuple):
    batch_id: int
    at: datetime
    user_id: int | None  # who did it
    run: str = ""
    compound: str = ""
    detail: str = ""
    reason: str = ""
    since: str = ""  # how it has been undone or replaced


class Listed(NamedTuple):
    kind: str  # a key of KINDS
    item: Item


class Tally(NamedTuple):
    analyst: str
    batches: int
    runs: int
    counts: dict[str, int]  # by kind

    def rate(self, kind: str) -> float:
        """Per 100 runs."""
        return 100 * self.counts[kind] / self.runs if self.runs else 0.0


def _exclusions(batches: QuerySet[Batch]) -> Iterator[Item]:
    history = list(Exclusion.history_model.objects.filter(batch__in=batches).order_by("history_id"))
    restored = {row.id for row in history if row.history_type == "-"}
    for row in history:
        if row.history_type == "+":
            since = "Restored" * (row.id in restored)
            yield Item(
                row.batch_id, row.history_date, row.history_user_id, row.run, row.compound, "", row.reason, since
            )


def _voided_runs(batches: QuerySet[Batch]) -> Iterator[Item]:
    history = Run.history_model.objects
    ever = history.filter(batch__in=batches, voided=True).values("id")
    items: list[Item] = []
    void: dict[int, int] = {}  # by the id of a run that is void at this point, its place in `items`
    for row in history.filter(id__in=ever).order_by("history_id"):
        if row.voided and row.id not in void:
            void[row.id] = len(items)
            reason = row.history_change_reason
            items.append(Item(row.batch_id, row.history_date, row.history_user_id, row.name, reason=reason))
        elif not row.voided and row.id in void:
            place = void.pop(row.id)
            items[place] = items[place]._replace(since="Restored")
    return iter(items)


def _manual_integrations(batches: QuerySet[Batch]) -> Iterator[Item]:
    """A peak that several exports of a batch hold counts once. It is put down to whoever imported it first."""
    peaks = Peak.objects.filter(manual=True, source__batch__in=batches).order_by("pk")
    notes = {(n.batch_id, n.run, n.after): n for n in IntegrationNote.objects.filter(batch__in=batches)}
    fields = ("source__batch", "run", "compound", "area", "height", "source__at", "source__user")
    seen = set()
    for batch, run, compound, area, height, at, user in peaks.values_list(*fields):
        if (peak := (batch, run, compound, area, height)) in seen:
            continue
        seen.add(peak)
        note = notes.get((batch, run, area)) or notes.get((batch, run, height))
        detail = f"Area {exact(area)}" if area is not None else f"Height {exact(height)}"
        if note and note.before is not None:
            detail = f"Response {exact(note.before)} → {exact(note.after)}"
        yield Item(batch, at, user, run, compound, detail, note.text if note else "")


def _remarks(rows: QuerySet[Any], about: Callable[[Any], object]) -> Iterator[tuple[Any, str]]:
    """Each remark, with what became of it. A later one that is `about` the same thing replaces it."""
    standing = set(not_abandoned(rows).values_list("pk", flat=True))
    latest = {(row.batch_id, about(row)): row.pk for row in rows if row.pk in standing}
    for row in rows:
        replaced = "Replaced by a later one" * (latest.get((row.batch_id, about(row))) != row.pk)
        yield row, replaced if row.pk in standing else ABANDONED


def _deviations(batches: QuerySet[Batch]) -> Iterator[Item]:
    for row, since in _remarks(Deviation.objects.filter(batch__in=batches), lambda row: row.key):
        yield Item(row.batch_id, row.at, row.user_id, detail=row.sentence, reason=row.text, since=since)


def _changed_qualifiers(batches: QuerySet[Batch]) -> Iterator[Item]:
    changes = QualifierChange.objects.filter(batch__in=batches)
    for row, since in _remarks(changes, lambda row: (row.run, row.compound)):
        detail = (
            f"{row.result}: labcal gave {row.calculated or 'no qualifier'}, the reviewer {row.qualifiers or 'none'}"
        )
        yield Item(row.batch_id, row.at, row.user_id, row.run, row.compound, detail, row.text, since)


def _amendments(batches: QuerySet[Batch]) -> Iterator[Item]:
    steps = Step.objects.filter(batch__in=batches, action=Step.Action.AMENDED)
    for row, since in _remarks(steps, lambda row: row.pk):
        yield Item(row.batch_id, row.at, row.user_id, reason=row.text, since=since and "Abandoned")


class Kind(NamedTuple):
    one: str
    many: str
    find: Callable[[QuerySet[Batch]], Iterator[Item]]


KINDS = {
    "exclusion": Kind("Excluded standard", "Excluded standards", _exclusions),
    "integration": Kind("Manual integration", "Manual integrations", _manual_integrations),
    "deviation": Kind("Deviation", "Deviations", _deviations),
    "qualifier": Kind("Changed qualifier", "Changed qualifiers", _changed_qualifiers),
    "void": Kind("Voided run", "Voided runs", _voided_runs),
    "amendment": Kind("Amendment", "Amendments", _amendments),
}


def exceptions_in(batches: QuerySet[Batch]) -> list[Listed]:
    """Newest first."""
    found = [Listed(key, item) for key, kind in KINDS.items() for item in kind.find(batches.order_by())]
    return sorted(found, key=lambda each: each.item.at, reverse=True)


def by_analyst(batches: QuerySet[Batch], found: list[Listed]) -> list[Tally]:
    """An exception counts for its batch's analyst, whoever made it. Those without any are listed too, then all."""
    rows = batches.order_by().annotate(size=Count("runs")).values_list("pk", "analyst", "size")
    analysts, sizes = {}, defaultdict[int, list[int]](list)
    for pk, analyst, size in rows:
        analysts[pk] = analyst
        sizes[analyst].append(size)
    counts = Counter((analysts.get(each.item.batch_id), each.kind) for each in found)
    tallies = [
        Tally(str(user), len(sizes[user.pk]), sum(sizes[user.pk]), {kind: counts[user.pk, kind] for kind in KINDS})
        for user in User.objects.filter(pk__in=sizes).order_by("full_name")
    ]
    if len(tallies) > 1:
        totals = {kind: sum(each.counts[kind] for each in tallies) for kind in KINDS}
        tallies.append(Tally("All analysts", len(analysts), sum(each.runs for each in tallies), totals))
    return tallies
