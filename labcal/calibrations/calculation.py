"""Calculating one evaluation outside any transaction, and storing it if nothing has changed meanwhile."""

import hashlib
import zlib
from dataclasses import dataclass

from labcal import __version__
from labcal.calibrations import trends
from labcal.calibrations.batch_data import BatchData
from labcal.calibrations.inputs import Inputs, Records
from labcal.calibrations.models import Calibration, Evaluation, SnapshotData, TrendPoint
from labcal.engine.evaluation import Evaluation as Result
from labcal.runs.models import Batch

OF_THE_CALIBRATION = ("ical.", "icv.", "tune.")


class Overtaken(Exception):
    """The batch, or one that it rests on, changed during the calculation."""


@dataclass
class Calculated:
    """An evaluation that is ready to be stored. Making it is slow, so that happens outside any transaction."""

    row: Evaluation
    deflated: bytes
    points: list[TrendPoint]
    result: Result
    standards: BatchData | None

    def save(self) -> Evaluation:
        if self.standards:
            self.row.calibration = Calibration.objects.filter(batch=self.standards.batch).first()
        self.row.number = self.row.batch.evaluations.count() + 1
        self.row.save()
        SnapshotData.objects.create(evaluation=self.row, deflated=self.deflated)
        for point in self.points:
            point.evaluation = self.row  # it had no id when they were made
        TrendPoint.objects.append(self.points)
        return self.row


def load(batch_id: int) -> Batch:
    return Batch.objects.select_related("standing__evaluation", "standing__affected_by", "instrument").get(pk=batch_id)


def is_of(evaluation: Evaluation, inputs: Inputs) -> bool:
    return (evaluation.inputs_hash, evaluation.calibration_hash, evaluation.software) == (
        inputs.hash,
        inputs.calibration_hash,
        __version__,
    )


def calculate(batch_data: BatchData, inputs: Inputs, cause: str) -> Calculated:
    snapshot = inputs.snapshot()
    data, result = snapshot.encode(), snapshot.result
    row = Evaluation(
        batch=batch_data.batch,
        batch_version=batch_data.batch.version,
        method_version=batch_data.version,
        cause=cause,
        software=snapshot.software,
        sha256=hashlib.sha256(data).hexdigest(),
        inputs_hash=inputs.hash,
        calibration_hash=inputs.calibration_hash,
        verdict=result.verdict,
        calibration_failed=any(
            (check.outcome, check.consequence) == ("fail", "reject") and check.id.startswith(OF_THE_CALIBRATION)
            for check in result.checks
        ),
        qc_failed=qc_failed(result),
        findings=len(result.findings),
        questions=len(result.questions),
        runs=len(batch_data.runs),
        compounds=sum(compound.role != "internal_standard" for compound in inputs.method.compound),
        has_ccv=any(run.type == "ccv" for run in batch_data.runs),
    )
    return Calculated(row, zlib.compress(data, 3), trends.points(row, snapshot), result, inputs.standards)


def qc_failed(result: Result) -> bool:
    return any(
        check.outcome == "fail" and check.consequence != "advise" and not check.id.startswith(("ical.", "vendor."))
        for check in result.checks
    )


def require_unchanged(batch: Batch, records: Records) -> None:
    read = {pk: batch_data.batch.version for pk, batch_data in records.loaded.items()}
    now = load(batch.pk)
    if read != dict(Batch.objects.filter(pk__in=read).values_list("pk", "version")) or _mark(now) != _mark(batch):
        raise Overtaken


def _mark(batch: Batch) -> object:
    """What another worker or a signature would have moved. Read it before the standing in memory is changed."""
    standing = getattr(batch, "standing", None)
    return batch.is_open, standing and (standing.evaluation_id, standing.affected_by_id, standing.awaited)
