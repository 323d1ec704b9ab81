"""Results that are made of other results: an Aroclor's mean, the choice between two columns, and sums."""

from dataclasses import replace

from labcal.engine.arrays import Places
from labcal.engine.batch.arrays import BatchArrays
from labcal.engine.combined import means, second_column, sums
from labcal.engine.quantified import Quantified

_ORDER = (means, second_column, sums)  # each may take the results of those before it


def combine(quantified: Quantified) -> Quantified:
    """The same with those results filled in. `uncombined` has them as they were before the columns were compared."""
    compounds = quantified.grid.compounds
    if not any(compound.parts or compound.confirmed_by for compound in compounds):
        return quantified
    for rule in _ORDER:
        changed = ("status", "concentration", "standard_error", "half_width", "lowest", "highest", "result_notes")
        earlier, quantified = quantified, replace(quantified, **{f: getattr(quantified, f).copy() for f in changed})
        if rule is second_column:
            quantified = replace(quantified, uncombined=earlier)
        for row, compound in enumerate(compounds):
            if rule.applies(compound):
                rule.fill(quantified, row)
    return replace(
        quantified, notes=(*quantified.notes, *(line for rule in _ORDER for line in rule.stated(quantified)))
    )


def made_of(grid: BatchArrays) -> list[tuple[int, Places]]:
    """Each combined result's row with the rows that go into it, in the order in which they are worked out."""
    return [
        (row, grid.rows_of([each.confirmed_by or ""] if rule is second_column else each.parts))
        for rule in _ORDER
        for row, each in enumerate(grid.compounds)
        if rule.applies(each)
    ]
