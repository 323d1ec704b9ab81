"""Keeping each batch up to date with what it rests on. It adds evaluations, and overwrites none."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from copy import copy

from labcal import __version__
from labcal.accounts.models import User
from labcal.accounts.rights import Right, require
from labcal.audit.trail import acting, record
from labcal.calibrations.affected import note_effect
from labcal.calibrations.batch_data import BatchData
from labcal.calibrations.calculation import Calculated, Overtaken, calculate, is_of, load, require_unchanged
from labcal.calibrations.dependents import dependents
from labcal.calibrations.in_force import NoCalibration
from labcal.calibrations.inputs import Records
from labcal.calibrations.models import Calibration, Evaluation, Standing
from labcal.engine.errors import InputError
from labcal.jobs.queue import postpone
from labcal.jobs.running import in_bulk_job
from labcal.runs.importing import queue_evaluation
from labcal.runs.models import Batch

SETTLE_SECONDS = 30


def recalculate(user: User | None, batch_id: int, cause: str) -> None:
    """Brings a batch's standing up to date. Running it again changes nothing."""
    while True:
        try:
            return _recalculate(user, load(batch_id), cause)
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


def await_recalculation(user: User | None, batches: Iterable[Batch], cause: str, *, settle: bool = False) -> None:
    """Queues a job for each batch, and marks the open ones as out of date until it has run.

    Changes to a calibration come in a row. With `settle` the jobs wait until none has come for a while.
    """
    with acting(user, cause):
        batches = list(batches)
        unmarked = Standing.objects.filter(batch__in=[batch for batch in batches if batch.is_open], awaited="")
        for standing in unmarked:
            standing.awaited = cause
            standing.save()
        for batch in batches:
            job = queue_evaluation(user, batch, cause, bulk=settle or len(batches) > 1)
            if settle:
                postpone(job, SETTLE_SECONDS)


def write_calibration(batch_data: BatchData) -> None:
    """Keeps the batch's calibration record in step with its standards."""
    calibration = Calibration.objects.filter(batch=batch_data.batch).first()
    if calibration.acquired != batch_data.calibrated_at if calibration else batch_data.calibrated_at:
        calibration = calibration or Calibration(batch=batch_data.batch)
        calibration.acquired = batch_data.calibrated_at
        calibration.save()


def _recalculate(user: User | None, batch: Batch, cause: str) -> None:
    if batch.status == Batch.Status.WITHDRAWN:
        return
    records = Records()
    if batch.status == Batch.Status.APPROVED:
        return note_effect(user, batch, records, cause)

    batch_data = records.batch_data(batch)
    standing: Standing = getattr(batch, "standing", None) or Standing(batch_id=batch.pk)
    previous = standing.evaluation
    calculated, problem = None, ""
    try:
        inputs = records.inputs(batch)
        if not (previous and previous.batch_version == batch.version and is_of(previous, inputs)):
            calculated = calculate(batch_data, inputs, cause)
    except (NoCalibration, InputError) as error:
        problem = str(error)
    overtaken = list(_overtaken(batch, range((standing.batch_version or 0) + 1, batch.version)))

    with acting(user, cause):
        require_unchanged(batch, records)
        first = standing.pk is None
        write_calibration(batch_data)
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
            others = dependents(
                batch_data, calibration=is_news and batch_data.calibrated_at is not None, ccv=ccv_is_news
            )
            being_edited = batch_data.calibrated_at is not None and not first and not in_bulk_job.get()
            news = f"{batch.number} was {'imported' if first else 'recalculated'}"
            await_recalculation(user, others, news, settle=being_edited)


def _overtaken(batch: Batch, versions: range) -> Iterator[Calculated]:
    """Versions that the next one replaced before their job ran. They too must open and compare."""
    for number in versions:
        then = copy(batch)
        then.version = number
        records = Records()
        with suppress(NoCalibration, InputError):
            yield calculate(records.batch_data(then), records.inputs(then), f"Version {number}")


def _failed(evaluation: Evaluation | None) -> bool:
    return bool(evaluation and evaluation.calibration_failed)


def _offers_ccv(evaluation: Evaluation | None) -> int | None:
    """The calibration whose later batches may take their last CCV from this one."""
    return evaluation.calibration_id if evaluation and evaluation.has_ccv else None
