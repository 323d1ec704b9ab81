"""The demo's batches, as the files that an instrument would export. Every number in them is invented, and seeded."""

from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from labcal.demo import invent_chemistry, invent_signals, invent_small
from labcal.demo.invent_volatiles import Instrument
from labcal.paths import FIXTURES
from labcal.readers.method_file import load_method
from labcal.readers.options import File

METHODS = ("volatiles", "plate", "nonlinear", "addition", "herbicides", "pfas", "metals", "pesticides", "preservatives")


class Invented(NamedTuple):
    """A batch to import. It is `clean` if it was made to be accepted."""

    name: str
    method: str  # one of METHODS
    instrument: str
    day: date
    files: tuple[File, ...]
    clean: bool = True


def method_file(method: str) -> File:
    return File(f"{method}.toml", (FIXTURES / "demo" / f"{method}.toml").read_bytes())


def volatiles(today: date, daily: int = 14) -> list[Invented]:
    """In time order: a calibration, `daily` clean batches, one with faults, another GC/MS's failed calibration."""
    first, second = (Instrument(method_file("volatiles"), seed) for seed in (1, 2))

    def morning(days_ago: int) -> datetime:
        return datetime.combine(today - timedelta(days_ago), time(7, 40))

    def batch(
        title: str, start: datetime, files: tuple[File, ...], on: str = "GC/MS 1", clean: bool = True
    ) -> Invented:
        return Invented(f"{title} {start.date().isoformat()}", "volatiles", on, start.date(), files, clean)

    start = morning(2 * daily + 3)
    batches = [batch("Calibration", start, first.calibration(start))]
    for start in (morning(2 * remaining + 2) for remaining in range(daily, 0, -1)):
        batches.append(batch("Groundwater", start, first.daily(start)))
    batches.append(batch("Landfill wells", morning(2), first.faulty(morning(2)), clean=False))
    batches.append(batch("Calibration", morning(1), second.calibration(morning(1), failed=True), "GC/MS 2", False))
    return batches


def others(today: date) -> list[Invented]:
    """A plate, a batch from a nonlinear detector, and a standard addition."""
    start = datetime.combine(today - timedelta(1), time(9, 15))
    return [
        Invented("Tea extracts, plate 1", "plate", "TLC scanner", start.date(), (invent_small.plate(start),)),
        Invented("Fruit juices", "nonlinear", "HPLC-ELSD", start.date(), (invent_small.nonlinear(start),)),
        Invented("Brines", "addition", "Graphite furnace", start.date(), (invent_small.addition(start),)),
    ]


def chemistry(today: date) -> list[Invented]:
    """PFAS by isotope dilution, metals, and pesticides on two columns."""
    start = datetime.combine(today - timedelta(1), time(8, 30))
    batches = []
    for name, method, instrument, export in (
        ("Landfill survey", "pfas", "LC-MS/MS", invent_chemistry.pfas),
        ("River and outfall", "metals", "ICP-MS", invent_chemistry.metals),
        ("Farm waters", "pesticides", "GC-ECD", invent_chemistry.pesticides),
    ):
        file = method_file(method)
        files = (export(load_method(file.data, file.name), start),)
        batches.append(Invented(name, method, instrument, start.date(), files, clean=False))
    return batches


def with_signals(today: date) -> Invented:
    """A batch that is accepted, and whose signals show why it should not have been."""
    start = datetime.combine(today - timedelta(1), time(13, 5))
    return Invented("Soft drinks", "preservatives", "HPLC-UV", start.date(), invent_signals.preservatives(start))
