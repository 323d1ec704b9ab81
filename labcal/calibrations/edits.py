"""The changes that can be made to a batch or its calibration. Each says what the batch would be; none writes."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from msgspec.structs import replace

from labcal.audit.trail import Refused
from labcal.calibrations import in_force
from labcal.calibrations.batch_data import BatchData, responses
from labcal.calibrations.models import Calibration
from labcal.calibrations.renaming import in_names_of
from labcal.engine.batch.names import match_names
from labcal.engine.batch.sequence import apply_rules
from labcal.engine.method import Compound
from labcal.engine.reporting import units
from labcal.methods import labels
from labcal.methods.models import MethodVersion
from labcal.methods.models.method import today
from labcal.methods.versions import version_in_force
from labcal.readers.columns import SAMPLE_COLUMNS
from labcal.runs.assembly import Entry, corrected
from labcal.runs.importing import UNSAVED, Export, Label, relabelled, require_new
from labcal.runs.labels import one_line
from labcal.runs.models import Batch
from labcal.runs.reruns import with_known_preparation
from labcal.runs.signals import merged
from labcal.runs.state import CurveChoice, ExcludedPoint, SignalLink


class Edit(ABC):
    kind: ClassVar[str]

    @abstractmethod
    def apply(self, now: BatchData, reason: str) -> BatchData:
        """Raises `Refused` where the edit makes no sense for this batch."""


@dataclass(frozen=True)
class Exclude(Edit):
    kind = "exclude"
    compound: str | None  # None: from every curve, as for a bad injection
    run: str

    def apply(self, now: BatchData, reason: str) -> BatchData:
        _require_own_curves(now)
        if _entry(now, self.run).voided or now.typed[self.run].type not in (
            "calibration",
            "is_calibration",
            "addition",
        ):
            raise Refused(f"{self.run} is not a standard of this batch.")
        compounds = [_compound(now, self.compound)] if self.compound else _with_curves(now)
        points = {(point.compound, point.run): point for point in now.state.exclusions}
        for compound in compounds:
            if all(excluded.run != self.run for excluded in compound.exclude):
                points.setdefault((compound.name, self.run), ExcludedPoint(compound.name, self.run, reason))
        return now.changed(exclusions=tuple(points[key] for key in sorted(points)))


@dataclass(frozen=True)
class Restore(Edit):
    kind = "restore"
    compound: str | None
    run: str

    def apply(self, now: BatchData, reason: str) -> BatchData:
        _require_own_curves(now)
        if self.compound and any(excluded.run == self.run for excluded in _compound(now, self.compound).exclude):
            raise Refused(
                f"The method itself leaves {self.run} out of {self.compound}. An administrator can change that."
            )
        kept = (p for p in now.state.exclusions if p.run != self.run or self.compound not in (None, p.compound))
        return now.changed(exclusions=tuple(kept))


@dataclass(frozen=True)
class LeaveOutPeak(Edit):
    """One of an Aroclor's peaks, out of its mean in one sample, or back into it."""

    kind = "exclude"
    compound: str
    run: str
    left_out: bool = True

    def apply(self, now: BatchData, reason: str) -> BatchData:
        if not any(self.compound in each.parts for each in now.method.compound if each.combine == "mean"):
            raise Refused(f"{self.compound} is not one of the peaks of a mean.")
        if _entry(now, self.run).voided or not now.is_sample_or_qc(self.run):
            raise Refused(f"{self.run} is not a sample of this batch, or its QC.")
        points = {(point.compound, point.run): point for point in now.state.exclusions}
        if self.left_out:
            points.setdefault((self.compound, self.run), ExcludedPoint(self.compound, self.run, reason))
        else:
            points.pop((self.compound, self.run), None)
        return now.changed(exclusions=tuple(points[key] for key in sorted(points)))


@dataclass(frozen=True)
class ChooseCurve(Edit):
    kind = "curve"
    choice: CurveChoice

    def apply(self, now: BatchData, reason: str) -> BatchData:
        _require_own_curves(now)
        compound = _compound(now, self.choice.compound)
        if compound.coefficients:
            raise Refused(f"{compound.name} has known coefficients in the method, so its curve is not fitted.")
        default = now.method.settings(compound)
        # Only what departs from the method is kept, so that choosing the method's setting again undoes a choice.
        defaults = {
            "model": default.model,
            "origin": compound.origin or now.method.curve.origin,
            "weighting": compound.weighting or now.method.curve.weighting,
            "internal_standard": default.internal_standard,
        }
        choice = replace(
            self.choice, **{key: None for key, value in defaults.items() if getattr(self.choice, key) == value}
        )
        choices = {each.compound: each for each in now.state.choices} | {compound.name: choice}
        return _permitted(now.changed(choices=tuple(c for n, c in sorted(choices.items()) if c != CurveChoice(n))))


@dataclass(frozen=True)
class Trim(Edit):
    """Standards and fits of any number of compounds, as one version with one reason."""

    kind = "trim"
    exclude: tuple[Exclude, ...] = ()
    restore: tuple[Restore, ...] = ()
    curves: tuple[ChooseCurve, ...] = ()

    def apply(self, now: BatchData, reason: str) -> BatchData:
        for step in (*self.restore, *self.exclude, *self.curves):
            now = step.apply(now, reason)
        return now


@dataclass(frozen=True)
class Rename(Edit):
    """The name of the sample in a run, and unless `alone` in the other runs of that sample."""

    kind = "rename"
    run: str
    sample: str
    alone: bool = False

    def apply(self, now: BatchData, reason: str) -> BatchData:
        _entry(now, self.run)
        names = {name: run.sample or name for name, run in now.corrected.items()}
        old, new = names[self.run], one_line(self.sample)
        if not new:
            raise Refused("A sample needs a name.")
        if new == old:
            return now
        sharing = [run for run, name in names.items() if name == old]
        values = {run: {"sample": new} for run in ([self.run] if self.alone else sharing)}
        if len(values) == len(sharing) and old not in names:  # a spike may name its parent by the sample
            for name, run in now.corrected.items():
                if run.parent == old:
                    values[name] = values.get(name, {}) | {"parent": new}
        return now.with_entries(*(corrected(now.entries[run], now.exported[run], **v) for run, v in values.items()))


@dataclass(frozen=True)
class Relabel(Edit):
    kind = "relabel"
    run: str
    label: Label
    parent: str | None = None

    def apply(self, now: BatchData, reason: str) -> BatchData:
        entry = relabelled(now.method, _entry(now, self.run), now.exported[self.run], self.label)
        if self.parent == self.run:
            raise Refused("A run cannot be its own parent.")
        return now.with_entries(corrected(entry, now.exported[self.run], parent=self.parent or None))


@dataclass(frozen=True)
class Void(Edit):
    kind = "void"
    run: str
    voided: bool = True

    def apply(self, now: BatchData, reason: str) -> BatchData:
        after = now.with_entries(replace(_entry(now, self.run), voided=self.voided))
        if not after.runs:
            raise Refused("This is the batch's last run. Withdraw the batch instead.")
        return after


@dataclass(frozen=True)
class Dilute(Edit):
    kind = "dilution"
    run: str
    dilution: float

    def apply(self, now: BatchData, reason: str) -> BatchData:
        _require_positive("dilution", self.dilution)
        return now.with_entries(corrected(_entry(now, self.run), now.exported[self.run], dilution=float(self.dilution)))


@dataclass(frozen=True)
class SetNominal(Edit):
    """The actual concentration in a standard or a spike. None returns to the export's or the method's."""

    kind = "nominal"
    run: str
    compound: str | None  # None: every target
    value: float | None

    def apply(self, now: BatchData, reason: str) -> BatchData:
        entry = _entry(now, self.run)
        if self.value is not None and not 0 <= self.value < math.inf:
            raise Refused("A concentration cannot be negative.")
        compounds = now.method.compound
        chosen = [_compound(now, self.compound)] if self.compound else [c for c in compounds if c.role == "target"]
        matched = match_names(compounds, {peak.compound for peak in now.table.peaks if peak.run == self.run})
        spelt = {compounds[row].name: name for name, row in matched.items()}
        nominals = entry.nominals | {
            name: self._as_exported(now, name) for name in (spelt.get(c.name, c.name) for c in chosen)
        }
        kept = {name: float(value) for name, value in sorted(nominals.items()) if value is not None}
        return now.with_entries(replace(entry, nominals=kept))

    def _as_exported(self, now: BatchData, compound: str) -> float | None:
        """The value is typed in the method's unit, and stands among the export's, which the engine converts."""
        own = next((peak.unit for peak in now.table.peaks if (peak.run, peak.compound) == (self.run, compound)), None)
        unit = own or next((each.unit for each in now.table.compounds if each.name == compound), None)
        factor = units.factor(now.method.unit, unit) if unit and now.method.unit else 1.0
        if factor is None and self.value:
            raise Refused(
                f"The export gives {compound} in {unit}, which the method's {now.method.unit} cannot be turned into."
            )
        return self.value if factor in (None, 1) else units.times(self.value, factor or 1)


@dataclass(frozen=True)
class Prepare(Edit):
    """Values for the columns of a sample sheet, by the name of the run."""

    kind = "samples"
    values: Mapping[str, Mapping[str, Any]]

    def apply(self, now: BatchData, reason: str) -> BatchData:
        entries = []
        for run, values in self.values.items():
            if unknown := values.keys() - SAMPLE_COLUMNS.keys():
                raise Refused(f"“{min(unknown)}” is not part of a sample's preparation.")
            for field, value in values.items():
                column = SAMPLE_COLUMNS[field]
                if value is not None and column.allowed and not column.allowed.holds(value):
                    raise Refused(f"The {column.words} of {run} must be {column.allowed.words}.")
            entries.append(corrected(_entry(now, run), now.exported[run], **values))
        after = now.with_entries(*entries)
        moved = {run for run in self.values if after.corrected[run].prep_batch != now.corrected[run].prep_batch}
        return _with_known_preparation(after, moved)


@dataclass(frozen=True)
class UseLots(Edit):
    kind = "lots"
    lots: tuple[int, ...]

    def apply(self, now: BatchData, reason: str) -> BatchData:
        return now.changed(lots=tuple(sorted(set(self.lots))))


@dataclass(frozen=True)
class Append(Edit):
    """Reinjections. The export may be of the whole sequence again, as long as the runs it repeats are the same."""

    kind = "append"
    export: Export

    def apply(self, now: BatchData, reason: str) -> BatchData:
        known = {source: responses(table) for source, table in now.tables.items()}
        offered = responses(self.export.table)
        for name in sorted(now.entries.keys() & offered.keys()):
            if offered[name] != known[now.entries[name].source][name]:
                raise Refused(
                    f"The batch already has a run called {name}, with other responses. If it was integrated again, "
                    "supersede the export. If it is a new injection, export it under a name of its own."
                )
        added = [name for name in offered if name not in now.entries]
        if not added:
            raise Refused("The batch already has every run in this export.")
        # Two batches may share a CCV or standards, but not a sample.
        samples = {run.name for run in self.export.table.runs if apply_rules(now.method, run).type == "sample"}
        require_new(now.version, self.export.table.only(samples.intersection(added)))
        after = now.changed(self.export, entries=(*now.state.entries, *(Entry(name, UNSAVED) for name in added)))
        after = after.changed(self.export, signals=merged(now.state.signals, self.export.signals))
        return _with_known_preparation(after, set(added))


@dataclass(frozen=True)
class Supersede(Edit):
    """A re-integrated export takes over the runs of the same name. Their corrections stay, and so do all other runs."""

    kind = "supersede"
    export: Export

    def apply(self, now: BatchData, reason: str) -> BatchData:
        offered = {run.name: run for run in self.export.table.runs}
        if not offered.keys() & now.entries.keys():
            raise Refused("None of this export's runs is in the batch. To add them, append reinjections.")
        entries = [
            corrected(replace(entry, source=UNSAVED), offered[name]) if name in offered else entry
            for name, entry in now.entries.items()
        ]
        # Not the runs that the first export held too, and that went to another batch.
        known = {run.name for table in now.tables.values() for run in table.runs}
        added = [name for name in offered if name not in known]
        after = now.changed(self.export, entries=(*entries, *(Entry(name, UNSAVED) for name in added)))
        if (after.table.runs, responses(after.table)) == (now.table.runs, responses(now.table)) and not added:
            raise Refused("This export has the same runs and responses as the batch already holds.")
        after = after.changed(self.export, signals=merged(now.state.signals, self.export.signals))
        return _with_known_preparation(after, set(added))


@dataclass(frozen=True)
class MatchSignals(Edit):
    """Adds signal files, or gives those that the batch has another run."""

    kind = "signals"
    links: tuple[SignalLink, ...]

    def apply(self, now: BatchData, reason: str) -> BatchData:
        for link in self.links:
            if link.run:
                _entry(now, link.run)
        return now.changed(signals=merged(now.state.signals, self.links))


@dataclass(frozen=True)
class MoveToVersion(Edit):
    kind = "method"
    version: MethodVersion

    def apply(self, now: BatchData, reason: str) -> BatchData:
        if self.version.method_id != now.version.method_id:
            raise Refused("A batch can only move to another version of its own method.")
        if self.version != version_in_force(self.version.method, today()):
            raise Refused(f"{self.version} is not the version in force.")
        renamed = in_names_of(self.version.engine_method(), now.state, now.method)
        after = now.changed(method_version=self.version.pk, choices=renamed.choices, exclusions=renamed.exclusions)
        return _permitted(after)


@dataclass(frozen=True)
class FallBack(Edit):
    """Use an earlier calibration because the latest failed. It has to be signed. None returns to the latest."""

    kind = "fallback"
    calibration: Calibration | None

    def apply(self, now: BatchData, reason: str) -> BatchData:
        if self.calibration is None:
            return now.changed(fallback=None)
        if self.calibration not in fallbacks(now):
            raise Refused("A batch can fall back only past failed calibrations, to the approved one before them.")
        return now.changed(fallback=self.calibration.batch_id)


@dataclass(frozen=True)
class GoBack(Edit):
    kind = "revert"
    version: int

    def apply(self, now: BatchData, reason: str) -> BatchData:
        if not 1 <= self.version < now.batch.version:
            raise Refused(f"{now.batch.number} has no earlier version {self.version}.")
        return BatchData.of(now.batch, self.version)


def fallbacks(daily: BatchData) -> list[Calibration]:
    """The approved calibrations that only failed ones separate from this batch."""
    found = []
    for place, calibration in enumerate([] if daily.calibrated_at else in_force.before(daily)[:20]):
        if place and calibration.batch.status == Batch.Status.APPROVED:
            found.append(calibration)
        if not in_force.has_failed(calibration):
            break
    return found


def _entry(now: BatchData, run: str) -> Entry:
    if run not in now.entries:
        raise Refused(f"{now.batch.number} has no run called “{run}”.")
    return now.entries[run]


def _compound(now: BatchData, name: str) -> Compound:
    for compound in now.method.compound:
        if compound.name == name:
            return compound
    raise Refused(f"The method has no compound called “{name}”.")


def _with_curves(now: BatchData) -> list[Compound]:
    settings = [now.method.settings(compound) for compound in now.method.compound]
    nonlinear = {each.internal_standard for each in settings if each.mode.calibrates_is}
    return [
        c
        for c in now.method.compound
        if not c.parts and (c.role != "internal_standard" or c.name in nonlinear or c.is_extracted)
    ]


def _require_own_curves(now: BatchData) -> None:
    if not now.calibrated_at and all(run.type != "addition" for run in now.runs):
        raise Refused(f"{now.batch.number} has no standards. Change the batch that holds its calibration.")


def _require_positive(what: str, value: float | None) -> None:
    if value is not None and not 0 < value < math.inf:
        raise Refused(f"The {what} must be above zero.")


def _permitted(after: BatchData) -> BatchData:
    chosen = {choice.compound: choice.model for choice in after.state.choices}
    for compound in after.method.compound:
        if (model := chosen.get(compound.name)) and model not in after.version.permitted_models(compound.name):
            raise Refused(f"{after.version} does not permit the model “{labels.choice(model)}” for {compound.name}.")
    return after


def _with_known_preparation(after: BatchData, names: set[str]) -> BatchData:
    entries = with_known_preparation(
        after.version.method_id, after.batch.pk, after.outlines, after.state.entries, names
    )
    return after.changed(after.export, entries=entries)
