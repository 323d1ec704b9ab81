"""A result that a second column confirms (8000D §11.10.4). Standards and CCVs keep each column's own."""

from collections.abc import Iterator

import numpy as np

from labcal.engine.combined.parts import Parts, parts_of
from labcal.engine.method import Compound
from labcal.engine.quantified import ABOVE_RANGE, NOT_DETECTED, Quantified
from labcal.engine.run_types import PREPARED
from labcal.engine.working.steps import Step, given, said

REPORTED = {"lower": "the lower of the two", "higher": "the higher of the two", "first": "that of the first column"}


def applies(compound: Compound) -> bool:
    return bool(compound.confirmed_by)


def columns_of(quantified: Quantified, row: int) -> Parts:
    """The compound's results on the first and on the second column."""
    compound = quantified.grid.compounds[row]
    return parts_of(quantified.uncombined or quantified, (compound.name, compound.confirmed_by or ""))


def fill(quantified: Quantified, row: int) -> None:
    grid, both = quantified.grid, columns_of(quantified, row)
    first, second = np.nan_to_num(both.found, nan=np.inf)  # a saturated peak is the higher
    choice = {"lower": second < first, "higher": second > first, "first": False}[grid.method.reporting.confirmed_result]
    prepared, confirmed = grid.of_type(*PREPARED), both.detected.all(axis=0)
    taken = prepared & confirmed & choice
    for cells in (quantified.status, quantified.concentration, quantified.standard_error, quantified.half_width):
        cells[row, taken] = cells[both.rows[1], taken]

    # One column that shows nothing is enough for a non-detect. One that has no result cannot confirm the other.
    absent = (~both.detected & ~both.lost).any(axis=0)
    unconfirmed = prepared & ~confirmed & (both.detected | both.lost)[0]
    quantified.status[row, unconfirmed] = np.where(absent, NOT_DETECTED, both.status.max(axis=0))[unconfirmed]
    for cells in (quantified.concentration, quantified.standard_error, quantified.half_width):
        cells[row, unconfirmed] = np.nan
    quantified.lowest[row] = np.fmax(*quantified.lowest[both.rows])
    notes, alone = quantified.result_notes, prepared & absent & both.detected.any(axis=0)
    for column in np.flatnonzero(taken | alone).tolist():
        why = (
            "It has a peak on one column only, so it is not confirmed." if alone[column] else "From the second column."
        )
        # Clients do not get the second column's own row, so what it says of the result goes here.
        notes[row, column] = " ".join(filter(None, (why, *(notes.get((int(at), column)) for at in both.rows))))


def stated(quantified: Quantified) -> Iterator[str]:
    if any(map(applies, quantified.grid.compounds)):
        which = REPORTED[quantified.grid.method.reporting.confirmed_result]
        yield f"A compound with a second column is detected only where both show it. The result is {which}."


def steps(quantified: Quantified, row: int, column: int) -> list[Step]:
    """What follows the working of the first column."""
    grid, both = quantified.grid, columns_of(quantified, row)
    if grid.runs[column].type not in PREPARED:
        return []
    label, unit = f"On the second column, as {grid.compounds[row].confirmed_by}", grid.method.unit
    second = given(label, both.found[1, column], unit, "See that result's own steps.")
    if not both.detected[:, column].all() or quantified.status[row, column] > ABOVE_RANGE:
        return [second, said("Confirmed", "no", "It has to be detected on both columns.")]
    which = REPORTED[grid.method.reporting.confirmed_result]
    return [second, given("Confirmed concentration", quantified.concentration[row, column], unit, f"It is {which}.")]
