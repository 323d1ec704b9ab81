"""The mass spectrometer's tune: BFB or DFTPP."""

import re

import numpy as np

from labcal.engine.checks.bounds import Bound, bound
from labcal.engine.checks.judge import Judge, requirement
from labcal.engine.presets.preset import TuneIon

ID = "tune.abundance"


def check(judge: Judge) -> None:
    """The last tune before the standards decides. Any other is judged too, but only as advice."""
    rules, grid = judge.rules, judge.grid
    if rules.batch.tune is None or not rules.runs(ID):
        return
    table = rules.preset.tunes[rules.batch.tune]
    deciding = deciding_tune(judge)
    for column in sorted(grid.tunes, key=lambda column: (grid.own[column], column)):
        if column != deciding and not grid.own[column]:
            continue
        spectrum = spectrum_of(grid.tunes[column])
        for ion in table.ions:
            limit, value, note = _judged(ion, spectrum, table.source)
            passed = note is None and (value is None or limit.holds(value))
            judge.add(
                ID,
                limit,
                "pass" if passed else "fail",
                compound=str(ion.mz),
                column=column,
                value=value,
                note=note,
                cause=judge.cause_in("tune", column),
                touches=judge.results(),
                advise=deciding not in (None, column),
            )


def deciding_tune(judge: Judge) -> int | None:
    """A tune that has no time is taken to be where a tune belongs."""
    grid, timeline = judge.grid, judge.timeline
    before = [
        column
        for column in timeline.order.tolist()
        if column in grid.tunes
        and (
            timeline.position[column] < timeline.first_standard
            or (grid.calibrating[column] and np.isnan(grid.time[column]))
        )
    ]
    return before[-1] if before else None


def spectrum_of(abundances: dict[str, float]) -> dict[int, float]:
    """By nominal mass, however the export spells it: 95, 95.05 or m/z 95."""
    spectrum: dict[int, float] = {}
    for name, abundance in abundances.items():
        if match := re.search(r"\d{1,4}([.,]\d+)?", name):
            mass = round(float(match[0].replace(",", ".")))
            spectrum[mass] = spectrum.get(mass, 0.0) + abundance
    return spectrum


def _judged(ion: TuneIon, spectrum: dict[int, float], source: str) -> tuple[Bound, float | None, str | None]:
    """The limit, the value, and a note if the ion fails without one."""
    abundance = spectrum.get(ion.mz, 0.0)
    if ion.of is None:
        return requirement("present", source), None, None if abundance > 0 else "absent"
    if ion.low is not None and ion.high is not None:
        limit = bound(ID, "range", (ion.low, ion.high), source, exclusive=ion.exclusive)
    else:
        limit = bound(ID, "max" if ion.low is None else "min", ion.low or ion.high, source, exclusive=ion.exclusive)
    name = "the base peak" if ion.of == "base" else f"m/z {ion.of}"
    limit = limit._replace(text=f"{limit.text} of {name}")
    reference = max(spectrum.values(), default=0.0) if ion.of == "base" else spectrum.get(ion.of, 0.0)
    return (limit, 100 * abundance / reference, None) if reference > 0 else (limit, None, f"{name} is absent")
