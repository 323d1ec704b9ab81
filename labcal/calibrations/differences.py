"""What differs between two states of a batch, in the lab's words."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from labcal.calibrations.batch_data import BatchData, responses
from labcal.calibrations.models import Calibration
from labcal.calibrations.renaming import in_names_of
from labcal.engine.phrases import listed
from labcal.methods import labels
from labcal.methods.models import StandardLot
from labcal.runs.labels import one_line, run_differences, shown
from labcal.runs.signals import signal_differences
from labcal.runs.state import CurveChoice

MEASURED = {"area": "area", "height": "height", "nominal": "stated concentration"}
SETTINGS = {"model": "model", "origin": "origin", "weighting": "weighting", "internal_standard": "internal standard"}


def differences(before: BatchData, after: BatchData) -> list[str]:
    moved = before.state.method_version != after.state.method_version
    before = replace(before, state=in_names_of(after.method, before.state, before.method)) if moved else before
    parts = (_method, _exports, _runs, _nominals, _curves, _exclusions, _lots, _fallback, _signals)
    return [one_line(line) for part in parts for line in part(before, after)]


def _method(before: BatchData, after: BatchData) -> Iterator[str]:
    if before.version != after.version:
        yield f"Method version {before.version.number} → {after.version.number}"


def _exports(before: BatchData, after: BatchData) -> Iterator[str]:
    def files(source: int) -> str:
        if source in after.imports:
            return listed(use.file.name for use in after.imports[source].files.all())
        return after.export.names if after.export else ""

    added, replaced = defaultdict(list), defaultdict(list)
    for name, entry in after.entries.items():
        if name not in before.entries:
            added[entry.source].append(name)
        elif entry.source != before.entries[name].source:
            replaced[entry.source].append(name)
    for source, names in added.items():
        yield f"Added {listed(names)} from {files(source)}"
    if gone := [name for name in before.entries if name not in after.entries]:
        yield f"Removed {listed(gone)}"
    for source, names in replaced.items():
        yield f"Responses of {listed(names)} now come from {files(source)}"
        yield from _other_injections(before, after, names)
        old = {pk: responses(before.tables[pk]) for pk in {before.entries[name].source for name in names}}
        new = responses(after.tables[source])
        for name in names:
            was, now = old[before.entries[name].source][name], new[name]
            for compound in was | now:
                for field, what in MEASURED.items():
                    a, b = (getattr(peaks.get(compound), field, None) for peaks in (was, now))
                    if a != b:
                        yield f"{name}: {what} of {compound} {shown(a)} → {shown(b)}"


def _other_injections(before: BatchData, after: BatchData, names: list[str]) -> Iterator[str]:
    """Integrating again moves no time and renames no sample. Names such as "CCV" recur in every day's export."""
    pairs = [(before.exported[name], after.exported[name]) for name in names]
    if moved := [new.name for old, new in pairs if old.acquired != new.acquired]:
        yield f"Not the same injections, by their times: {listed(moved)}"
    for old, new in pairs:
        if old.acquired != new.acquired:
            a, b = (f"{run.acquired:%Y-%m-%d %H:%M:%S}" if run.acquired else "none" for run in (old, new))
            yield f"{new.name}: acquired {a} → {b}"
        if old.sample != new.sample:
            yield f"{new.name}: sample {shown(old.sample)} → {shown(new.sample)}"


def _runs(before: BatchData, after: BatchData) -> Iterator[str]:
    for name, entry in after.entries.items():
        if name in before.entries and entry.voided != before.entries[name].voided:
            yield f"{name}: voided" if entry.voided else f"{name}: no longer voided"
        yield from run_differences(
            after.method, before.corrected.get(name, after.exported[name]), after.corrected[name]
        )


def _nominals(before: BatchData, after: BatchData) -> Iterator[str]:
    for name, entry in after.entries.items():
        old = before.entries[name].nominals if name in before.entries else {}
        moved = defaultdict(list)
        for compound in old | entry.nominals:
            if old.get(compound) != entry.nominals.get(compound):
                moved[old.get(compound), entry.nominals.get(compound)].append(compound)
        for values, compounds in moved.items():
            a, b = ("as stated" if value is None else shown(value) for value in values)
            yield f"{name}: actual concentration of {listed(compounds)} {a} → {b}"


def _curves(before: BatchData, after: BatchData) -> Iterator[str]:
    old, new = ({choice.compound: choice for choice in each.state.choices} for each in (before, after))
    for compound in after.method.compound:
        if old.get(compound.name) == new.get(compound.name):
            continue
        default = after.method.settings(compound)
        for field, setting in SETTINGS.items():
            a, b = (
                getattr(choices.get(compound.name, CurveChoice("")), field) or getattr(default, field)
                for choices in (old, new)
            )
            if a != b:
                yield f"{compound.name}: {setting} {_spoken(field, a)} → {_spoken(field, b)}"


def _spoken(field: str, value: str | None) -> str:
    return labels.choice(value) if value and field != "internal_standard" else shown(value)


def _exclusions(before: BatchData, after: BatchData) -> Iterator[str]:
    old, new = ({(point.run, point.compound) for point in each.state.exclusions} for each in (before, after))
    fitted = {
        compound.name
        for compound in after.method.compound
        if compound.role != "internal_standard" and not compound.parts
    }
    peaks = {name for each in after.method.compound if each.combine == "mean" for name in each.parts}
    samples = {run.name for run in after.runs if after.is_sample_or_qc(run.name)} if peaks else set()
    for points, done, of_a_mean in (
        (new - old, "excluded from", "left out of the mean in"),
        (old - new, "restored to", "put back into the mean in"),
    ):
        for run in sorted({run for run, _ in points}):
            compounds = sorted(compound for name, compound in points if name == run)
            every, names = len(compounds) > 1 and fitted <= set(compounds), listed(compounds, len(compounds))
            if run in samples and peaks.issuperset(compounds):
                yield f"{names} {of_a_mean} {run}"
            else:
                yield f"{run} {done} {'every curve' if every else names}"


def _lots(before: BatchData, after: BatchData) -> Iterator[str]:
    if before.state.lots != after.state.lots:
        a, b = (", ".join(map(str, StandardLot.objects.filter(pk__in=m.state.lots))) or "none" for m in (before, after))
        yield f"Standard lots {a} → {b}"


def _fallback(before: BatchData, after: BatchData) -> Iterator[str]:
    if before.state.fallback != after.state.fallback:
        a, b = (Calibration.number_of(m.state.fallback) if m.state.fallback else "the latest" for m in (before, after))
        yield f"Calibration used: {a} → {b}"


def _signals(before: BatchData, after: BatchData) -> Iterator[str]:
    yield from signal_differences(before.state.signals, after.state.signals)
