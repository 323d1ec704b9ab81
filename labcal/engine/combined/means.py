"""An Aroclor: the mean of the concentrations that its peaks give (8082A §11.9.2)."""

from collections.abc import Iterator

import numpy as np

from labcal.engine.arrays import NOISE, Flags, mean
from labcal.engine.combined.parts import Parts, parts_of
from labcal.engine.method import Compound
from labcal.engine.quantified import ABOVE_RANGE, BELOW_RANGE, NOT_DETECTED, OK, Quantified
from labcal.engine.run_types import PREPARED
from labcal.engine.working.steps import Step, averaged, given, said


def applies(compound: Compound) -> bool:
    return bool(compound.parts) and compound.combine == "mean"


def left_out(quantified: Quantified, row: int) -> dict[tuple[int, int], str]:
    """The reason for each peak that is left out of a sample, by its place among the parts and by column."""
    grid = quantified.grid
    columns = np.flatnonzero(grid.own & grid.of_type(*PREPARED)).tolist()
    names = [grid.runs[column].name for column in columns]
    return {
        (at, columns[place]): reason
        for at, name in enumerate(grid.compounds[row].parts)
        for place, reason in grid.compounds[grid.row[name]].exclusions(names).items()
    }


def peaks(quantified: Quantified, row: int) -> tuple[Parts, Flags]:
    """The peaks, and which of them nobody has left out."""
    parts = parts_of(quantified, quantified.grid.compounds[row].parts)
    kept = np.ones(parts.status.shape, dtype=bool)
    for cell in left_out(quantified, row):
        kept[cell] = False
    return parts, kept


def fill(quantified: Quantified, row: int) -> None:
    compound = quantified.grid.compounds[row]
    parts, kept = peaks(quantified, row)
    counted, lost = parts.detected & kept, parts.lost & kept
    found, lloq = mean(parts.found.T, counted.T), float(parts.lloq.max())
    cases = (
        lost.any(axis=0),
        counted.sum(axis=0) < compound.min_parts,
        (parts.above & kept).any(axis=0),
        found / quantified.grid.dilution[row] < lloq * (1 - NOISE),
    )
    status = np.select(cases, ((parts.status * lost).max(axis=0), NOT_DETECTED, ABOVE_RANGE, BELOW_RANGE), OK)
    quantified.status[row], quantified.concentration[row] = status, np.where(status <= ABOVE_RANGE, found, np.nan)
    quantified.lowest[row], quantified.highest[row] = lloq, quantified.highest[parts.rows].min()
    for (at, column), reason in left_out(quantified, row).items():
        earlier = quantified.result_notes.get((row, column), "")
        quantified.result_notes[row, column] = f"{earlier} {compound.parts[at]} is left out: {reason}".strip()


def stated(quantified: Quantified) -> Iterator[str]:
    for each in filter(applies, quantified.grid.compounds):
        yield (
            f"{each.name} is the mean of those of its {len(each.parts)} peaks that are detected. "
            f"With fewer than {each.min_parts} it is not detected."
        )


def steps(quantified: Quantified, row: int, column: int) -> list[Step]:
    compound, unit = quantified.grid.compounds[row], quantified.grid.method.unit
    (parts, kept), reasons = peaks(quantified, row), left_out(quantified, row)
    counted = (parts.detected & kept)[:, column]
    found = [
        given(name, parts.found[at, column], unit, "See that peak's own steps.")
        if counted[at]
        else said(name, "left out", reasons[at, column])
        if not kept[at, column]
        else said(name, "no result" if parts.lost[at, column] else "not detected")
        for at, name in enumerate(compound.parts)
    ]
    if quantified.status[row, column] > ABOVE_RANGE:
        few = f"{counted.sum()} of its peaks are detected, and it needs {compound.min_parts}."
        why = few if quantified.status[row, column] == NOT_DETECTED else "One of its peaks has no result."
        return [*found, said("Concentration", "none", why)]
    return [*found, averaged("Concentration", "C", parts.found[counted, column].tolist(), unit)]
