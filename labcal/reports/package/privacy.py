"""Which records would tell the reader of a package about samples that are not theirs."""

from collections.abc import Collection

import msgspec

from labcal.engine.peaks import Run, RunType
from labcal.engine.sequence import apply_rules
from labcal.readers import ReadOptions
from labcal.runs.models import Batch

# A spike, a duplicate or an addition is somebody's sample too.
LABS_OWN: frozenset[RunType] = frozenset(
    {"calibration", "is_calibration", "icv", "ccv", "tune", "blank", "lcs", "lcsd", "lloq", "mdl", "qc"}
)


def holds_samples(batch: Batch) -> bool:
    """Whether any run that its files hold is a sample, voided and superseded runs included."""
    runs: dict[str, Run] = {}
    for source in batch.imports.all():
        if msgspec.json.decode(source.options, type=ReadOptions).sheet:
            return True  # nobody has read the workbook's other sheets
        runs |= {run.name: run for run in source.outline.runs}
    for name, labelled in batch.runs.filter(relabelled=True).values_list("name", "type"):
        runs[name] = Run(name, type=labelled, relabelled=True)
    method = batch.method_version.engine_method()
    return any(apply_rules(method, run).type not in LABS_OWN for run in runs.values())


def discloses_others(sha256: str, packed: Collection[int]) -> bool:
    """Whether this source file also belongs to a batch with samples that is not in the package."""
    users = Batch.objects.filter(imports__files__file__stored__sha256=sha256).distinct()
    return any(holds_samples(batch) for batch in users if batch.pk not in packed)
