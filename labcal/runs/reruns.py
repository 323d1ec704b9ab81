"""A sample that is injected again in a later batch keeps the preparation that it had.

One that was ordered gets its date of collection from the order.
"""

from collections.abc import Callable, Collection, Mapping
from datetime import datetime

from labcal.engine.peaks import PeakTable
from labcal.runs.assembly import Entry, corrected, exported_runs
from labcal.runs.models import Batch, Sample

# Orders lie above this package, and add their look-up: a method's id and samples' names give dates, by folded name.
COLLECTION_DATES: set[Callable[[int, Collection[str]], Mapping[str, datetime]]] = set()


def with_known_preparation(
    method_id: int, batch_id: int | None, tables: Mapping[int, PeakTable], entries: tuple[Entry, ...], names: set[str]
) -> tuple[Entry, ...]:
    """Fills what the runs in `names` lack from the same sample of the same preparation batch."""
    exported = exported_runs(tables)
    runs = {entry.name: entry.applied_to(exported[entry.source, entry.name]) for entry in entries}
    elsewhere = (
        Sample.objects.filter(
            prep_batch__method_id=method_id, prep_batch__name__in={run.prep_batch for run in runs.values()} - {None}
        )
        .exclude(batch_id=batch_id or 0)
        .exclude(batch__status=Batch.Status.WITHDRAWN)
    )
    known = {(facts["prep_batch"], s.name): facts for s in elsewhere.select_related("prep_batch") if (facts := s.facts)}

    samples = {name: run.sample or name for name, run in runs.items() if name in names and run.type == "sample"}
    samples |= {
        name: run.parent for name, run in runs.items() if name in names and run.type == "addition" and run.parent
    }
    ordered = {name: at for dates in COLLECTION_DATES for name, at in dates(method_id, set(samples.values())).items()}

    def filled(entry: Entry) -> Entry:
        run = runs[entry.name]
        earlier = known.get((run.prep_batch or "", run.sample or run.name), {}) if entry.name in names else {}
        if collected := ordered.get(samples.get(entry.name, "").casefold()):
            earlier = {**earlier, "collected": collected}
        if not earlier:
            return entry
        lacking = {field: value for field, value in earlier.items() if getattr(run, field) is None}
        return corrected(entry, exported[entry.source, entry.name], **lacking)

    return tuple(map(filled, entries))
