"""Invented peak tables for the methods that go beyond a ratio to an internal standard."""

import csv
import io
from collections.abc import Iterable
from datetime import datetime, timedelta
from random import Random

from labcal.readers.options import File


def csv_file(name: str, rows: Iterable[Iterable[object]]) -> File:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return File(name, text.getvalue().encode())


def plate(start: datetime) -> File:
    """Twelve tracks of unequal application, with a response that saturates."""
    random = Random(3)
    standards = {f"L{number}": amount for number, amount in enumerate((50, 100, 200, 300, 400, 600), 1)}
    teas = {"Assam": (412, 96), "Sencha": (268, 71), "Oolong": (305, 84), "Mate": (174, 233), "Cocoa shell": (62, 486)}
    tracks = [(f"Standard {level}", level, (amount, amount)) for level, amount in standards.items()]
    for place, (tea, amounts) in enumerate((*teas.items(), ("Rooibos", (0, 0)))):
        tracks.insert(2 * place + 1, (tea, "", amounts))
    rows: list[tuple[object, ...]] = [
        ("run", "sample", "type", "level", "acquired", "compound", "height", "area", "rt")
    ]
    for number, (sample, level, (caffeine, theobromine)) in enumerate(tracks, 1):
        applied = random.gauss(1, 0.025)
        run = (
            f"Track {number}",
            sample,
            "calibration" if level else "sample",
            level,
            start + timedelta(seconds=20 * number),
        )
        for compound, height, r_f in (
            ("Theobromine", 0.71 * theobromine / (520 + theobromine) + 0.012 * bool(theobromine), 0.24),
            ("Caffeine", 0.92 * caffeine / (430 + caffeine), 0.41),
            ("Paracetamol", 0.27, 0.58),
        ):
            height *= applied * random.gauss(1, 0.005)
            area = height * 0.043 * random.gauss(1, 0.006)
            rows.append((*run, compound, f"{height:.4f}", f"{area:.6f}", f"{random.gauss(r_f, 0.003):.3f}"))
    return csv_file("invented-plate.csv", rows)


def nonlinear(start: datetime) -> File:
    """A light-scattering detector, whose response is a power of the amount, behind a sampler that injects unevenly."""
    random = Random(4)
    levels = enumerate((50, 100, 200, 400, 700, 1000), 1)
    runs = [(f"Xylose {amount}", "is_calibration", "", 1, (amount, 0, 0)) for amount in (120, 200, 300, 400, 520)]
    runs += [
        (f"Standard L{number}", "calibration", f"L{number}", 1, (300, amount, amount)) for number, amount in levels
    ]
    juices = {
        "Apple": (610, 240),
        "Grape": (760, 720),
        "Orange": (255, 228),
        "Pear": (640, 165),
        "Cranberry": (88, 335),
    }
    runs += [(juice, "sample", "", 100, (300, *amounts)) for juice, amounts in juices.items()]
    runs.append(("CCV", "ccv", "L4", 1, (300, 400, 400)))
    detector = (("Xylose", 41, 1.22, 6.1), ("Fructose", 12.5, 1.48, 6.7), ("Glucose", 9.8, 1.55, 7.2))
    rows: list[tuple[object, ...]] = [
        ("run", "type", "level", "acquired", "dilution", "compound", "area", "rt", "nominal")
    ]
    for number, (name, kind, level, dilution, amounts) in enumerate(runs):
        injected = 1 if kind == "is_calibration" else random.uniform(0.7, 1.25)
        run = (name, kind, level, start + timedelta(minutes=16 * number), dilution)
        for (compound, a, b, rt), amount in zip(detector, amounts, strict=True):
            if amount:
                area = a * (amount * injected) ** b * random.gauss(1, 0.006)
                nominal = amount if kind == "is_calibration" else ""
                rows.append((*run, compound, f"{area:.0f}", f"{random.gauss(rt, 0.01):.2f}", nominal))
    return csv_file("invented-sugars.csv", rows)


def addition(start: datetime) -> File:
    """Two brines whose salt suppresses the signal by different amounts, so that no outside curve would do."""
    random = Random(5)
    rows: list[tuple[object, ...]] = [("run", "type", "parent", "acquired", "dilution", "compound", "area", "nominal")]
    for brine, suppression, lead, cadmium in (("Brine A", 0.74, 8.4, 0.62), ("Brine B", 0.52, 3.1, 1.15)):
        for number, step in enumerate((0, 0, 1, 2, 3, 4), 1):
            run = (f"{brine} {number}", "addition", brine, start + timedelta(minutes=2 * len(rows)), 2)
            total = cadmium + 0.5 * step
            for compound, signal, added in (
                ("Lead", 0.0046 * (lead + 5 * step), 5 * step),
                ("Cadmium", 0.071 * total * (1 - 0.045 * total), 0.5 * step),
            ):
                rows.append((*run, compound, f"{signal * suppression + random.gauss(0, 0.0003):.4f}", added))
    return csv_file("invented-brines.csv", rows)
