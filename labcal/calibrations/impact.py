"""What a change would do, worked out without saving anything."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from django.db.models import QuerySet

from labcal.audit.trail import Refused
from labcal.calibrations import in_force
from labcal.calibrations.batch_data import BatchData
from labcal.calibrations.comparison import Comparison, compare
from labcal.calibrations.dependents import dependents, reported_first
from labcal.calibrations.differences import differences
from labcal.calibrations.edits import Edit
from labcal.calibrations.in_force import NoCalibration
from labcal.calibrations.inputs import Inputs, Records
from labcal.engine.errors import InputError
from labcal.engine.evaluation import Evaluation
from labcal.engine.method import Method
from labcal.methods.models import MethodVersion
from labcal.methods.renames import renames
from labcal.runs.labels import one_line
from labcal.runs.models import Batch
from labcal.runs.repeats import repeats


class NothingToChange(Refused):
    pass


@dataclass(frozen=True)
class Outcome:
    """A batch's evaluation, or why it has none."""

    method: Method | None = None
    result: Evaluation | None = None
    problem: str = ""
    refused: bool = False  # the fault lies in the batch itself, and not in a missing calibration
    inputs: Inputs | None = None


@dataclass(frozen=True)
class Impact:
    batch: Batch
    before: Outcome
    after: Outcome

    @cached_property
    def comparison(self) -> Comparison:
        old, new = self.before.method, self.after.method
        return compare(self.before.result, self.after.result, renames(old, new) if old and new else {})


class Preview:
    """One edit of one batch."""

    def __init__(self, batch: Batch, edit: Edit, reason: str = "") -> None:
        batch.require_open()
        self.before = BatchData.of(batch)
        self.after = edit.apply(self.before, reason.strip() or "proposed")
        if self.after.state == self.before.state:
            raise NothingToChange("That is how the batch already stands, so there is nothing to change.")
        self.lines = [*self._repeats(), *differences(self.before, self.after)]
        self.records = Records({batch.pk: self.after})
        self.impact = Impact(batch, outcome(Records({batch.pk: self.before}), batch), outcome(self.records, batch))
        # A batch that is already refused may need several steps to mend.
        if self.impact.after.refused and not self.impact.before.refused:
            raise Refused(f"The batch could not be evaluated after this change: {self.impact.after.problem}")
        if self.impact.after.result:
            self.records.results[batch.pk] = self.impact.after.result

    def _repeats(self) -> Iterator[str]:
        """The injections that an added export takes from other batches."""
        if export := self.after.export:
            held = {(run.name, run.acquired) for run in self.before.exported.values()}
            new = export.table.only({run.name for run in export.table.runs if (run.name, run.acquired) not in held})
            yield from map(one_line, repeats(self.after.batch.instrument_id, self.after.version.method_id, new))

    @property
    def outline(self) -> tuple[object, ...]:
        """All that decides the change and its effect on this batch. Two previews with the same outline agree."""
        after = self.impact.after
        return (
            self.after.batch.version,
            self.after.state,
            self.lines,
            after.inputs.hash if after.inputs else after.problem,
        )

    @property
    def needs_signature(self) -> bool:
        """It brings an earlier calibration into use, whichever kind of edit it is."""
        return self.after.state.fallback not in (None, self.before.state.fallback) or self._ends_a_failed_calibration

    @cached_property
    def _ends_a_failed_calibration(self) -> bool:
        """With its last standard relabelled it is no calibration, and the one before it is in force again."""
        if self.after.calibrated_at or not self.before.calibrated_at:
            return False
        return in_force.ever_failed(self.before.batch) and in_force.before(self.before).exists()

    @cached_property
    def moves_ccvs(self) -> bool:
        old, new = (
            (side.span[0], [(side.entries[run.name], run) for run in side.runs if run.type == "ccv"])
            for side in (self.before, self.after)
        )
        return old != new

    @cached_property
    def moves_calibration(self) -> bool:
        if not (self.before.calibrated_at or self.after.calibrated_at):
            return False
        old, new = (
            each.inputs.calibration_hash if each.inputs else None for each in (self.impact.before, self.impact.after)
        )
        return old is None or old != new

    def others(self) -> QuerySet[Batch]:
        """The other batches that the edit may reach, reported ones first."""
        return dependents(self.before, self.after, calibration=self.moves_calibration, ccv=self.moves_ccvs)

    def impact_on(self, other: Batch) -> Impact:
        return impact_on(other, self.records)


def outcome(records: Records, batch: Batch) -> Outcome:
    try:
        inputs = records.inputs(batch)
        return Outcome(inputs.method, inputs.evaluate(), inputs=inputs)
    except (NoCalibration, InputError) as error:
        return Outcome(problem=str(error), refused=isinstance(error, InputError))


def impact_on(batch: Batch, records: Records) -> Impact:
    """Against what the batch shows now, which for an approved one is what was reported."""
    standing = getattr(batch, "standing", None)
    if standing and standing.evaluation and standing.is_current:
        snapshot = standing.evaluation.snapshot
        before = Outcome(snapshot.method, snapshot.result)
    else:
        before = outcome(Records(), batch)
    return Impact(batch, before, outcome(records, batch))


def batches_before(version: MethodVersion) -> QuerySet[Batch]:
    """The batches that an earlier version of this method judged, reported ones first."""
    earlier = Batch.objects.filter(method_version__method=version.method_id, method_version__number__lt=version.number)
    return reported_first(earlier.exclude(status=Batch.Status.WITHDRAWN))
