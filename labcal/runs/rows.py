"""Brings a batch's rows in line with its state. Rows that already agree are left alone, and so gain no history."""

from collections.abc import Iterable, Mapping
from typing import Any

from msgspec import to_builtins

from labcal.engine import peaks as engine
from labcal.readers.columns import SAMPLE_COLUMNS
from labcal.runs.assembly import Entry, exported_runs
from labcal.runs.models import Batch, Nominal, PartOfBatch, PrepBatch, Run, Sample

Facts = tuple[Any, ...]  # a sample's name, then its value for each column of a sample sheet


def mirror(batch: Batch, model: type[Any], key: tuple[str, ...], wanted: Iterable[Mapping[str, Any]]) -> None:
    """Leaves the batch with exactly the `wanted` rows of `model`, told apart by the fields in `key`."""
    rows = {tuple(getattr(row, field) for field in key): row for row in model._default_manager.filter(batch=batch)}
    for values in wanted:
        _assign(rows.pop(tuple(values[field] for field in key), None) or model(batch=batch), values)
    for row in rows.values():
        row.delete()


def write_runs(batch: Batch, tables: Mapping[int, engine.PeakTable], entries: tuple[Entry, ...]) -> None:
    exported = exported_runs(tables)
    runs = [entry.applied_to(exported[entry.source, entry.name]) for entry in entries]
    samples, spare = _write_samples(batch, [_facts(run) for run in runs])
    mirror(
        batch,
        Run,
        ("name",),
        (
            {
                "name": run.name,
                "source_id": entry.source,
                "position": position,
                "sample_id": samples[_facts(run)].pk,
                "acquired": run.acquired,
                "type": run.type,
                "level": run.level or "",
                "relabelled": run.relabelled,
                "dilution": run.dilution,
                "parent": run.parent or "",
                "voided": entry.voided,
            }
            for position, (entry, run) in enumerate(zip(entries, runs, strict=True))
        ),
    )
    for sample in spare:
        sample.delete()
    nominals = (
        {"run": entry.name, "compound": compound, "value": value}
        for entry in entries
        for compound, value in entry.nominals.items()
    )
    mirror(batch, Nominal, ("run", "compound"), nominals)


def _facts(run: engine.Run) -> Facts:
    return run.sample or run.name, *(getattr(run, field) for field in SAMPLE_COLUMNS)


def _write_samples(batch: Batch, wanted: list[Facts]) -> tuple[dict[Facts, Sample], list[Sample]]:
    """A sample for each distinct set of facts, and the samples that no run needs any more."""
    existing: dict[Facts, Sample] = {(s.name, *s.facts.values()): s for s in batch.samples.select_related("prep_batch")}
    samples = {facts: existing.pop(facts) for facts in dict.fromkeys(wanted) if facts in existing}
    method_id = batch.method_version.method_id
    named = {facts: dict(zip(SAMPLE_COLUMNS, facts[1:], strict=True)) for facts in wanted if facts not in samples}
    prep_batches = {
        name: PrepBatch.objects.filter(method_id=method_id, name=name).first()
        or PrepBatch.objects.create(method_id=method_id, name=name)
        for name in sorted({values["prep_batch"] for values in named.values()} - {None, ""})
    }
    for facts, values in named.items():
        earlier = next((old for old in existing if old[0] == facts[0]), None)  # reused, so its history goes on
        samples[facts] = existing.pop(earlier) if earlier else Sample(batch=batch, name=facts[0])
        more = {field: value for field in SAMPLE_COLUMNS if not hasattr(Sample, field) and (value := values.pop(field))}
        values |= {"prep_batch": prep_batches.get(values["prep_batch"]), "matrix": values["matrix"] or ""}
        _assign(samples[facts], values | {"more": to_builtins(more) or None})
    return samples, list(existing.values())


def _assign(row: PartOfBatch, values: Mapping[str, Any]) -> None:
    if row.pk is None or any(getattr(row, field) != value for field, value in values.items()):
        for field, value in values.items():
            setattr(row, field, value)
        row.save()
