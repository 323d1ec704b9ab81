"""Recalculating earlier batches under a new method version. Nothing does this unless someone asks."""

from labcal.accounts.models import User
from labcal.accounts.rights import Right, require
from labcal.audit.trail import Refused, acting, record
from labcal.calibrations.affected import hold_against
from labcal.calibrations.changes import change_batch
from labcal.calibrations.edits import MoveToVersion
from labcal.calibrations.impact import batches_before
from labcal.jobs.queue import queue
from labcal.methods.models import MethodVersion
from labcal.methods.models.method import today
from labcal.methods.versions import version_in_force
from labcal.runs.models import Batch


def adopt_version(user: User, version: MethodVersion, reason: str, *, reported: bool) -> int:
    """Queues a job for each open batch, and for each approved one if `reported`. Returns how many."""
    with acting(user, reason.strip()):
        require(user, Right.SUBMIT, subject=version.subject)
        if not reason.strip():
            raise Refused("Give a reason for this change.", subject=version.subject)
        if version != version_in_force(version.method, today()):
            raise Refused(f"{version} is not the version in force.", subject=version.subject)
        batches = batches_before(version).order_by("started")  # a calibration before the batches that use it
        chosen = list(batches if reported else batches.exclude(status=Batch.Status.APPROVED))
        record("recalculation requested", version.subject, version=version.number, batches=len(chosen))
        for batch in chosen:
            queue(
                "calibrations.adopt",
                user=user,
                subject=batch.subject,
                title=f"Recalculate {batch.number} under version {version.number}",
                key=f"adopt:{batch.pk}",
                bulk=True,
                batch_id=batch.pk,
                version_id=version.pk,
                reason=reason,
            )
    return len(chosen)


def adopt(user: User, batch: Batch, version: MethodVersion, reason: str) -> None:
    """An open batch moves to the version. An approved one stays, and is marked if the version would move a result."""
    if batch.status == Batch.Status.APPROVED:
        hold_against(user, batch.pk, version)
    elif batch.is_open and batch.method_version != version:
        change_batch(user, batch, MoveToVersion(version), reason)
