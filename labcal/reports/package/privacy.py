"""Which records would tell the reader of a package about samples that are not theirs."""

from collections.abc import Collection

import msgspec

from labcal.engine.batch.sequence import apply_rules
from labcal.engine.run_types import TYPES
from labcal.readers import ReadOptions
from labcal.runs.models import Batch, Import

LABS_OWN = frozenset(key for key, each in TYPES.items() if not each.from_client)


def holds_samples(batch: Batch) -> bool:
    return any(map(_holds_samples, batch.imports.all()))


def discloses_others(sha256: str, packed: Collection[int]) -> bool:
    """Whether this source file brought samples into a batch that is not in the package."""
    imports = list(Import.objects.filter(files__file__stored__sha256=sha256))
    # A withdrawn batch's file may have been imported again. Its samples are then the new batch's own.
    ours = {_sheet(source) for source in imports if source.batch_id in packed}
    return any(_holds_samples(source) for source in imports if _sheet(source) not in ours)


def _holds_samples(source: Import) -> bool:
    """Voided and superseded runs count, since the files still hold them."""
    if _sheet(source):
        return True  # nobody has read the workbook's other sheets
    method = source.batch.method_version.engine_method()
    labelled = dict(source.batch.runs.filter(relabelled=True).values_list("name", "type"))
    return any(labelled.get(run.name, apply_rules(method, run).type) not in LABS_OWN for run in source.outline.runs)


def _sheet(source: Import) -> str | None:
    return msgspec.json.decode(source.options, type=ReadOptions).sheet
