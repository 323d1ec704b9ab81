"""How exports and the corrections on top of them make a batch's peak table. The offline verifier uses it too."""

from collections.abc import Mapping
from datetime import timedelta, timezone
from typing import Any
from zoneinfo import ZoneInfo

from msgspec import Struct
from msgspec.structs import replace

from labcal.engine.peaks import Peak, PeakTable, Run, StatedCompound
from labcal.engine.phrases import listed

# What a person may correct about a run, in the lab's words. Responses and times are not among them.
CORRECTABLE = {
    "type": "type",
    "level": "level",
    "dilution": "dilution",
    "parent": "parent",
    "prep_batch": "preparation batch",
    "matrix": "matrix",
    "sample_amount": "sample amount",
    "extract_volume": "extract volume",
    "moisture": "% moisture",
    "relabelled": "labelled by hand",
}


class Entry(Struct, frozen=True, omit_defaults=True):
    """A run of the batch: the import that it comes from, and what was corrected since."""

    name: str
    source: int
    corrections: dict[str, Any] = {}  # only where the value differs from the export's
    nominals: dict[str, float] = {}  # actual concentrations, by the export's name for the compound
    voided: bool = False


def in_zone(table: PeakTable, time_zone: str) -> PeakTable:
    """The table with a fixed UTC offset on every time, so that hours stay right across a change of clocks."""
    zone, unclear = ZoneInfo(time_zone), []

    def fixed(run: Run) -> Run:
        if run.acquired is None:
            return run
        aware = run.acquired if run.acquired.tzinfo else run.acquired.replace(tzinfo=zone)
        if aware.utcoffset() != aware.replace(fold=1).utcoffset():
            unclear.append(run.name)
        return replace(run, acquired=aware.replace(tzinfo=timezone(aware.utcoffset() or timedelta())))

    runs, warnings = tuple(map(fixed, table.runs)), table.warnings
    if unclear:
        warnings += (
            f"The clocks were changed in the hour of {listed(unclear)}, and the export does not say on which side of "
            "the change that was. It is taken as before, so the time may be an hour off.",
        )
    return replace(table, runs=runs, warnings=warnings)


def corrected(entry: Entry, exported: Run, **values: Any) -> Entry:
    """The entry with further corrections. A value set back to the export's is no longer one."""
    merged = entry.corrections | values
    return replace(
        entry, corrections={key: merged[key] for key in sorted(merged) if merged[key] != getattr(exported, key)}
    )


def exported_runs(tables: Mapping[int, PeakTable]) -> dict[tuple[int, str], Run]:
    return {(source, run.name): run for source, table in tables.items() for run in table.runs}


def assemble(tables: Mapping[int, PeakTable], entries: tuple[Entry, ...]) -> PeakTable:
    """The table that the engine gets. `tables` holds each import as it was read; voided runs are left out."""
    live = {entry.name: entry for entry in entries if not entry.voided}
    exported = exported_runs(tables)
    runs = tuple(replace(exported[entry.source, name], **entry.corrections) for name, entry in live.items())
    nominals = {(name, compound): value for name, entry in live.items() for compound, value in entry.nominals.items()}

    peaks: list[Peak] = []
    compounds: dict[str, StatedCompound] = {}
    warnings: dict[str, None] = {}
    for source in sorted({entry.source for entry in live.values()}):
        table = tables[source]
        names = {name for name, entry in live.items() if entry.source == source}
        for peak in table.peaks:
            if peak.run in names:
                actual = nominals.pop((peak.run, peak.compound), None)
                peaks.append(peak if actual is None else replace(peak, nominal=actual))
        compounds |= {stated.name: stated for stated in table.compounds}
        warnings |= dict.fromkeys(table.warnings)
    # A spiked compound that gave no peak still needs its true value, to fail its recovery.
    peaks += [Peak(run, compound, nominal=value) for (run, compound), value in sorted(nominals.items())]
    return PeakTable(runs, tuple(peaks), tuple(compounds.values()), tuple(warnings))
