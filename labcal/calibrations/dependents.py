"""The batches whose evaluation rests on another batch."""

from django.db.models import Case, Q, QuerySet, When

from labcal.calibrations import in_force
from labcal.calibrations.batch_data import BatchData
from labcal.calibrations.inputs import OVERLAPPING_BATCHES
from labcal.calibrations.linking import sharing_preparation
from labcal.runs.models import Batch

REPORTED = Q(status__in=(Batch.Status.APPROVED, Batch.Status.AMENDING))


def dependents(*states: BatchData, calibration: bool, ccv: bool = True) -> QuerySet[Batch]:
    """Those that a batch bears on in any of these states, reported ones first.

    `calibration` says that its standards changed, and `ccv` that its CCVs did. Its preparation batches always count.
    """
    batch, method_id = states[0].batch, states[0].version.method_id
    alike = live(batch.instrument_id, method_id).exclude(pk=batch.pk)
    ids: set[int] = set()
    if calibration:
        ids.update(alike.filter(standing__evaluation__calibration__batch=batch).values_list("pk", flat=True))
    for state in states:
        if any(run.prep_batch for run in state.runs):
            ids.update(sharing_preparation(state).values_list("pk", flat=True))
        if ccv and any(run.type == "ccv" for run in state.runs):
            ids.update(_next(alike.filter(started__gt=state.span[0])))
    for acquired in {state.calibrated_at for state in states if calibration and state.calibrated_at}:
        others = in_force.calibrations(batch.instrument_id, method_id).exclude(batch=batch)
        until = others.filter(acquired__gt=acquired).values_list("acquired", flat=True).last()
        served = Q(ended__gte=acquired) & (Q(started__lt=until) if until else Q())
        ids.update(alike.filter(served, calibration__acquired=None).values_list("pk", flat=True))
    return reported_first(Batch.objects.filter(pk__in=ids) if ids else Batch.objects.none())


def live(instrument_id: int, method_id: int) -> QuerySet[Batch]:
    batches = Batch.objects.filter(instrument_id=instrument_id, method_version__method_id=method_id)
    return batches.exclude(status=Batch.Status.WITHDRAWN)


def reported_first(batches: QuerySet[Batch]) -> QuerySet[Batch]:
    reported = Case(When(REPORTED, then=0), default=1)
    return batches.select_related("standing__evaluation", "instrument").order_by(reported, "-started", "-pk")


def _next(later: QuerySet[Batch]) -> set[int]:
    """The batches that may open on an earlier one's last CCV: up to the few that have a CCV of their own."""
    ids: set[int] = set()
    with_ccv = 0
    for pk, has_ccv in later.order_by("started").values_list("pk", "standing__evaluation__has_ccv").iterator():
        ids.add(pk)
        with_ccv += bool(has_ccv)
        if with_ccv == OVERLAPPING_BATCHES:
            break
    return ids
