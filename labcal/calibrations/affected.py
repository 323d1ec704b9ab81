"""An approved batch keeps what was signed. Where a later change would alter it, it is marked as affected."""

from django.db.models import Q

from labcal.accounts.models import User
from labcal.accounts.rights import Right, require
from labcal.audit.trail import Refused, acting, record
from labcal.calibrations.batch_data import BatchData
from labcal.calibrations.calculation import calculate, is_of, load, require_unchanged
from labcal.calibrations.comparison import compare
from labcal.calibrations.in_force import NoCalibration
from labcal.calibrations.inputs import Records
from labcal.calibrations.linking import sharing_preparation
from labcal.calibrations.models import Standing
from labcal.engine.errors import InputError
from labcal.methods.models import MethodVersion
from labcal.runs.models import Batch, BatchVersion


def note_effect(user: User | None, batch: Batch, records: Records, cause: str) -> None:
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
        if marked_by and is_of(marked_by, inputs):
            return
        if not is_of(signed, inputs):
            calculated = calculate(records.batch_data(batch), inputs, cause)
            affected = cause if compare(signed.snapshot.result, calculated.result).matters else ""
            if affected and marked_by and not compare(marked_by.snapshot.result, calculated.result).matters:
                return  # nothing has moved since it was marked, so the mark or its dismissal holds
    except (NoCalibration, InputError) as error:
        affected = f"{cause}. {error}"
    if not affected and (records.version or by_other_version):
        return  # each kind of mark is lifted only by its own kind of recalculation, or by a reviewer
    with acting(user, cause):
        require_unchanged(batch, records)
        standing.affected, standing.affected_by = affected, None
        if affected and calculated:
            standing.affected_by = calculated.save()
        standing.save()


def hold_against(user: User | None, batch_id: int, version: MethodVersion) -> None:
    """Marks an approved batch as affected if another method version would judge it differently."""
    batch = load(batch_id)
    note_effect(user, batch, Records(version=version), f"{version} would judge it differently")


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


def mark_unchecked(user: User | None, batch_id: int, cause: str, ending: str = "was cancelled") -> None:
    """An approved batch whose recalculation did not finish must not pass for one that the change left alone."""
    with acting(user, f"Recalculation {ending.removeprefix('was ')}"):
        for standing in Standing.objects.filter(batch=batch_id, batch__status=Batch.Status.APPROVED, affected=""):
            standing.affected = f"{cause}. Its recalculation {ending}, so the effect is not known."
            standing.affected_by = None
            standing.save()


def _had_a_hand_in(user: User, standing: Standing) -> bool:
    assert standing.evaluation
    calibrations = [each.calibration for each in (standing.evaluation, standing.affected_by) if each]
    beneath = Q(batch__in=[each.batch_id for each in calibrations if each])
    beneath |= Q(batch__in=sharing_preparation(BatchData.of(standing.batch)))
    theirs = BatchVersion.objects.filter(user=user)
    return theirs.filter(Q(batch=standing.batch) | (beneath & Q(at__gt=standing.evaluation.at))).exists()
