"""Finding an order's samples in the lab's batches."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from django.db.models import Q
from django.db.models.functions import Lower
from django.db.models.lookups import In

from labcal.engine.batch.sequence import addition_parents
from labcal.engine.checks.preparations import sample_of
from labcal.engine.peaks import Run as EngineRun
from labcal.orders.models import Analysis, Order, OrderSample
from labcal.presentation.batch import Evaluated
from labcal.review.models import Approval
from labcal.review.reported import as_reviewed, as_signed
from labcal.runs.models import Batch, Run, Sample


@dataclass(frozen=True, eq=False)
class Held:
    """A batch that holds some of an order's runs."""

    batch: Batch

    @cached_property
    def approval(self) -> Approval | None:
        """None unless it is approved now."""
        approvals = self.batch.approvals.select_related("evaluation", "signature", "submission__user")
        return approvals.last() if self.batch.status == Batch.Status.APPROVED else None

    @cached_property
    def results(self) -> Evaluated | None:
        """As they were signed, or else as they stand. None until the batch has been calculated."""
        if self.approval:
            return as_signed(self.approval)
        standing = getattr(self.batch, "standing", None)
        return as_reviewed(standing.evaluation) if standing and standing.evaluation else None

    @cached_property
    def runs(self) -> list[EngineRun]:
        """With a stand-in for each sample that was measured by standard addition."""
        own = self.results.evaluation.runs if self.results else ()
        return [*own, *addition_parents(own)]

    @property
    def waits(self) -> str:
        """Why its results cannot go to a client yet, or nothing."""
        if self.batch.status != Batch.Status.APPROVED:
            return f"{self.batch.number} is {self.batch.get_status_display().lower()}"
        return f"a later change affects {self.batch.number}" if self.batch.standing.affected else ""

    def runs_of(self, sample: OrderSample) -> list[EngineRun]:
        names = {name.casefold() for name in sample.names}
        return [run for run in self.runs if run.type == "sample" and sample_of(run).casefold() in names]


class Progress(NamedTuple):
    """How far one method has got with one sample."""

    sample: OrderSample
    method_id: int
    method: str
    held: list[Held]
    analysis_id: int | None = None

    @property
    def waits(self) -> str:
        if not self.held:
            return "not in a batch yet"
        return ", and ".join(filter(None, (each.waits for each in self.held)))


def progress_of(orders: Sequence[Order]) -> dict[int, list[Progress]]:
    """By order. It opens no evaluation, so a run that a method's rule turns into QC still counts as the sample."""
    analyses = list(Analysis.objects.filter(order__in=orders).select_related("sample", "method"))
    holding = _batches_holding({name for each in analyses for name in each.sample.names})
    batches = Batch.objects.filter(pk__in={pk for found in holding.values() for pk in found})
    held = {batch.pk: Held(batch) for batch in batches.select_related("standing__evaluation", "method_version")}
    left_out = {order.pk: order.left_out.split() for order in orders}
    found: dict[int, list[Progress]] = {order.pk: [] for order in orders}
    for each in sorted(analyses, key=lambda each: (each.sample_id, each.method.name)):
        ids = sorted({pk for name in each.sample.names for pk in holding.get(name.casefold(), ())})
        its = [
            held[pk]
            for pk in ids
            if held[pk].batch.method_version.method_id == each.method_id
            and Batch.number_of(pk) not in left_out[each.order_id]
        ]
        found[each.order_id].append(Progress(each.sample, each.method_id, each.method.name, its, each.pk))
    return found


def samples_named(names: Collection[str], method_id: int | None = None) -> list[OrderSample]:
    """The samples of any order that go by one of these names in batches, whatever its case."""
    folded = {name.casefold() for name in names}
    asked = OrderSample.objects.filter(analyses__method=method_id) if method_id else OrderSample.objects.all()
    near = asked.filter(_named("lab_name", names) | Q(aliases__gt="")).select_related("order")
    return [sample for sample in near if not folded.isdisjoint(map(str.casefold, sample.names))]


def samples_in(batch: Batch) -> list[OrderSample]:
    """Those that were ordered with this batch's method, and that it holds."""
    names = {name for pair in batch.runs.values_list("sample__name", "parent") for name in pair if name}
    found = samples_named(names, batch.method_version.method_id)
    return [sample for sample in found if batch.number not in sample.order.left_out.split()]


def _named(column: str, names: Collection[str]) -> Q:
    """SQLite lowers only ASCII, so a name is also looked for as it is spelled, and in capitals."""
    spelled = {spelling for name in names for spelling in (name, name.lower(), name.upper())}
    return Q(In(Lower(column), spelled)) | Q(**{f"{column}__in": spelled})


def _batches_holding(names: Collection[str]) -> dict[str, set[int]]:
    """By the name without its case."""
    runs = Run.objects.filter(voided=False).exclude(batch__status=Batch.Status.WITHDRAWN).order_by()
    own = runs.filter(sample__in=Sample.objects.filter(_named("name", names))).values_list("sample__name", "batch")
    added_to = runs.filter(_named("parent", names), type="addition").values_list("parent", "batch")
    found = defaultdict(set)
    for name, batch_id in (*own, *added_to) if names else ():
        found[name.casefold()].add(batch_id)
    return found
