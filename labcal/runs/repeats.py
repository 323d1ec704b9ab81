"""Injections that an earlier batch already holds.

Daily exports often repeat their calibration's standards, so this is no refusal. But importing a re-integration as a
new batch would hide the first integration, so the approver is told.
"""

from collections import defaultdict
from collections.abc import Iterator

from labcal.engine.peaks import PeakTable
from labcal.engine.phrases import listed
from labcal.runs.models import Batch, Import, Run
from labcal.runs.tables import table_of


def repeats(instrument_id: int, method_id: int, table: PeakTable) -> Iterator[str]:
    """A line for each batch in which these injections were first imported, withdrawn ones too."""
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
