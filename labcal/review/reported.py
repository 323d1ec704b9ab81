"""A batch's results as they are reported. Pages, PDFs, files and the API all start here."""

from collections.abc import Mapping
from datetime import datetime
from functools import lru_cache
from typing import Any

from labcal.audit.canonical import moment
from labcal.calibrations.models import Evaluation
from labcal.presentation.batch import Evaluated
from labcal.presentation.qualifiers import Requalified
from labcal.review.models import Approval, QualifierChange, not_abandoned

OPEN_AT_ONCE = 32  # batches that a lab's people are looking at; indexing one again costs more than its page


def as_signed(approval: Approval) -> Evaluated:
    """With the qualifiers that the signature covers, whatever was changed since."""
    return as_in_manifest(approval.evaluation, approval.signature.contents)


def as_reviewed(evaluation: Evaluation) -> Evaluated:
    """With the reviewer's qualifiers as they stand now."""
    return _requalified(as_calculated(evaluation), tuple(map(_change, map(in_manifest, standing_changes(evaluation)))))


def as_in_manifest(evaluation: Evaluation, manifest: Mapping[str, Any]) -> Evaluated:
    return _requalified(as_calculated(evaluation), tuple(map(_change, manifest.get("qualifiers", ()))))


def as_calculated(evaluation: Evaluation) -> Evaluated:
    """With labcal's qualifiers alone."""
    return _indexed(evaluation, evaluation.sha256)


def latest_changes(batch_id: int) -> list[QualifierChange]:
    """The last change to each result, unless that put labcal's qualifiers back. Some may have lapsed."""
    changes = not_abandoned(QualifierChange.objects.filter(batch=batch_id)).select_related("user")
    latest = {(change.run, change.compound): change for change in changes}
    return [change for change in latest.values() if change.qualifiers != change.calculated]


def standing_changes(evaluation: Evaluation) -> list[QualifierChange]:
    """The reviewer's changes to results that still read as they did."""

    def stands(change: QualifierChange) -> bool:
        batch = as_calculated(evaluation)
        result = batch.results.get(change.run, {}).get(change.compound)
        now = batch.reported(result) if result else None
        return now is not None and (now.with_unit, " ".join(now.qualifiers)) == (change.result, change.calculated)

    return list(filter(stands, latest_changes(evaluation.batch_id)))


def in_manifest(change: QualifierChange) -> dict[str, Any]:
    return {
        "run": change.run,
        "compound": change.compound,
        "result": change.result,
        "calculated": change.calculated.split(),
        "qualifiers": change.qualifiers.split(),
        "text": change.text,
        "by": change.user.get_full_name(),
        "at": moment(change.at),
    }


def _change(one: Mapping[str, Any]) -> Requalified:
    letters = tuple(one["calculated"]), tuple(one["qualifiers"])
    at = datetime.fromisoformat(one["at"])
    return Requalified(one["run"], one["compound"], one["result"], *letters, one["text"], one["by"], at)


@lru_cache(maxsize=OPEN_AT_ONCE)
def _indexed(evaluation: Evaluation, sha256: str) -> Evaluated:
    snapshot = evaluation.snapshot
    return Evaluated(snapshot.method, snapshot.peaks, snapshot.context, snapshot.result)


@lru_cache(maxsize=OPEN_AT_ONCE)
def _requalified(batch: Evaluated, changes: tuple[Requalified, ...]) -> Evaluated:
    return batch.requalified(changes)
