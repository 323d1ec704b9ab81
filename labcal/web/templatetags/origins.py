"""The links from a result to all that it rests on."""

from typing import Any

from django import template

from labcal.methods.models import StandardLot
from labcal.review.models import Approval
from labcal.runs.models import BatchVersion, ImportFile
from labcal.web.batches.viewed import Viewed

register = template.Library()


@register.inclusion_tag("batches/origins.html")
def origins(viewed: Viewed, run: str) -> dict[str, Any]:
    """As they were for the evaluation on show. Of the batch's own raw files, those of the run."""
    evaluation, origin = viewed.evaluation, viewed.snapshot.provenance
    assert evaluation
    own = {entry.source for entry in origin.peaks.entries if entry.name == run}
    borrowed = [source.id for source in origin.calibration.sources] if origin.calibration else []
    used = ImportFile.objects.select_related("file__stored")
    approvals = Approval.objects.select_related("signature", "second_signature")
    of_calibration = (
        origin.calibration
        and approvals.filter(
            batch=origin.calibration.batch_id, evaluation__calibration_hash=evaluation.calibration_hash
        ).last()
    )
    return {
        "viewed": viewed,
        "calibration": evaluation.calibration,
        "of_calibration": of_calibration,
        "lots": lots_behind(viewed),
        "files": used.filter(source__in=own or [source.id for source in origin.peaks.sources]),
        "files_of_standards": used.filter(source__in=borrowed) if borrowed else (),
    }


@register.simple_tag
def lots_behind(viewed: Viewed) -> list[StandardLot]:
    """The batch's own lots, and those of the calibration that it borrows."""
    if not viewed.snapshot.context.lots:
        return []
    origin = viewed.snapshot.provenance
    recipes = filter(None, (origin.peaks, origin.calibration))
    versions = (BatchVersion.objects.get(batch=recipe.batch_id, number=recipe.version) for recipe in recipes)
    return list(StandardLot.objects.filter(pk__in=[lot for version in versions for lot in version.state.lots]))
