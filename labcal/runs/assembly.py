"""How exports and the corrections on top of them make a batch's peak table. The offline verifier uses it too."""

from collections.abc import Mapping
from datetime import datetime, timedelta, timezone
from typing import Any
from zoneinfo import ZoneInfo

from msgspec import Struct, convert, to_builtins
from msgspec.structs import replace

from labcal.engine.peaks import Peak, PeakTable, Run, StatedCompound
from labcal.engine.phrases import listed
from labcal.readers.columns import RUN_COLUMNS, SAMPLE_COLUMNS

# What a person may correct about a run, in the lab's words. Responses and times are not among them.
CORRECTABLE = {
    "sample": "sample name",
    **{name: name for name in ("type", "level", "dilution", "parent")},
    **{name: f"{column.signs} {column.words}".strip() for name, column in SAMPLE_COLUMNS.items()},
}
_TIMES = [column.name for column in RUN_COLUMNS if column.kind == "time"]


class Entry(Struct, frozen=True, omit_defaults=True):
    """A run of the batch: the import that it comes from, and what was corrected since."""

    name: str
    source: int
    corrections: dict[str, Any] = {}  # as JSON values, and only where they differ from the export's
    nominals: dict[str, float] = {}  # actual concentrations, by the export's name for the compound
    voided: bool = False

    def applied_to(self, exported: Run) -> Run:
        """The run with its corrections."""
        return convert(to_builtins(exported) | self.corrections, Run) if self.corrections else exported


def in_zone(table: PeakTable, time_zone: str) -> PeakTable:
    """The table with a fixed UTC offset on every time, so that hours stay right across a change of clocks."""
    zone, unclear = ZoneInfo(time_zone), list[str]()

    def with_offset(moment: datetime, run: str) -> datetime:
        aware = moment if moment.tzinfo else moment.replace(tzinfo=zone)
        if aware.utcoffset() != aware.replace(fold=1).utcoffset() and run not in unclear:
            unclear.append(run)
        return aware.replace(tzinfo=timezone(aware.utcoffset() or timedelta()))

    def fixed(run: Run) -> Run:
        return replace(run, **{field: with_offset(at, run.name) for field in _TIMES if (at := getattr(run, field))})

    runs, warnings = tuple(map(fixed, table.runs)), table.warnings
    if unclear:
        warnings += (
            f"The clocks were changed in the hour of {listed(unclear)}, and the export does not say on which side of "
            "the change that was. It is taken as before, so the time may be an hour off.",
        )
    return replace(table, runs=runs, warnings=warnings)


def corrected(entry: Entry, exported: Run, **values: Any) -> Entry:
    """The entry with further corrections. A value set back to the export's is no longer one."""
    merged = entry.corrections | to_builtins(values)
    run = replace(entry, corrections=merged).applied_to(exported)
    differing = [key for key in sorted(merged) if getattr(run, key) != getattr(exported, key)]
    return replace(entry, corrections={key: merged[key] for key in differing})


def exported_runs(tables: Mapping[int, PeakTable]) -> dict[tuple[int, str], Run]:
    return {(source, run.name): run for source, table in tables.items() for run in table.runs}


def assemble(tables: Mapping[int, PeakTable], entries: tuple[Entry, ...]) -> PeakTable:
    """The table that the engine gets. `tables` holds each import as it was read; voided runs are left out."""
    live = {entry.name: entry for entry in entries if not entry.voided}
    exported = exported_runs(tables)
    runs = tuple(entry.applied_to(exported[entry.source, name]) for name, entry in live.items())
    nominals = {(name, compound): value for name, entry in live.items() for compound, value in entry.nominals.items()}

    peaks: list[Peak] = []
    compounds: dict[str, StatedCompound] = {}
    warnings: dict[str, None] = {}
    for source in sorted({entry.source for entry in live.values()}):
        table = tables[source]
        names = {name for name, entry in live.items() if entry.source == source}
        # A later export may be in another unit, and then the earlier peaks have to keep their own.
        changed = {
            each.name: earlier.unit
            for each in table.compounds
            if (earlier := compounds.get(each.name)) and earlier.unit and earlier.unit != each.unit
        }
        if changed:
            peaks = [replace(p, unit=p.unit or changed[p.compound]) if p.compound in changed else p for p in peaks]
        for peak in table.peaks:
            if peak.run in names:
                actual = nominals.pop((peak.run, peak.compound), None)
                peaks.append(peak if actual is None else replace(peak, nominal=actual))
        compounds |= {stated.name: stated for stated in table.compounds}
        warnings |= dict.fromkeys(table.warnings)
    # A spiked compound that gave no peak still needs its true value, to fail its recovery.
    peaks += [Peak(run, compound, nominal=value) for (run, compound), value in sorted(nominals.items())]
    return PeakTable(runs, tuple(peaks), tuple(compounds.values()), tuple(warnings))
