"""A sum of other compounds, such as total xylenes."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from labcal.engine.arrays import Flags, Floats
from labcal.engine.combined.parts import Parts, parts_of
from labcal.engine.method import Compound
from labcal.engine.phrases import listed
from labcal.engine.quantified import ABOVE_RANGE, BELOW_RANGE, NOT_DETECTED, OK, Quantified
from labcal.engine.working.steps import Step, added, given, said, written

SHARE = {"zero": 0.0, "half": 0.5, "limit": 1.0}
RULE = {"zero": "zero", "half": "half of its LLOQ, times the dilution", "limit": "its LLOQ, times the dilution"}


def applies(compound: Compound) -> bool:
    return bool(compound.parts) and compound.combine == "sum"


def terms(quantified: Quantified, row: int) -> tuple[Parts, Floats]:
    """The parts, and what each adds in each run."""
    compound = quantified.grid.compounds[row]
    parts, share = parts_of(quantified, compound.parts), SHARE[compound.non_detects]
    in_place = share * parts.lloq * quantified.grid.dilution[parts.rows] if share else 0.0
    return parts, np.where(parts.detected, parts.found, in_place)


def fill(quantified: Quantified, row: int) -> None:
    parts, added_up = terms(quantified, row)
    cases = (parts.lost.any(axis=0), ~parts.detected.any(axis=0), parts.above.any(axis=0), parts.below.any(axis=0))
    status = np.select(cases, (parts.status.max(axis=0), NOT_DETECTED, ABOVE_RANGE, BELOW_RANGE), OK)
    quantified.status[row] = status
    quantified.concentration[row] = np.where(status <= ABOVE_RANGE, added_up.sum(axis=0), np.nan)
    quantified.lowest[row], quantified.highest[row] = parts.lloq.sum(), quantified.highest[parts.rows].sum()


def without(quantified: Quantified, blanked: Flags) -> Quantified:
    """The same with every sum worked out again, now that these cells count as not detected."""
    status, concentration = quantified.status.copy(), quantified.concentration.copy()
    again = replace(quantified, blanked=blanked, status=status, concentration=concentration)
    for row, compound in enumerate(quantified.grid.compounds):
        if applies(compound):
            fill(again, row)
    return again


def stated(quantified: Quantified) -> Iterator[str]:
    for each in filter(applies, quantified.grid.compounds):
        yield (
            f"{each.name} is the sum of {listed(each.parts, most=200)}. "
            f"A part that is not detected counts as {RULE[each.non_detects]}."
        )


def steps(quantified: Quantified, row: int, column: int) -> list[Step]:
    compound, unit = quantified.grid.compounds[row], quantified.grid.method.unit
    parts, added_up = terms(quantified, row)
    found = []
    for at, name in enumerate(compound.parts):
        if parts.lost[at, column]:
            found.append(said(name, "none", "It has no result, so the sum has none."))
        else:
            absent = f"Not detected, which counts as {RULE[compound.non_detects]}."
            note = "See that result's own steps." if parts.detected[at, column] else absent
            found.append(given(name, added_up[at, column], unit, note))
    note = "No part is detected." if quantified.status[row, column] == NOT_DETECTED else ""
    total = quantified.concentration[row, column]
    return [*found, written("Concentration", "C = Σ parts", added(added_up[:, column]), total, unit, note)]
