"""Invented batches of PFAS, metals and pesticides. Each has a few planted faults that qualify results."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from random import Random
from typing import NamedTuple

from labcal.demo.invent_small import csv_file
from labcal.engine.method import Method
from labcal.readers.options import File


class Injection(NamedTuple):
    name: str
    type: str = "sample"
    level: str = ""
    spike: float = 0  # added of every target
    holds: Mapping[str, float] = {}  # besides, as extracted. A name stands for its second column and its peaks too
    recovery: Mapping[str, float] = {}  # of single compounds, by the same names
    parent: str = ""
    dilution: float = 1
    age: int = 3  # days since it was collected


def pfas(method: Method, start: datetime) -> File:
    """A leachate loses most of one extracted standard, and another extract is diluted with its standards."""
    lost = {"13C8-PFOS": 0.24, "PFOS": 0.24}
    runs = [
        Injection("Sensitivity check", "ccv", "L1"),
        Injection("CV 1", "ccv", "L4"),
        Injection("Blank", "blank"),
        Injection("Low OPR", "lloq", spike=0.4),
        Injection("OPR", "lcs", spike=2.5),
        Injection("Well 7", holds={"PFOA": 0.84, "PFOS": 1.62, "PFHxS": 0.31}),
        Injection("Leachate", holds={"PFOA": 6.1, "PFNA": 0.47, "PFOS": 3.9}, recovery=lost),
        Injection("Fire pond", holds={"PFOA": 9.3, "PFHxS": 21, "PFOS": 44}, dilution=5),
        Injection("CV 2", "ccv", "L4"),
    ]
    return _export("invented-pfas.csv", method, start, runs, Random(6))


def metals(method: Method, start: datetime) -> File:
    """A low spike of arsenic, copper in a calibration blank, and a sample too old for its mercury."""
    river = {"As 75": 3.2, "Cu 63": 41, "Pb 208": 7.7}
    runs = [
        Injection("ICV", "icv", "L3"),
        Injection("ICB", "calibration_blank"),
        Injection("SIC", "interference", holds={"As 75": 0.6}),
        Injection("Blank", "blank"),
        Injection("LCS", "lcs", spike=50),
        Injection("River", holds=river),
        Injection("River 1:5", "serial_dilution", holds=river, parent="River", dilution=5),
        Injection("River MS", "ms", spike=50, holds=river, parent="River", recovery={"As 75": 0.68}),
        Injection("River MSD", "msd", spike=50, holds=river, parent="River", recovery={"As 75": 0.7}),
        Injection("River PDS", "post_spike", spike=50, holds=river, parent="River"),
        Injection("Outfall", holds={"Cu 63": 6.4, "Hg 202": 1.9, "Pb 208": 23}, age=33),
        Injection("CCV", "ccv", "L3"),
        Injection("CCB", "calibration_blank", holds={"Cu 63": 1.3}),
    ]
    return _export("invented-metals.csv", method, start, runs, Random(7))


def pesticides(method: Method, start: datetime) -> File:
    """An interference on the second column, a peak on one column alone, and a sample that was extracted late."""
    ditch = {"4,4'-DDE": 14, "4,4'-DDT": 6.2, "Aroclor 1260": 31}
    runs = [
        Injection("Breakdown", "breakdown", holds={"4,4'-DDT": 50, "4,4'-DDE": 1.4, "4,4'-DDD": 1.9}),
        Injection("Blank", "blank"),
        Injection("LCS", "lcs", spike=20),
        Injection("Ditch", holds=ditch),
        Injection("Ditch MS", "ms", spike=20, holds=ditch, parent="Ditch"),
        Injection("Ditch MSD", "msd", spike=20, holds=ditch, parent="Ditch"),
        Injection("Orchard drain", holds={"Dieldrin": 9.5, "4,4'-DDD #2": 7}, recovery={"Dieldrin #2": 2.1}),
        Injection("Farm pond", holds={"Dieldrin": 4.4}, age=12),
        Injection("CCV", "ccv", "L3"),
    ]
    return _export("invented-pesticides.csv", method, start, runs, Random(8))


def _export(name: str, method: Method, start: datetime, runs: Sequence[Injection], random: Random) -> File:
    """The method's standards, then these runs."""
    measured = [compound for compound in method.compound if not compound.parts]
    sensitivity = {compound.name: random.uniform(2000, 9000) for compound in measured}
    diluted_too = {name for each in measured if each.is_extracted for name in (each.name, each.internal_standard)}
    standards = [Injection(f"Standard {level}", "calibration", level) for level in method.levels]
    rows: list[Sequence[object]] = [
        (
            "run",
            "type",
            "level",
            "acquired",
            "dilution",
            "parent",
            "collected",
            "prepared",
            "compound",
            "area",
            "nominal",
        )
    ]
    for number, run in enumerate((*standards, *runs)):
        acquired, injected = start + timedelta(minutes=20 * number), random.gauss(1, 0.008)
        dates = [(start - timedelta(days)).date() if run.type == "sample" else "" for days in (run.age, 1)]
        for compound in measured:
            own = _for(compound.name, run.holds, 0) + run.spike + method.levels.get(run.level, 0)
            amount = (compound.concentration or own) * _for(compound.name, run.recovery, 1)
            amount /= run.dilution if compound.role != "internal_standard" or compound.name in diluted_too else 1
            area = amount * sensitivity[compound.name] * injected * random.gauss(1, 0.012)
            nominal = run.spike if run.spike and compound.role == "target" else ""
            of_run = run.name, run.type, run.level, acquired, run.dilution, run.parent, *dates
            rows.append((*of_run, compound.name, f"{area:.0f}" if area else "", nominal))
    return csv_file(name, rows)


def _for(compound: str, values: Mapping[str, float], otherwise: float) -> float:
    return next((value for name, value in values.items() if f"{compound} ".startswith(f"{name} ")), otherwise)
