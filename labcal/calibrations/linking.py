"""What a batch is told about the other batches of its extractions."""

from collections import defaultdict
from collections.abc import Iterator

from django.db.models import QuerySet

from labcal.calibrations.batch_data import BatchData
from labcal.engine.context import LinkedResult, LinkedRun
from labcal.engine.evaluation import Evaluation
from labcal.engine.peaks import Run
from labcal.engine.run_types import FIELD, TYPES
from labcal.runs.models import Batch, Sample

LAB_QC = tuple(key for key, each in TYPES.items() if each.shared)


def sharing_preparation(batch_data: BatchData) -> QuerySet[Batch]:
    samples = Sample.objects.filter(
        prep_batch__method_id=batch_data.version.method_id,
        prep_batch__name__in={run.prep_batch for run in batch_data.runs if run.prep_batch},
    )
    batches = Batch.objects.filter(pk__in=samples.values("batch")).exclude(pk=batch_data.batch.pk)
    return batches.exclude(status=Batch.Status.WITHDRAWN).order_by("pk")


def linked_runs(batch_data: BatchData, batch: str, other: Evaluation) -> Iterator[LinkedRun]:
    """The lab's QC and this batch's own samples come with results.

    Other clients' samples only count towards QC frequency. They come nameless, as an audit package shows the context.
    """
    own, rejected = batch_data.runs, batch_data.method.reporting.letter("R")
    prep_batches = {run.prep_batch for run in own} - {None}
    ours = {
        (run.prep_batch, name)
        for run in own
        if run.type in FIELD
        for name in (run.sample or run.name, run.parent)
        if name
    }
    own_runs = {(run.prep_batch, run.name) for run in own if run.type in FIELD}
    results = defaultdict(list)
    for each in other.results:
        linked = LinkedResult(each.compound, each.status, each.concentration, each.nominal, rejected in each.qualifiers)
        results[each.run].append(linked)

    sample_of = {run.name: run.sample or run.name for run in other.runs}
    unnamed: dict[str, str] = {}
    for number, run in enumerate(other.runs, 1):
        if run.prep_batch not in prep_batches or run.type not in LAB_QC + FIELD:
            continue
        names = {run.sample or run.name, run.parent, sample_of.get(run.parent or "")}
        related = (
            any((run.prep_batch, name) in ours for name in names)
            or (run.prep_batch, run.name) in ours - own_runs
            or (run.parent not in sample_of and (run.prep_batch, run.parent) in own_runs)
        )
        if run.type in LAB_QC or related:
            yield LinkedRun(batch, run, tuple(results[run.name]))
        else:
            sample = unnamed.setdefault(sample_of[run.name], f"{batch} sample {len(unnamed) + 1}")
            yield LinkedRun(batch, Run(f"{batch} run {number}", sample, run.type, prep_batch=run.prep_batch))
