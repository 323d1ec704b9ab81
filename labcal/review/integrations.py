"""Why a peak was integrated manually, and what it was before. Exports say neither.

A superseded export gives both. Otherwise the analyst or the reviewer notes them from the instrument's software.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from labcal.accounts.models import User
from labcal.accounts.rights import Right, require
from labcal.audit.trail import Refused, acting
from labcal.calibrations.models import Evaluation
from labcal.presentation.batch import Evaluated
from labcal.presentation.integrations import Integration, manual_integrations
from labcal.review import guards
from labcal.review.models import IntegrationNote, not_abandoned
from labcal.review.reported import as_calculated
from labcal.runs.models import Batch, BatchVersion, Peak


def integrations_of(evaluation: Evaluation) -> list[Integration]:
    """Each manual integration of the batch, with the reason and the earlier response that stand for it."""
    batch = as_calculated(evaluation)
    found = {(each.run, each.compound): each for each in manual_integrations(batch)}
    if not found:
        return []
    found |= {(each.run, each.compound): each for each in _superseded(evaluation, list(found.values()))}
    exported = {key: each.before for key, each in found.items()}
    for note in not_abandoned(IntegrationNote.objects.filter(batch=evaluation.batch_id)).select_related("user"):
        key = (note.run, note.compound)
        if key in found and found[key].after == note.after:
            before = note.before if exported[key] is None else exported[key]
            found[key] = found[key]._replace(before=before, reason=note.text, by=note.user.get_full_name())
    return list(found.values())


def integrations_in_manifest(batch: Evaluated, manifest: Mapping[str, Any]) -> list[Integration]:
    return manual_integrations(batch, (Integration(**each) for each in manifest.get("integrations", ())))


def explain_integrations(user: User, batch: Batch, notes: Iterable[Integration]) -> list[IntegrationNote]:
    """Each note's `after` is the response that the person was shown. Notes that say nothing new are passed over."""
    with acting(user):
        require(user, Right.SUBMIT, Right.REVIEW, subject=batch.subject)
        guards.require_status(batch, "explain its manual integrations", *guards.UNDER_WAY)
        standing = {(each.run, each.compound): each for each in integrations_of(guards.current_evaluation(batch))}
        made = []
        for note in notes:
            now, peak = standing.get((note.run, note.compound)), f"{note.compound} in {note.run}"
            if now is None or now.after != note.after:
                raise Refused(f"The peak of {peak} changed since you opened the page.", subject=batch.subject)
            if (note.reason, note.before) == (now.reason, now.before):
                continue
            if note.before is not None and not 0 <= note.before < math.inf:
                raise Refused(f"The response of {peak} cannot have been {note.before:g}.", subject=batch.subject)
            reason = guards.required_words(batch, note.reason, f"Give the reason for {peak}.")
            made.append(
                IntegrationNote.objects.create(
                    batch=batch,
                    user=user,
                    text=reason,
                    run=note.run,
                    compound=note.compound,
                    before=note.before,
                    after=note.after,
                )
            )
        return made


def _superseded(evaluation: Evaluation, integrations: list[Integration]) -> Iterator[Integration]:
    """Those whose response differs from the run's first export, with the reason of the version that last moved it."""
    if evaluation.batch_version == 1:
        return
    batch = as_calculated(evaluation)
    versions = BatchVersion.objects.filter(batch=evaluation.batch_id, number__lte=evaluation.batch_version)
    sources = [(each, {e.name: e.source for e in each.state.entries}) for each in versions.select_related("user")]
    names = {each: peak.compound for each in integrations if (peak := batch.peak(each.run, each.compound))}
    rows = Peak.objects.filter(
        source__batch=evaluation.batch_id, run__in={each.run for each in names}, compound__in=set(names.values())
    )
    peaks = {(row.source_id, row.run, row.compound): row for row in rows}
    for each, name in names.items():
        history: list[tuple[BatchVersion, float]] = []
        for version, of_runs in sources:
            if each.run in of_runs:
                row = peaks.get((of_runs[each.run], each.run, name))
                response = (row and (row.height if batch.by_height(each.compound) else row.area)) or 0
                if not history or history[-1][1] != response:
                    history.append((version, response))
        if history[0][1] != each.after:
            moved = history[-1][0]
            yield each._replace(before=history[0][1], reason=moved.reason, by=moved.user.get_full_name())
