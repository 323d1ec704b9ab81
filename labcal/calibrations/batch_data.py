"""A batch in one state, real or proposed, with the tables and the method that follow from it."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any

import msgspec
from django.db.models import Max
from pydantic import ValidationError

from labcal.calibrations.renaming import in_names_of
from labcal.calibrations.snapshot import FileRef, Recipe, Source
from labcal.engine.batch.sequence import apply_rules
from labcal.engine.errors import InputError
from labcal.engine.method import Method
from labcal.engine.peaks import Peak, PeakTable, Run
from labcal.engine.run_types import PREPARED
from labcal.methods.models import MethodVersion
from labcal.readers import ReadOptions
from labcal.runs.assembly import Entry, assemble, exported_runs
from labcal.runs.importing import UNSAVED, Export, time_span
from labcal.runs.models import Batch, Import
from labcal.runs.state import State
from labcal.runs.tables import table_of

CALIBRATION_RUNS = ("calibration", "is_calibration", "icv", "tune")


@dataclass(frozen=True)
class BatchData:
    batch: Batch
    state: State
    export: Export | None = None  # files that a proposed change would add
    trial: Method | None = None  # an unsaved method to judge it by

    @classmethod
    def of(cls, batch: Batch, version: int | None = None) -> "BatchData":
        return cls(batch, batch.versions.get(number=version or batch.version).state)

    def changed(self, export: Export | None = None, **values: Any) -> "BatchData":
        after = BatchData(self.batch, msgspec.structs.replace(self.state, **values), export)
        if values.keys() <= {"choices", "exclusions"} and not (export or self.export or self.trial):
            # All that is worked out below holds for any curves, and a trimming makes dozens of these steps.
            vars(after).update({name: value for name, value in vars(self).items() if name != "state"})
        return after

    def with_entries(self, *entries: Entry) -> "BatchData":
        replaced = {entry.name: entry for entry in entries}
        return self.changed(entries=tuple(replaced.get(entry.name, entry) for entry in self.state.entries))

    @cached_property
    def version(self) -> MethodVersion:
        return MethodVersion.objects.get(pk=self.state.method_version)

    @cached_property
    def method(self) -> Method:
        """The version's own method, without the day's choices."""
        return self.trial or self.version.engine_method()

    @cached_property
    def imports(self) -> dict[int, Import]:
        used = Import.objects.filter(pk__in={entry.source for entry in self.state.entries})
        return {source.pk: source for source in used.prefetch_related("files__file__stored")}

    @cached_property
    def outlines(self) -> Mapping[int, PeakTable]:
        """Each import's runs, without the cost of loading its peaks."""
        return {pk: source.outline for pk, source in self.imports.items()} | self._unsaved

    @cached_property
    def tables(self) -> Mapping[int, PeakTable]:
        return {pk: table_of(source) for pk, source in self.imports.items()} | self._unsaved

    @cached_property
    def table(self) -> PeakTable:
        return assemble(self.tables, self.state.entries)

    @cached_property
    def entries(self) -> dict[str, Entry]:
        return {entry.name: entry for entry in self.state.entries}

    @cached_property
    def exported(self) -> dict[str, Run]:
        runs = exported_runs(self.outlines)
        return {name: runs[entry.source, name] for name, entry in self.entries.items()}

    @cached_property
    def corrected(self) -> dict[str, Run]:
        """Every run, voided ones too, before the method's run rules."""
        return {name: self.entries[name].applied_to(run) for name, run in self.exported.items()}

    @cached_property
    def typed(self) -> dict[str, Run]:
        """Every run, voided ones too, as the engine would type it."""
        return {name: apply_rules(self.method, run) for name, run in self.corrected.items()}

    @cached_property
    def runs(self) -> list[Run]:
        return [run for name, run in self.typed.items() if not self.entries[name].voided]

    @cached_property
    def span(self) -> tuple[datetime, datetime, bool]:
        return time_span(PeakTable(tuple(self.runs), ()), self.batch.imported_at)

    @cached_property
    def calibrated_at(self) -> datetime | None:
        """When the last standard was injected. Voiding every standard does not bring an older calibration back."""
        standards = [run for run in self.runs if run.type == "calibration"] or [
            run for run in self.typed.values() if run.type == "calibration"
        ]
        if not standards:
            return None
        return max((run.acquired for run in standards if run.acquired), default=self.span[0])

    @cached_property
    def calibration_runs(self) -> set[str]:
        return {run.name for run in self.runs if run.type in CALIBRATION_RUNS}

    def recipe(self, names: set[str] | None = None) -> Recipe:
        entries = tuple(entry for entry in self.state.entries if names is None or entry.name in names)
        used = {entry.source for entry in entries}
        sources = tuple(
            Source(
                pk,
                tuple(FileRef(use.file.name, use.file.sha256) for use in source.files.all()),
                msgspec.json.decode(source.options, type=ReadOptions),
                source.time_zone,
                source.formats,
            )
            for pk, source in self.imports.items()
            if pk in used
        )
        return Recipe(self.batch.pk, self.batch.number, self.batch.version, sources, entries)

    @cached_property
    def received(self) -> datetime | None:
        """When the latest of its exports was imported; None while one is not saved."""
        sources = {entry.source for entry in self.state.entries}
        imported = Import.objects.filter(pk__in=sources).aggregate(last=Max("at"))["last"]
        return None if UNSAVED in sources else imported

    def is_sample_or_qc(self, run: str) -> bool:
        return self.typed[run].type in PREPARED and self.typed[run].type != "addition"

    def choices_on(self, method: Method, samples: "BatchData | None" = None) -> Method:
        """`method` with the models, weightings, IS pairs and exclusions chosen for this batch's standards.

        Peaks that are left out of samples are those of `samples`, which is by default this batch too.
        """
        samples = samples or self
        if not (self.state.choices or self.state.exclusions or samples.state.exclusions):
            return method
        document = method.model_dump(exclude_none=True)
        compounds = {compound["name"]: compound for compound in document["compound"]}
        state = in_names_of(method, self.state, self.method)
        for choice in state.choices:
            compounds.get(choice.compound, {}).update(
                {key: value for key, value in msgspec.to_builtins(choice).items() if key != "compound"}
            )
        for batch, of_samples in ((self, False), (samples, True)):
            # A voided or vanished run needs no exclusion, and the engine would warn of a stray one.
            runs = {run.name for run in batch.runs if batch.is_sample_or_qc(run.name) == of_samples}
            for point in in_names_of(method, batch.state, batch.method).exclusions:
                if point.compound in compounds and point.run in runs:
                    compounds[point.compound]["exclude"] += ({"run": point.run, "reason": point.reason},)
        try:
            return Method.model_validate(document)
        except ValidationError as error:
            cause = error.errors()[0]["msg"].removeprefix("Value error, ")
            raise InputError(f"The calibration's settings do not fit the method: {cause}") from None

    @property
    def _unsaved(self) -> dict[int, PeakTable]:
        return {UNSAVED: self.export.table} if self.export else {}


def responses(table: PeakTable) -> dict[str, dict[str, Peak]]:
    """Each run's peaks by compound, without their place in the file, so that two exports can be compared."""
    found: dict[str, dict[str, Peak]] = {run.name: {} for run in table.runs}
    for peak in table.peaks:
        found[peak.run][peak.compound] = msgspec.structs.replace(
            peak, file=None, line=None, sheet=None, reported=None, reported_step=None
        )
    return found
