"""The mass spectrometer's tune: BFB or DFTPP."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Literal

import numpy as np

from labcal.engine.checks.bounds import bound, requirement
from labcal.engine.checks.inputs import Formula, Term, given
from labcal.engine.checks.kind import FIT, Kind, Limit

if TYPE_CHECKING:
    from labcal.engine.checks.judge import Judge
    from labcal.engine.presets.preset import TuneIon


GROUP = FIT
_TUNES = Literal["bfb", "bfb_hydrogen", "dftpp"]
TUNE = Kind(
    "tune.abundance",
    "Tune",
    "an ion's abundance in % of its reference ion",
    "%",
    "reject",
    {"tune": Limit(_TUNES, "Tune", "The ion abundances that a tune before the calibration must meet.", True)},
    subject="m/z {}",
    judges=("tune",),
    compounds="",
)


def check(judge: Judge) -> None:
    """The last tune before the standards decides. Any other is judged too, but only as advice."""
    rules, grid = judge.rules, judge.grid
    if rules.batch.tune is None or not rules.runs(TUNE):
        return
    table = rules.preset.tunes[rules.batch.tune]
    deciding = deciding_tune(judge)
    for column in sorted(grid.tunes, key=lambda column: (grid.own[column], column)):
        if column == deciding or grid.own[column]:
            judge.covered[TUNE.id][:, column] = True
            spectrum = _by_mass(grid.tunes[column])
            for ion in table.ions:
                _add(judge, column, ion, spectrum, table.source, advise=deciding not in (None, column))


def deciding_tune(judge: Judge) -> int | None:
    """The column of the last tune before the standards. One that has no time is taken to be there."""
    grid, timeline = judge.grid, judge.timeline
    before = (timeline.position < timeline.first_standard) | (grid.calibrating & np.isnan(grid.time))
    return next((column for column in timeline.order[::-1].tolist() if column in grid.tunes and before[column]), None)


def _by_mass(abundances: dict[str, float]) -> dict[int, float]:
    """Abundances by nominal mass, however the export spells it: 95, 95.05 or m/z 95."""
    spectrum: dict[int, float] = {}
    for name, abundance in abundances.items():
        if match := re.search(r"\d{1,4}([.,]\d+)?", name):
            mass = round(float(match[0].replace(",", ".")))
            spectrum[mass] = spectrum.get(mass, 0.0) + abundance
    return spectrum


def _add(judge: Judge, column: int, ion: TuneIon, spectrum: dict[int, float], source: str, *, advise: bool) -> None:
    own = given(f"Abundance of m/z {ion.mz}", spectrum.get(ion.mz, 0.0))
    working: Term = own
    limit, value, note = requirement("present", source), None, None if own.value > 0 else "absent"
    if ion.of is not None:
        if ion.low is not None and ion.high is not None:
            limit = bound(TUNE, "range", (ion.low, ion.high), source, exclusive=ion.exclusive)
        else:
            limit = bound(
                TUNE, "max" if ion.low is None else "min", ion.low or ion.high, source, exclusive=ion.exclusive
            )
        name = "the base peak" if ion.of == "base" else f"m/z {ion.of}"
        limit = limit._replace(text=f"{limit.text} of {name}")
        reference = max(spectrum.values(), default=0.0) if ion.of == "base" else spectrum.get(ion.of, 0.0)
        value, note = (100 * own.value / reference, None) if reference > 0 else (None, f"{name} is absent")
        working = Formula("100 · I / I_ref", {"I": own, "I_ref": given(f"Abundance of {name}", reference)})
    judge.add(
        TUNE,
        limit,
        "pass" if note is None and (value is None or limit.holds(value)) else "fail",
        compound=str(ion.mz),
        column=column,
        value=value,
        note=note,
        cause=judge.cause_in("tune", column),
        touches=judge.results(),
        advise=advise,
        working=lambda: working,
    )
