"""Gathers what the engine needs for a batch: its method, its peaks, and its context from earlier batches."""

from dataclasses import dataclass, field
from functools import cached_property

from msgspec.structs import replace

from labcal.accounts.models import Lab
from labcal.calibrations import in_force
from labcal.calibrations.batch_data import BatchData
from labcal.calibrations.linking import linked_runs, sharing_preparation
from labcal.calibrations.models import Calibration, Standing
from labcal.calibrations.renaming import in_names_of
from labcal.calibrations.signals import with_signals
from labcal.calibrations.snapshot import Provenance, Snapshot, fingerprint
from labcal.engine import evaluate
from labcal.engine.context import Context, LinkedRun, Lot
from labcal.engine.evaluation import Evaluation
from labcal.engine.method import Method
from labcal.engine.peaks import PeakTable, StatedCompound
from labcal.methods.models import MethodVersion, StandardLot
from labcal.readers.drafts.cross_check import cross_check
from labcal.runs.models import Batch

OVERLAPPING_BATCHES = 3  # how many earlier batches are searched for the last CCV


@dataclass(frozen=True)
class Inputs:
    method: Method
    peaks: PeakTable
    context: Context
    provenance: Provenance
    standards: BatchData | None  # the batch that holds the calibration, which may be this one

    @cached_property
    def hash(self) -> str:
        return fingerprint(self.method, self.peaks, self.context, (self.context.revision,))

    @cached_property
    def calibration_hash(self) -> str:
        """The same for a calibration's own batch and for every batch that uses it in that state."""
        if self.standards is None:
            return ""
        state, table = self.standards.state, self.standards.table.only(self.standards.calibration_runs)
        return fingerprint(table.runs, table.peaks, (state.method_version, state.choices, state.exclusions, state.lots))

    def evaluate(self) -> Evaluation:
        return evaluate(self.method, self.peaks, self.context)

    def snapshot(self) -> Snapshot:
        result = self.evaluate()
        agreement = cross_check(self.method, self.peaks, self.context, result)
        return Snapshot(self.method, self.peaks, self.context, result, agreement, self.provenance)


@dataclass
class Records:
    """The lab's batches as they stand, or as they would stand after a proposed change."""

    loaded: dict[int, BatchData] = field(default_factory=dict)
    results: dict[int, Evaluation] = field(default_factory=dict)
    version: MethodVersion | None = None  # judge every batch by this one
    method: Method | None = None  # or by this, which is not saved yet

    def batch_data(self, batch: Batch) -> BatchData:
        if batch.pk not in self.loaded:
            stored = BatchData.of(batch)
            state, other = stored.state, self.method or (self.version and self.version.engine_method())
            state = in_names_of(other, state, stored.method) if other else state
            state = replace(state, method_version=self.version.pk) if self.version else state
            self.loaded[batch.pk] = BatchData(batch, state, trial=self.method)
        return self.loaded[batch.pk]

    def inputs(self, batch: Batch) -> Inputs:
        """Raises `NoCalibration`, or `InputError` where the day's choices do not fit the method."""
        own = self.batch_data(batch)
        standards: BatchData | None = None
        context = Context(linked=self._linked(own), time_zone=Lab.current().time_zone, received=own.received)
        version = own.version
        provenance = Provenance(
            own.recipe(), version.name, version.number, version.content_hash, own.batch.instrument.name
        )
        if own.calibrated_at:
            standards = own
            in_force.require_no_maintenance(own, Calibration.number_of(batch.pk), own.calibrated_at)
        elif calibration := _calibration_for(own):
            standards = self.batch_data(calibration.batch)
            in_force.require_same_curves(own, standards, calibration.number)
            context = replace(context, calibration=_only(standards, standards.calibration_runs))
            provenance = replace(provenance, calibration=standards.recipe(standards.calibration_runs))
            if last := self._last_ccv(own, calibration):
                context = replace(context, last_ccv=_only(*last))
                provenance = replace(provenance, last_ccv=last[0].recipe(last[1]))
        chooser = standards or own
        lots = StandardLot.objects.filter(pk__in={*chooser.state.lots, *own.state.lots}).order_by("pk")
        context = replace(context, lots=tuple(Lot(lot.name, lot.expires) for lot in lots))
        method = chooser.choices_on(own.method, own)
        return Inputs(method, own.table, with_signals(context, method, own), provenance, standards)

    def _last_ccv(self, own: BatchData, calibration: Calibration) -> tuple[BatchData, set[str]] | None:
        started, _, timed = own.span
        opening = min((run.acquired for run in own.runs if run.type == "ccv" and run.acquired), default=None)
        governed = [run for run in own.runs if run.type not in ("ccv", "tune", "rinse")]
        if not timed or (opening and all(run.acquired and run.acquired > opening for run in governed)):
            return None
        earlier = (
            Batch.objects.filter(
                standing__evaluation__calibration=calibration, standing__evaluation__has_ccv=True, started__lt=started
            )
            .exclude(status=Batch.Status.WITHDRAWN)
            .exclude(pk=own.batch.pk)
            .order_by("-started", "-pk")
        )
        found = [
            (run.acquired, run.name, batch_data)
            for batch_data in map(self.batch_data, earlier[:OVERLAPPING_BATCHES])
            for run in batch_data.runs
            if run.type == "ccv" and run.acquired and run.acquired < started
        ]
        if not found:
            return None
        _, name, batch_data = max(found, key=lambda ccv: ccv[0])
        return batch_data, {name}

    def _linked(self, own: BatchData) -> tuple[LinkedRun, ...]:
        if not any(run.prep_batch for run in own.runs):
            return ()
        standings = Standing.objects.filter(batch__in=sharing_preparation(own)).select_related("evaluation")
        stored = {each.batch_id: each.evaluation.snapshot.result for each in standings if each.evaluation}
        return tuple(
            linked
            for pk, result in sorted((stored | self.results).items())
            if pk != own.batch.pk
            for linked in linked_runs(own, Batch.number_of(pk), result)
        )


def _calibration_for(own: BatchData) -> Calibration | None:
    """None where the batch carries its own curves: known coefficients, or standard additions."""
    if all(
        compound.coefficients
        for compound in own.method.compound
        if compound.role != "internal_standard" and not compound.parts
    ):
        return None
    parents = {run.parent or run.sample for run in own.runs if run.type == "addition"}
    if not parents:
        return in_force.calibration_for(own)
    ordinary = [run for run in own.runs if run.type not in ("addition", "blank", "tune") and run.name not in parents]
    return in_force.calibration_for(own) if ordinary and in_force.before(own).exists() else None


def _only(batch_data: BatchData, names: set[str]) -> PeakTable:
    # Of the export's notes on compounds only the units, since the others can name other batches' runs.
    table = batch_data.table.only(names)
    units = tuple(StatedCompound(each.name, unit=each.unit) for each in table.compounds if each.unit)
    return PeakTable(table.runs, table.peaks, units)
