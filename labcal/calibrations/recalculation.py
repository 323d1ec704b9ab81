"""Evaluating a batch and storing the result. It adds evaluations, and never changes what was signed."""

import hashlib
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from copy import copy
from dataclasses import dataclass

from django.db.models import Q

from labcal import __version__
from labcal.accounts.models import User
from labcal.accounts.rights import Right, require
from labcal.audit.trail import Refused, acting, record
from labcal.calibrations import trends
from labcal.calibrations.comparison import compare
from labcal.calibrations.dependents import dependents
from labcal.calibrations.in_force import NoCalibration
from labcal.calibrations.inputs import Inputs, Records
from labcal.calibrations.linking import sharing_preparation
from labcal.calibrations.material import Material
from labcal.calibrations.models import Calibration, Evaluation, SnapshotData, Standing, TrendPoint
from labcal.engine.errors import InputError
from labcal.engine.evaluation import Evaluation as Result
from labcal.methods.models import MethodVersion
from labcal.runs.importing import queue_evaluation
from labcal.runs.models import Batch, BatchVersion

OF_THE_CALIBRATION = ("ical.", "icv.", "tune.")


class Overtaken(Exception):
    """The batch, or one that it rests on, changed during the calculation."""


@dataclass
class _Calculated:
    """An evaluation that is ready to be stored. Making it is slow, so that happens outside any transaction."""

    row: Evaluation
    deflated: bytes
    points: list[TrendPoint]
    result: Result
    standards: Material | None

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


def recalculate(user: User | None, batch_id: int, cause: str) -> None:
    """Brings a batch's standing up to date. Running it again changes nothing."""
    while True:
        try:
            return _recalculate(user, _load(batch_id), cause)
        except Overtaken:
            continue


def request_recalculation(user: User, batch: Batch) -> None:
    with acting(user, "Recalculation requested"):
        require(user, Right.SUBMIT, Right.REVIEW, subject=batch.subject)
        batch.refresh_from_db()
        if batch.status == Batch.Status.WITHDRAWN:
            batch.require_open()
        record("recalculation requested", batch.subject)
        queue_evaluation(user, batch, f"Recalculated with labcal {__version__}")


def await_recalculation(user: User | None, batches: Iterable[Batch], cause: str) -> None:
    """Queues a job for each batch, and marks the open ones as out of date until it has run."""
    with acting(user, cause):
        batches = list(batches)
        unmarked = Standing.objects.filter(batch__in=[batch for batch in batches if batch.is_open], awaited="")
        for standing in unmarked:
            standing.awaited = cause
            standing.save()
        for batch in batches:
            queue_evaluation(user, batch, cause, bulk=len(batches) > 1)


def hold_against(user: User | None, batch_id: int, version: MethodVersion) -> None:
    """Marks an approved batch as affected if another method version would judge it differently."""
    batch = _load(batch_id)
    _note_effect(user, batch, Records(version=version), f"{version} would judge it differently")


def dismiss_effect(user: User, batch: Batch, reason: str, *, seen: str | None = None) -> None:
    """A reviewer's decision that an affected batch needs no amendment. `seen` is the mark that they were shown."""
    with acting(user, reason.strip()):
        require(user, Right.REVIEW, subject=batch.subject)
        standing = Standing.objects.filter(batch=batch).exclude(affected="").first()
        if standing is None:
            raise Refused(f"{batch.number} is not marked as affected.", subject=batch.subject)
        if not reason.strip():
            raise Refused("Say why the report can stand.", subject=batch.subject)
        if seen is not None and seen.split() != standing.affected.split():
            raise Refused(
                f"Another change has reached {batch.number} since you opened it. Look at what would differ now.",
                subject=batch.subject,
            )
        if _had_a_hand_in(user, standing):
            raise Refused(
                "You worked on this batch, or have since changed what it rests on, so another reviewer must decide.",
                subject=batch.subject,
            )
        record("no amendment needed", batch.subject, affected=standing.affected)
        standing.affected = ""
        standing.save()


def mark_unchecked(user: User, batch_id: int, cause: str) -> None:
    """An approved batch whose recalculation was cancelled must not pass for one that the change left alone."""
    with acting(user, "Recalculation cancelled"):
        for standing in Standing.objects.filter(batch=batch_id, batch__status=Batch.Status.APPROVED, affected=""):
            standing.affected = f"{cause}. Its recalculation was cancelled, so the effect is not known."
            standing.affected_by = None
            standing.save()


def write_calibration(material: Material) -> None:
    """Keeps the batch's calibration record in step with its standards."""
    calibration = Calibration.objects.filter(batch=material.batch).first()
    if calibration.acquired != material.calibrated_at if calibration else material.calibrated_at:
        calibration = calibration or Calibration(batch=material.batch)
        calibration.acquired = material.calibrated_at
        calibration.save()


def qc_failed(result: Result) -> bool:
    return any(
        check.outcome == "fail" and check.consequence != "advise" and not check.id.startswith(("ical.", "vendor."))
        for check in result.checks
    )


def _had_a_hand_in(user: User, standing: Standing) -> bool:
    assert standing.evaluation
    calibrations = [each.calibration for each in (standing.evaluation, standing.affected_by) if each]
    beneath = Q(batch__in=[each.batch_id for each in calibrations if each])
    beneath |= Q(batch__in=sharing_preparation(Material.of(standing.batch)))
    theirs = BatchVersion.objects.filter(user=user)
    return theirs.filter(Q(batch=standing.batch) | (beneath & Q(at__gt=standing.evaluation.at))).exists()


def _load(batch_id: int) -> Batch:
    return Batch.objects.select_related("standing__evaluation", "standing__affected_by", "instrument").get(pk=batch_id)


def _recalculate(user: User | None, batch: Batch, cause: str) -> None:
    if batch.status == Batch.Status.WITHDRAWN:
        return
    records = Records()
    if batch.status == Batch.Status.APPROVED:
        return _note_effect(user, batch, records, cause)

    material = records.material(batch)
    standing: Standing = getattr(batch, "standing", None) or Standing(batch_id=batch.pk)
    previous = standing.evaluation
    calculated, problem = None, ""
    try:
        inputs = records.inputs(batch)
        if not (previous and previous.batch_version == batch.version and _same(previous, inputs)):
            calculated = _calculate(material, inputs, cause)
    except (NoCalibration, InputError) as error:
        problem = str(error)
    overtaken = list(_overtaken(batch, range((standing.batch_version or 0) + 1, batch.version)))

    with acting(user, cause):
        _require_unchanged(batch, records)
        first = standing.pk is None
        write_calibration(material)
        for earlier in overtaken:
            earlier.save()
        if calculated:
            standing.evaluation = calculated.save()
        elif problem:
            standing.evaluation = None
        standing.batch_version, standing.problem = batch.version, problem
        standing.awaited, standing.affected, standing.affected_by = "", "", None
        standing.save()
        if first or standing.evaluation != previous:
            # An edit has told those who use its standards or CCVs. What is left is what only an evaluation settles.
            ccv_is_news = _offers_ccv(previous) != _offers_ccv(standing.evaluation)
            # Whether it failed decides whether a later batch may still fall back past it.
            is_news = first or _failed(previous) != _failed(standing.evaluation)
            others = dependents(material, calibration=is_news and material.calibrated_at is not None, ccv=ccv_is_news)
            await_recalculation(user, others, f"{batch.number} was {'imported' if first else 'recalculated'}")


def _overtaken(batch: Batch, versions: range) -> Iterator[_Calculated]:
    """Versions that the next one replaced before their job ran. They too must open and compare."""
    for number in versions:
        then = copy(batch)
        then.version = number
        records = Records()
        with suppress(NoCalibration, InputError):
            yield _calculate(records.material(then), records.inputs(then), f"Version {number}")


def _failed(evaluation: Evaluation | None) -> bool:
    return bool(evaluation and evaluation.calibration_failed)


def _offers_ccv(evaluation: Evaluation | None) -> int | None:
    """The calibration whose later batches may take their last CCV from this one."""
    return evaluation.calibration_id if evaluation and evaluation.has_ccv else None


def _note_effect(user: User | None, batch: Batch, records: Records, cause: str) -> None:
    standing = batch.standing
    signed = standing.evaluation
    if batch.status != Batch.Status.APPROVED or signed is None:
        return
    marked_by = standing.affected_by
    by_other_version = marked_by and marked_by.method_version_id != batch.method_version_id
    if records.version and standing.affected and not by_other_version:
        return  # a reviewer who waved the new limits aside would wave aside the changed data with them
    calculated, affected = None, ""
    try:
        inputs = records.inputs(batch)
        if marked_by and _same(marked_by, inputs):
            return
        if not _same(signed, inputs):
            calculated = _calculate(records.material(batch), inputs, cause)
            affected = cause if compare(signed.snapshot.result, calculated.result).matters else ""
            if affected and marked_by and not compare(marked_by.snapshot.result, calculated.result).matters:
                return  # nothing has moved since it was marked, so the mark or its dismissal holds
    except (NoCalibration, InputError) as error:
        affected = f"{cause}. {error}"
    if not affected and (records.version or by_other_version):
        return  # each kind of mark is lifted only by its own kind of recalculation, or by a reviewer
    with acting(user, cause):
        _require_unchanged(batch, records)
        standing.affected, standing.affected_by = affected, None
        if affected and calculated:
            standing.affected_by = calculated.save()
        standing.save()


def _same(evaluation: Evaluation, inputs: Inputs) -> bool:
    return (evaluation.inputs_hash, evaluation.calibration_hash, evaluation.software) == (
        inputs.hash,
        inputs.calibration_hash,
        __version__,
    )


def _calculate(material: Material, inputs: Inputs, cause: str) -> _Calculated:
    snapshot = inputs.snapshot()
    data, result = snapshot.encode(), snapshot.result
    row = Evaluation(
        batch=material.batch,
        batch_version=material.batch.version,
        method_version=material.version,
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
        runs=len(material.runs),
        compounds=sum(compound.role != "internal_standard" for compound in inputs.method.compound),
        has_ccv=any(run.type == "ccv" for run in material.runs),
    )
    return _Calculated(row, zlib.compress(data, 3), trends.points(row, snapshot), result, inputs.standards)


def _require_unchanged(batch: Batch, records: Records) -> None:
    read = {pk: material.batch.version for pk, material in records.materials.items()}
    now = _load(batch.pk)
    if read != dict(Batch.objects.filter(pk__in=read).values_list("pk", "version")) or _mark(now) != _mark(batch):
        raise Overtaken


def _mark(batch: Batch) -> object:
    """What another worker or a signature would have moved. Read it before the standing in memory is changed."""
    standing = getattr(batch, "standing", None)
    return batch.is_open, standing and (standing.evaluation_id, standing.affected_by_id, standing.awaited)
