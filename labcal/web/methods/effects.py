"""What a method's content would do to real batches. Nothing here is saved."""

from typing import Any

from labcal.calibrations.dependents import reported_first
from labcal.calibrations.impact import Impact, impact_on, outcome
from labcal.calibrations.inputs import Records
from labcal.engine.presets import loading
from labcal.methods.content import Content
from labcal.methods.differences import content_differences
from labcal.methods.models import Method, Revision
from labcal.runs.models import Batch
from labcal.web.changes.change import OTHERS_PER_PAGE
from labcal.web.changes.effects import Effect


def preview(method: Method, base: Content, edited: Content) -> dict[str, Any]:
    """What an edit changes, and how the method with it would judge its batches, reported ones first."""
    batches = Batch.objects.filter(method_version__method=method).exclude(status=Batch.Status.WITHDRAWN)
    records = Records(method=loading.freeze(edited.method))
    return {
        "changes": content_differences(base, edited),
        "count": batches.count(),
        "effects": [Effect(impact_on(batch, records)) for batch in reported_first(batches)[:OTHERS_PER_PAGE]],
    }


def on_latest_calibration(old: Revision, new: Revision) -> Effect | None:
    """A method has no curves of its own, so two versions are compared on the standards that were run last."""
    batches = Batch.objects.filter(method_version__method=new.version.method_id, calibration__acquired__isnull=False)
    batch = batches.exclude(status=Batch.Status.WITHDRAWN).order_by("calibration__acquired").last()
    if batch is None or old.content.method == new.content.method:
        return None
    before, after = (outcome(Records(method=save.content.method), batch) for save in (old, new))
    numbers = old.version.number, new.version.number
    names = ("From", "To") if numbers[0] == numbers[1] else (f"Version {numbers[0]}", f"Version {numbers[1]}")
    return Effect(Impact(batch, before, after), names)
