"""A batch's versions, and the comparison of any two."""

from collections import defaultdict
from collections.abc import Iterator

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render

from labcal.accounts.rights import Right
from labcal.calibrations.batch_data import BatchData
from labcal.calibrations.differences import differences
from labcal.calibrations.edits import fallbacks
from labcal.calibrations.impact import Impact, Outcome
from labcal.calibrations.models import Evaluation
from labcal.methods.differences import differences as method_differences
from labcal.methods.models.method import today
from labcal.methods.versions import version_in_force
from labcal.review import queues
from labcal.runs.models import Batch
from labcal.web.access import UserRequest, needs
from labcal.web.batches.viewed import Viewed
from labcal.web.changes.effects import Effect
from labcal.web.changes.kinds import FORMS

OF_THE_CALIBRATION = ("trim", "exclude", "restore", "curve")
NOT_IN_THE_MENU = ("samples", "signals", "revert")


@needs(Right.VIEW)
def history(request: UserRequest, id: int) -> HttpResponse:
    viewed = Viewed.of(request, id)
    batch = viewed.batch
    evaluations = list(batch.evaluations.all())
    by_version = defaultdict(list)
    for evaluation in evaluations:
        by_version[evaluation.batch_version].append(evaluation)
    versions = batch.versions.select_related("user", "evidence", "signature").defer("text").order_by("-number")
    used = viewed.evaluation.calibration if viewed.evaluation else None
    elsewhere = used if used and used.batch_id != batch.pk else None
    hidden = {*NOT_IN_THE_MENU, *(OF_THE_CALIBRATION if elsewhere else ()), *_pointless(batch)}
    context = {
        "batch": batch,
        "viewed": viewed,
        "versions": [(version, by_version[version.number]) for version in versions],
        "evaluations": evaluations,
        "signed": set(batch.approvals.values_list("evaluation", flat=True)),
        "elsewhere": elsewhere,
        **(_usual_pair(batch, evaluations) if evaluations else {}),
        "kinds": [(kind, form.title) for kind, form in FORMS.items() if kind not in hidden],
    }
    return render(request, "changes/history.html", context)


def _pointless(batch: Batch) -> Iterator[str]:
    if not (batch.fallback_id or fallbacks(BatchData.of(batch))):
        yield "fallback"
    if version_in_force(batch.method_version.method, today()) in (None, batch.method_version):
        yield "method"
    if not any(each.parts and each.combine == "mean" for each in batch.method_version.engine_method().compound):
        yield "peak"


@needs(Right.VIEW)
def compare(request: UserRequest, id: int) -> HttpResponse:
    batch = get_object_or_404(queues.batches(), pk=id)
    evaluations = list(batch.evaluations.select_related("method_version"))
    if not evaluations:
        raise Http404
    usual = _usual_pair(batch, evaluations)
    before, after = (_chosen(evaluations, request.GET.get(side), usual[side]) for side in usual)
    outcomes = [Outcome(each.snapshot.method, each.snapshot.result) for each in (before, after)]
    context = {
        "batch": batch,
        "evaluations": evaluations,
        "before": before,
        "after": after,
        "signed": set(batch.approvals.values_list("evaluation", flat=True)),
        "lines": _what_changed(batch, before, after),
        "effect": Effect(Impact(batch, *outcomes), (f"Calculation {before.number}", f"Calculation {after.number}")),
    }
    return render(request, "changes/compare.html", context)


def _usual_pair(batch: Batch, evaluations: list[Evaluation]) -> dict[str, Evaluation]:
    """An amendment is held against what was signed before it, so that its last change cannot hide the others."""
    standing = batch.standing.evaluation if hasattr(batch, "standing") else None
    after = ((batch.standing.affected and batch.standing.affected_by) or standing) if standing else evaluations[-1]
    signed = [approval.evaluation for approval in batch.approvals.select_related("evaluation")]
    if signed and not batch.is_open and signed[-1] == after:
        signed.pop()
    earlier = [each for each in evaluations if each.number < after.number]
    return {"before": (signed or earlier or [after])[-1], "after": after}


def _chosen(evaluations: list[Evaluation], asked: str | None, otherwise: Evaluation) -> Evaluation:
    found = [each for each in evaluations if str(each.pk) == asked] if asked else [otherwise]
    if not found:
        raise Http404
    return found[0]


def _what_changed(batch: Batch, before: Evaluation, after: Evaluation) -> list[str]:
    states = (BatchData.of(batch, e.batch_version).changed(method_version=e.method_version_id) for e in (before, after))
    lines = differences(*states)
    lines += map(str, method_differences(before.method_version.engine_method(), after.method_version.engine_method()))
    old, new = (each.snapshot.provenance.calibration for each in (before, after))
    if old and new and old.batch_id != new.batch_id:
        lines.append(f"Calibration of {old.batch} → calibration of {new.batch}")
    elif old and new and old.version != new.version:
        source = Batch.objects.get(pk=old.batch_id)
        moved = differences(BatchData.of(source, old.version), BatchData.of(source, new.version))
        lines += [f"In {source.number}, which holds the calibration: {line}" for line in moved]
    if before.software != after.software:
        lines.append(f"labcal {before.software} → {after.software}")
    return lines
