"""Two invented orders: one that spans two methods and has been reported, and one that is still waiting."""

from dataclasses import replace
from datetime import datetime, time, timedelta
from itertools import cycle
from random import Random
from typing import Protocol

from labcal.accounts.models import User
from labcal.accounts.signing import Credentials
from labcal.demo.invent import Invented
from labcal.demo.invent_small import csv_file
from labcal.methods.models import Method
from labcal.orders import approval
from labcal.orders.deliverables import layouts
from labcal.orders.deliverables.fields import USUAL
from labcal.orders.ordering import OrderEntry, SampleEntry, open_order
from labcal.readers.options import File
from labcal.runs.models import Batch

METHOD = "herbicides"
_STRANGER = "SW-2001"  # another client's sample, which the spikes are made from
_SLOPES = {"Simazine": 41_000, "Atrazine": 58_000, "Alachlor": 23_500, "Metolachlor": 30_200}
_LEVELS = {"L1": 0.1, "L2": 0.25, "L3": 0.5, "L4": 1, "L5": 2, "L6": 5}


class DemoLab(Protocol):
    analyst: User
    reviewer: User
    admin: User
    signature: Credentials
    methods: dict[str, Method]

    def imported(self, invented: Invented) -> Batch: ...

    def approved(self, batch: Batch) -> None: ...


def load_orders(lab: DemoLab, approved: Batch, under_review: Batch) -> None:
    """For the samples of two batches of volatiles."""
    volatiles, herbicides = lab.methods["volatiles"], lab.methods[METHOD]
    own = layouts.unsaved(USUAL, {}, name="Results table", format="xlsx")
    wanted = [layouts.EQUIS, layouts.save_layout(lab.admin, own).name]
    samples = _samples(approved, "MW", [volatiles, herbicides])
    entry = OrderEntry(
        "Alder Creek Consulting (invented)",
        samples,
        "12 Invented Road\nNowhere",
        "Former dry cleaner, quarterly monitoring",
        "COC-4471",
        layouts=wanted,
    )
    order = open_order(lab.analyst, entry)
    creek = replace(samples[0], lab_name=_STRANGER, client_name="Creek", matrix="Surface water", methods=[herbicides])
    waiting = [creek, *_samples(under_review, "LF", [volatiles])]
    open_order(lab.analyst, OrderEntry("Birch County (invented)", waiting, project="Landfill", layouts=wanted[:1]))

    start = datetime.combine(approved.started.date(), time(13, 5))
    export = _herbicides(start, [sample.lab_name for sample in samples])
    lab.approved(lab.imported(Invented(f"Herbicides {start:%Y-%m-%d}", METHOD, "LC-MS 1", start.date(), (export,))))
    report = approval.NextReport(order)
    approval.approve(lab.reviewer, order, lab.signature, report.seen, report.draft)


def _samples(batch: Batch, prefix: str, methods: list[Method]) -> list[SampleEntry]:
    names = dict.fromkeys(batch.runs.filter(type="sample").values_list("sample__name", flat=True))
    morning = datetime.combine(batch.started.date() - timedelta(3), time(8, 20))
    return [
        SampleEntry(
            name,
            f"{prefix}-{number}",
            matrix="Groundwater",
            collected=morning + timedelta(minutes=55 * number),
            received=morning + timedelta(days=1, hours=2),
            condition="Intact, at 4 °C",
            methods=methods,
        )
        for number, name in enumerate(names, 1)
    ]


def _herbicides(start: datetime, samples: list[str]) -> File:
    """Standards, QC and the samples in one sequence. The LCS loses some of its alachlor."""
    random = Random(6)
    found: tuple[dict[str, float], ...] = (
        {"Atrazine": 0.84, "Simazine": 0.16},
        {},
        {"Atrazine": 2.3, "Metolachlor": 0.41, "Alachlor": 0.27},
        {"Atrazine": 0.06},
    )
    runs = [(f"CAL-{level}", "calibration", level, dict.fromkeys(_SLOPES, amount)) for level, amount in _LEVELS.items()]
    runs += [("MB", "blank", "", {}), ("LCS", "lcs", "L4", dict.fromkeys(_SLOPES, 0.97) | {"Alachlor": 0.63})]
    runs += [(name, "sample", "", amounts) for name, amounts in zip(samples, cycle(found))]
    runs.append((_STRANGER, "sample", "", {"Simazine": 0.3}))
    runs += [
        (f"{_STRANGER} {kind.upper()}", kind, "L4", dict.fromkeys(_SLOPES, 0.93) | {"Simazine": 1.25})
        for kind in ("ms", "msd")
    ]
    runs.append(("CCV", "ccv", "L4", dict.fromkeys(_SLOPES, 1.03)))
    rows: list[tuple[object, ...]] = [("run", "type", "level", "acquired", "prepared", "parent", "compound", "area")]
    for number, (name, kind, level, amounts) in enumerate(runs):
        prepared = "" if kind in ("calibration", "ccv") else start.date() - timedelta(1)
        run = (name, kind, level, start + timedelta(minutes=14 * number), prepared, _STRANGER * kind.startswith("ms"))
        areas = {compound: slope * amounts.get(compound, 0) for compound, slope in _SLOPES.items()}
        areas["Atrazine-d5"] = 52_000 * (random.uniform(0.85, 1.05) if prepared else 1)
        rows += [(*run, compound, round(area * random.gauss(1, 0.015))) for compound, area in areas.items()]
    return csv_file(f"invented-herbicides-{start:%y%m%d}.csv", rows)
