"""The changes that an approver must look at."""

from django.db.models import Q

from labcal.calibrations.models import Evaluation
from labcal.runs.models import BatchVersion


def changes_to_review(evaluation: Evaluation) -> list[BatchVersion]:
    """Newest first, with those on top that cleared a failure or came after QC had failed.

    They include what was done to the calibration since the batch was imported, which is how a CCV is made to pass.
    """
    batch = evaluation.batch
    relevant = Q(batch=batch, number__lte=evaluation.batch_version)
    if evaluation.calibration and evaluation.calibration.batch_id != batch.pk:
        relevant |= Q(batch=evaluation.calibration.batch_id, number__gt=1, at__range=(batch.imported_at, evaluation.at))
    versions = BatchVersion.objects.filter(relevant).select_related("user", "evidence", "signature").defer("text")
    return sorted(versions, key=lambda each: (bool(each.cleared), each.after_qc_failure, each.pk), reverse=True)
