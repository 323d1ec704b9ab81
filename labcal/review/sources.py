"""A batch is signed only while its exports are at hand, and are the instrument's latest."""

from django.db.models import Q

from labcal.audit.trail import Refused
from labcal.calibrations.models import Evaluation
from labcal.runs import raw_files
from labcal.runs.newer_exports import newer_exports


def faults(evaluation: Evaluation) -> list[str]:
    """Of the batch and of its calibration's."""
    newer = newer_exports(Q(pk__in=_batch_ids(evaluation)))
    return [*_lost(evaluation), *(f"{each.found} {each.mend}" for each in newer)]


def require_raw_files(evaluation: Evaluation) -> None:
    if lost := _lost(evaluation):
        raise Refused(f"{lost[0]} Then retry this on the Jobs page.", subject=evaluation.subject)


def _lost(evaluation: Evaluation) -> list[str]:
    lost = list(raw_files.lost(Q(pk__in=_batch_ids(evaluation)), thorough=True))
    return [" ".join([*lost[:3], raw_files.MEND])] if lost else []


def _batch_ids(evaluation: Evaluation) -> set[int]:
    return {evaluation.batch_id, *([evaluation.calibration.batch_id] if evaluation.calibration else ())}
