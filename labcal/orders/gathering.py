"""Gathers an order's final results and their QC from its batches, and says what stands in the way of a report."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo
from functools import cached_property

from msgspec.structs import replace

from labcal.accounts.models import Lab
from labcal.engine.checks.preparations import sample_of
from labcal.engine.peaks import Run, RunType, day_or_moment
from labcal.engine.phrases import listed
from labcal.methods.models import MethodVersion
from labcal.orders import lines
from labcal.orders.collection_dates import as_in_a_run, held_too_long
from labcal.orders.content import Content, Injection, Received, Source
from labcal.orders.finals import Choices, Final, Measured, choices_of, finals, measured
from labcal.orders.finding import Held, Progress, progress_of
from labcal.orders.models import Order, OrderSample
from labcal.orders.ordering import is_before, local_text
from labcal.orders.privacy import Strangers
from labcal.runs.models import Batch
from labcal.studies.citing import uncertainties

QC_NAMES: dict[RunType, str] = {
    "blank": "MB",
    "lcs": "LCS",
    "lcsd": "LCSD",
    "ms": "MS",
    "msd": "MSD",
    "duplicate": "DUP",
}
OF_A_SAMPLE = ("ms", "msd", "duplicate")


@dataclass(frozen=True, eq=False)
class Gathered:
    """The results of some samples as they stand, whether or not their batches are approved."""

    number: str
    samples: Sequence[OrderSample]
    progress: Sequence[Progress]
    choices: Choices
    order: Order | None = None

    @classmethod
    def of(cls, order: Order) -> "Gathered":
        progress = [
            each._replace(
                held=[held for held in each.held if held.results is None or held.runs_of(each.sample) or held.waits]
            )
            for each in progress_of([order])[order.pk]
        ]
        return cls(order.number, list(order.samples.all()), progress, choices_of(order), order)

    @classmethod
    def of_batch(cls, batch: Batch) -> "Gathered":
        """Every sample of one batch, for a lab that keeps its orders in a LIMS."""
        held, method = Held(batch), batch.method_version.method
        runs = {sample_of(run).casefold(): run for run in reversed(held.runs) if run.type == "sample"}
        samples = [
            OrderSample(lab_name=sample_of(run), matrix=run.matrix or "", collected=run.collected)
            for run in reversed(runs.values())
        ]
        return cls(batch.number, samples, [Progress(sample, method.pk, method.name, [held]) for sample in samples], {})

    @cached_property
    def finals(self) -> list[tuple[Progress, list[Final]]]:
        return [(each, finals(each, self.choices)) for each in self.progress]

    @cached_property
    def runs(self) -> list[tuple[Progress, Measured]]:
        """Of the samples, reported or not."""
        return [(each, run) for each in self.progress for run in measured(each)]

    @cached_property
    def held(self) -> dict[str, Held]:
        """By number: the batches with the samples, and those with QC of the same preparation."""
        held = {each.batch.number: each for progress in self.progress for each in progress.held}
        wanted = {
            link.batch
            for _, (_, batch, run) in self.runs
            for link in batch.context.linked
            if link.run.type in QC_NAMES and link.run.prep_batch == run.prep_batch and self.order
        }
        wanted -= {*held, *(self.order.left_out.split() if self.order else ())}
        others = Batch.objects.filter(pk__in=map(Batch.id_in, wanted)).exclude(status=Batch.Status.WITHDRAWN)
        return dict(sorted((held | {batch.number: Held(batch) for batch in others}).items()))

    @cached_property
    def qc(self) -> list[tuple[Measured, Injection]]:
        """The blanks, spikes and duplicates that went with the samples."""
        found = []
        for number, held in self.held.items():
            method, counts = held.batch.method_version.method, Counter[str]()
            ours = [each for progress, each in self.runs if progress.method_id == method.pk]
            for run in held.runs:
                if not held.results or run.type not in QC_NAMES:
                    continue
                counts[run.type] += 1
                if not any(_governs(held, run, each) for each in ours):
                    continue
                each = Measured(held, held.results, run)
                made = lines.injection(
                    each, f"{number}-{QC_NAMES[run.type]}{counts[run.type]}", method.name, lines.of_qc(each)
                )
                if run.type in OF_A_SAMPLE:
                    parent = self._parent(each)
                    made = replace(made, parent=parent.name) if parent else lines.as_batch_qc(made)
                found.append((each, made))
        return found

    @cached_property
    def strangers(self) -> Strangers:
        own = [name for sample in self.samples for name in (*sample.names, sample.name)]
        runs = [each.run for _, each in self.runs] + [each.run for each, made in self.qc if not made.batch_qc]
        own += [name for run in runs for name in (run.name, run.sample) if name]
        additions = [run for held in self.held.values() for run in held.runs if run.type == "addition"]
        own += [name for run in additions if run.parent in own for name in (run.name, run.sample) if name]
        return Strangers(self.held.values(), own, self.order)

    @cached_property
    def content(self) -> Content:
        lab, order = Lab.current(), self.order or Order()
        injections = [*self._samples_runs(), *(made for _, made in self.qc)]
        injections = [self._finished(run) for run in injections]
        used = {letter for run in injections for line in run.lines if line.final for letter in line.qualifiers}
        methods = [held.results.method for held in self.held.values() if held.results]
        meanings = dict.fromkeys(pair for method in methods for pair in method.reporting.legend().items())
        return Content(
            order=self.number,
            lab=lab.name,
            time_zone=lab.time_zone,
            samples=tuple(map(self._received, self.samples)),
            injections=tuple(injections),
            sources=tuple(_source(held) for held in self.held.values() if held.results),
            legend=tuple(pair for pair in meanings if pair[0] in used),
            client=order.client,
            address=order.address,
            project=order.project,
            reference=order.reference,
            studies=tuple(sorted({line.study for run in injections for line in run.lines} - {""})),
        )

    @cached_property
    def waiting(self) -> list[str]:
        """What has to be measured or approved before there can be a report."""
        found = [f"{each.sample} by {each.method}: {each.waits}." for each in self.progress if each.waits]
        return found + self.qc_waiting if self.progress else ["No sample has a method to be analysed by."]

    @property
    def qc_waiting(self) -> list[str]:
        """For the batches that hold none of the samples, but a blank or a spike that was prepared with them."""
        with_samples = {held for each in self.progress for held in each.held}
        qc_only = [held for held in self.held.values() if held.waits and held not in with_samples]
        return [f"The report waits for QC of the same preparation batch: {held.waits}." for held in qc_only]

    @cached_property
    def disagreements(self) -> list[str]:
        """Where the order and a batch cannot both be right."""
        found = []
        for progress, (held, batch, run) in self.runs:
            sample, number = progress.sample, held.batch.number
            collected, analysed = self._local(sample.collected), self._local(batch.acquired(run))
            stated = day_or_moment(run.collected) if run.collected else ""
            if is_before(stated, collected) or is_before(collected, stated):
                found.append(
                    f"{sample} was collected on {collected} by the order, and on {stated} by {number}, "
                    "which counts its holding time from that. Correct the one that is wrong."
                )
            for done, when in (("collected", collected), ("received", self._local(sample.received))):
                if is_before(analysed, when):
                    found.append(
                        f"{number} ran {sample} on {analysed}, before it was {done} on {when}. Correct the date, "
                        f"or leave {number} out of the order if that is another sample of the same name."
                    )
                    break
        for held, runs in self.undated.items():
            if held.approval and (late := held_too_long(held, runs)):
                found.append(
                    f"By the order's collection dates, the holding time of {listed(late)} was not met. "
                    f"{held.batch.number} was approved without those dates, so it does not flag the results. "
                    "Amend it, and give it the dates on the order's page."
                )
        return list(dict.fromkeys(found))

    @cached_property
    def undated(self) -> dict[Held, dict[str, datetime]]:
        """By batch and run, the order's collection dates that the batch has not got, or has otherwise."""
        found: dict[Held, dict[str, datetime]] = defaultdict(dict)
        for progress, (held, batch, run) in self.runs:
            ordered, stated = (
                self._local(progress.sample.collected),
                day_or_moment(run.collected) if run.collected else "",
            )
            if progress.sample.collected and (not stated or is_before(stated, ordered) or is_before(ordered, stated)):
                its = (
                    each
                    for each in batch.injections
                    if run.name in (each.name, each.type == "addition" and each.parent)
                )
                found[held] |= dict.fromkeys((each.name for each in its), as_in_a_run(progress.sample.collected))
        return dict(found)

    @cached_property
    def _zone(self) -> tzinfo:
        return Lab.current().zone

    def _local(self, moment: datetime | None) -> str:
        return local_text(moment, self._zone)

    def _received(self, sample: OrderSample) -> Received:
        """What the order leaves open is taken from the runs."""
        runs = [each.run for progress, each in self.runs if progress.sample.lab_name == sample.lab_name]
        stated = {day_or_moment(run.collected) for run in runs if run.collected}
        return Received(
            name=sample.name,
            lab_name=sample.lab_name,
            matrix=sample.matrix or next((run.matrix for run in runs if run.matrix), ""),
            location=sample.location,
            collected=self._local(sample.collected) or (stated.pop() if len(stated) == 1 else ""),
            received=self._local(sample.received),
            condition=sample.condition,
            methods=tuple(each.method for each in self.progress if each.sample.lab_name == sample.lab_name),
        )

    def _samples_runs(self) -> Iterator[Injection]:
        cited = {method: uncertainties(method) for method in {each.method_id for each in self.progress}}
        for progress, found in self.finals:
            for each in measured(progress):
                its = lines.of_sample(each, found, cited[progress.method_id], progress.sample.matrix)
                yield lines.injection(each, progress.sample.name, progress.method, its)

    def _finished(self, run: Injection) -> Injection:
        """With no stranger's name in a text that people typed, and with CAS numbers that the method gained later."""
        strike, cas = self.strangers.struck_from, self._cas_numbers[run.batch]
        done = (
            replace(line, cas=line.cas or cas.get(line.compound) or "", why=line.why and strike(line.why))
            for line in run.lines
        )
        return replace(run, run=strike(run.run), prep_batch=strike(run.prep_batch), lines=tuple(done))

    @cached_property
    def _cas_numbers(self) -> dict[str, dict[str, str | None]]:
        """By batch and compound, from the newest approved version of the batch's method."""
        found = {}
        for number, held in self.held.items():
            used = held.batch.method_version
            newest = MethodVersion.objects.filter(method=used.method_id, status=MethodVersion.Status.APPROVED).first()
            found[number] = {compound.name: compound.cas for compound in (newest or used).engine_method().compound}
        return found

    def _parent(self, spike: Measured) -> OrderSample | None:
        """The order's sample that a spike or duplicate was made from. An MSD may name its MS."""
        named = {link.run.name: link.run for link in spike.batch.context.linked} | spike.batch.runs
        parent = named.get(spike.run.parent or "")
        if parent and parent.type == "ms":
            name, parent = parent.parent, named.get(parent.parent or "")
        else:
            name = spike.run.parent
        wanted = (sample_of(parent) if parent else name or "").casefold()
        return next((sample for sample in self.samples if wanted in map(str.casefold, sample.names)), None)


def _governs(held: Held, qc: Run, sample: Measured) -> bool:
    """QC that names no preparation batch stands for its whole batch."""
    return qc.prep_batch == sample.run.prep_batch if qc.prep_batch else held.batch.pk == sample.held.batch.pk


def _source(held: Held) -> Source:
    approval = held.approval
    evaluation = approval.evaluation if approval else held.batch.standing.evaluation
    assert evaluation
    version = evaluation.method_version
    signed = f"{approval.signature.signer_name}, {local_text(approval.at)}" if approval else ""
    criteria = "" if version.criteria == "none" else version.criteria_title
    return Source(held.batch.number, version.method.name, version.number, criteria, evaluation.sha256, signed)
