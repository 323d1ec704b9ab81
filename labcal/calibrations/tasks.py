"""The jobs that evaluate batches."""

from contextlib import suppress

import msgspec
from django.db.models import Q

from labcal.accounts.models import User
from labcal.audit.trail import Refused
from labcal.calibrations.adoption import adopt
from labcal.calibrations.affected import mark_unchecked
from labcal.calibrations.changes import change_batch
from labcal.calibrations.edits import Supersede
from labcal.calibrations.models import Standing
from labcal.calibrations.recalculation import await_recalculation, recalculate
from labcal.engine import revisions
from labcal.jobs.registry import job
from labcal.jobs.running import Progress
from labcal.methods.models import Instrument, Maintenance, MethodVersion, StandardLot
from labcal.readers import ReadOptions
from labcal.runs.importing import Export
from labcal.runs.models import Batch, SourceFile
from labcal.runs.newer_exports import newer_exports


def _refuse(user: User, **arguments: int) -> None:
    raise Refused("This job cannot be cancelled: without it, reports could go out of date unnoticed.")


@job("calibrations.evaluate", on_cancel=mark_unchecked)
def evaluate_batch(progress: Progress, batch_id: int, cause: str) -> None:
    progress(0, 1, "Fitting the curves and applying the checks")
    try:
        recalculate(progress.user, batch_id, cause)
    except Exception:
        mark_unchecked(progress.user, batch_id, cause, "failed")  # a later try that succeeds takes the mark off
        raise


@job("calibrations.adopt")
def adopt_for_batch(progress: Progress, batch_id: int, version_id: int, reason: str) -> None:
    progress(0, 1, "Applying the method version")
    assert progress.user
    adopt(progress.user, Batch.objects.get(pk=batch_id), MethodVersion.objects.get(pk=version_id), reason)


@job("calibrations.export_grew")
def export_grew(progress: Progress, batch_id: int, file_id: int) -> None:
    """A watched file was imported while its instrument paused, and has only been added to since."""
    assert progress.user
    batch = Batch.objects.get(pk=batch_id)
    if batch.status == Batch.Status.DRAFT and newer_exports(Q(pk=batch_id)):
        options = msgspec.json.decode(batch.imports.latest("pk").options, type=ReadOptions)
        export = Export.read([SourceFile.objects.get(pk=file_id)], options, batch.method_version)
        change_batch(progress.user, batch, Supersede(export), "The file in the watched folder grew after its import")


@job("calibrations.instrument_changed", on_cancel=_refuse)
def instrument_changed(progress: Progress, instrument_id: int) -> None:
    """Maintenance bears on a batch if it came after the calibration and before the last run, or did until now."""
    reached = ~Q(standing__problem="") | ~Q(standing__affected="")
    for work in Maintenance.objects.filter(instrument_id=instrument_id, ends_calibration=True):
        reached |= Q(standing__evaluation__calibration__acquired__lt=work.at, ended__gt=work.at)
    batches = Batch.objects.filter(reached, instrument_id=instrument_id, standing__isnull=False)
    cause = f"Maintenance of {Instrument.objects.get(pk=instrument_id)} was recorded"
    await_recalculation(progress.user, batches.exclude(status=Batch.Status.WITHDRAWN), cause)


@job("calibrations.lot_changed", on_cancel=_refuse)
def lot_changed(progress: Progress, lot_id: int) -> None:
    lot = StandardLot.objects.get(pk=lot_id)
    used = Q(lot_uses__lot=lot) | Q(standing__evaluation__calibration__batch__lot_uses__lot=lot)
    batches = Batch.objects.filter(used).exclude(status=Batch.Status.WITHDRAWN).distinct()
    await_recalculation(progress.user, batches, f"Lot {lot} was changed")


@job("calibrations.revised", on_cancel=_refuse)
def revised(progress: Progress) -> None:
    """After an upgrade: recalculates what earlier rules evaluated, which marks an approved batch that would change."""
    standings = Standing.objects.filter(evaluation__isnull=False).exclude(batch__status=Batch.Status.WITHDRAWN)
    total, behind = standings.count(), dict[int, list[Batch]]()
    for done, standing in enumerate(standings.select_related("batch", "evaluation").order_by("batch")):
        progress(done, total, "Finding the batches that earlier rules evaluated")
        assert standing.evaluation
        with suppress(Refused):  # a snapshot that fails its hash is the audit's to report
            behind.setdefault(standing.evaluation.snapshot.context.revision, []).append(standing.batch)
    for revision, batches in behind.items():
        if revision < revisions.CURRENT:
            await_recalculation(None, batches, f"labcal has since corrected how it treats {revisions.since(revision)}")
