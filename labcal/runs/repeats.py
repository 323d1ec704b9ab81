"""Injections that an earlier batch already holds.

They are known by their responses and times, so another name, a zip or a second saving of the file changes nothing.
"""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

from django.db.models import Q

from labcal.engine.batch.sequence import apply_rules
from labcal.engine.method import Method
from labcal.engine.peaks import PeakTable
from labcal.engine.phrases import listed
from labcal.runs.models import Batch, Import, Peak, Run
from labcal.runs.tables import table_of

_MINUTE = timedelta(minutes=1)  # a spreadsheet drops the seconds when it saves a CSV file
_FEWEST_DIGITS = 8  # without times, a few short numbers such as an absorbance of 0.12 can come again by chance
_MOST_PROBES = 400


class Repeat(NamedTuple):
    """An export that must not become a batch as it is, since its samples would be reported twice."""

    batch: Batch  # that holds most of them
    held: tuple[str, ...]
    new: tuple[str, ...]  # the runs that no batch holds


def repeat_of(method_id: int, method: Method, table: PeakTable) -> Repeat | None:
    """A repeat has no new injection, or has the whole of a file or of an earlier import, with a sample in it.

    Daily exports often repeat their calibration's standards, and that alone is none.
    """
    if not (candidates := _candidates(method_id, table)):
        return None
    offered = signatures(table)
    held: dict[str, Batch] = {}
    wholes: list[set[str]] = []
    for source in candidates:
        names, whole = _held_by(source, table, offered)
        held |= dict.fromkeys(names, source.batch)
        wholes += [names] * whole
    files: dict[str | None, set[str]] = defaultdict(set)
    for peak in table.peaks if held else ():
        files[peak.file].add(peak.run)
    samples = {run.name for run in table.runs if apply_rules(method, run).type == "sample"}
    timed = {run.name for run in table.runs if run.acquired}
    groups = [set(offered), *(names for names in (*files.values(), *wholes) if names & samples)]
    for names in groups:
        digits = sum(len(f"{value:g}".lstrip("0.")) for name in names for value in offered[name])
        if names and names <= held.keys() and (digits >= _FEWEST_DIGITS or names <= timed):
            batches = [held[name] for name in sorted(names)]
            new = tuple(name for name in offered if name not in held)
            return Repeat(max(batches, key=batches.count), tuple(name for name in offered if name in held), new)
    return None


def _candidates(method_id: int, table: PeakTable) -> list[Import]:
    """The imports that share a time with the table or, where one of the two has none, a response."""
    batches = Batch.objects.filter(method_version__method_id=method_id).exclude(status=Batch.Status.WITHDRAWN)
    times = [run.acquired for run in table.runs if run.acquired]
    ids = set()
    if times:
        during = batches.filter(timed=True, started__lte=max(times) + _MINUTE, ended__gte=min(times) - _MINUTE)
        ids = set(Import.objects.filter(batch__in=during).values_list("pk", flat=True))
    others = Import.objects.filter(batch__in=batches.filter(timed=False) if times else batches)
    if others.exists():
        largest: dict[str, float] = {}
        for peak in table.peaks:
            largest[peak.run] = max(largest.get(peak.run, 0), peak.area or peak.height or 0)
        probes = [value for value in largest.values() if value][:_MOST_PROBES]
        alike = Peak.objects.filter(Q(area__in=probes) | Q(height__in=probes), source__in=others)
        ids.update(alike.values_list("source", flat=True).distinct())
    return list(Import.objects.filter(pk__in=ids).select_related("batch").reverse())


def _held_by(source: Import, table: PeakTable, offered: dict[str, tuple[float, ...]]) -> tuple[set[str], bool]:
    """The table's runs that this import gave its batch, and whether they are all that it gave."""
    # The runs of a superseded export come from a later one.
    live = set(source.batch.runs.filter(source__gte=source.pk, voided=False).values_list("name", flat=True))
    earlier = table_of(source).only(live)
    known = defaultdict(list)
    for run, signature in zip(earlier.runs, signatures(earlier).values(), strict=True):
        known[signature].append(run)
    names, matched = set(), set()
    for run in table.runs:
        for other in known.get(offered[run.name], ()):
            # A run without a peak has nothing else to be known by than its name.
            if _same_time(run.acquired, other.acquired) and (offered[run.name] or run.name == other.name):
                names.add(run.name)
                matched.add(other.name)
    return names, len(matched) == len(earlier.runs)


def _same_time(first: datetime | None, second: datetime | None) -> bool:
    return first is None or second is None or abs(first - second) < _MINUTE


def signatures(table: PeakTable) -> dict[str, tuple[float, ...]]:
    """Each run's responses, without the compounds' names, which depend on how the file was read."""
    found: dict[str, list[float]] = {run.name: [] for run in table.runs}
    for peak in table.peaks:
        if response := peak.area or peak.height:
            found[peak.run].append(response)
    return {name: tuple(sorted(responses)) for name, responses in found.items()}


def repeats(instrument_id: int, method_id: int, table: PeakTable) -> Iterator[str]:
    """A line for each batch in which these injections were first imported, withdrawn ones too.

    Importing a re-integration as a new batch would hide the first integration, so the approver is told.
    """
    times = {run.name: run.acquired for run in table.runs if run.acquired}
    if not times:
        return
    earlier = Run.objects.filter(
        batch__instrument_id=instrument_id,
        batch__method_version__method_id=method_id,
        acquired__range=(min(times.values()), max(times.values())),
    )
    first = {
        name: source
        for name, acquired, source in earlier.order_by("-pk").values_list("name", "acquired", "source")
        if times.get(name) == acquired
    }
    offered = _responses(table) if first else {}
    for source in Import.objects.filter(pk__in=set(first.values())):
        names, known = [name for name in times if first.get(name) == source.pk], _responses(table_of(source))
        number = Batch.number_of(source.batch_id)
        if other := [name for name in names if known[name] != offered[name]]:
            yield f"Already imported in {number}, with other responses: {listed(other)}"
        if same := [name for name in names if name not in other]:
            yield f"Already imported in {number}, with the same responses: {listed(same)}"


def _responses(table: PeakTable) -> dict[str, set[tuple[str, float | None, float | None]]]:
    found = defaultdict(set)
    for peak in table.peaks:
        if peak.area or peak.height:
            found[peak.run].add((peak.compound, peak.area, peak.height))
    return found
