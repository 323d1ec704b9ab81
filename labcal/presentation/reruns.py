"""Which run to report, for samples that were run more than once."""

import math

from msgspec.structs import replace

from labcal.engine.arrays import number
from labcal.engine.combined import sums
from labcal.engine.findings import Rerun
from labcal.engine.reporting.reportable import basis_of
from labcal.engine.results import Result
from labcal.presentation.batch import Evaluated, compound_cell
from labcal.presentation.results import Cells
from labcal.presentation.table import Cell, Table, numbers, words
from labcal.presentation.text import exact, with_unit


def proposals(batch: Evaluated) -> Table:
    """For each sample, the few compounds that are taken from a dilution come first."""
    cell = Cells(batch, {rerun.run for rerun in batch.evaluation.reruns if not rerun.batch})
    rows = tuple(
        (
            Cell(rerun.sample),
            compound_cell(rerun.compound),
            Cell(f"{rerun.run} of {rerun.batch}" if rerun.batch else rerun.run),
            Cell(exact(rerun.dilution)),
            # Another batch's result has its own preparation and qualifiers, which only that batch can state.
            Cell(f"see {rerun.batch}") if rerun.batch else cell(_result(batch, rerun)),
            Cell(rerun.reason),
        )
        for rerun in sorted(batch.evaluation.reruns, key=lambda rerun: (rerun.sample, -rerun.dilution))
    )
    return Table(
        "Reruns: the result proposed for each compound",
        words("Sample", "Compound", "Run") + numbers("Dilution", with_unit("Result", cell.unit)) + words("Why"),
        rows,
    )


def _result(batch: Evaluated, rerun: Rerun) -> Result | None:
    """A sum's parts may come from several runs. It then has its own number, and their qualifiers."""
    result, total = batch.results[rerun.run].get(rerun.compound), batch.compounds[rerun.compound]
    if result is None or not sums.applies(total) or result.concentration == rerun.concentration:
        return result
    chosen = [each for each in batch.evaluation.reruns if each.sample == rerun.sample and each.compound in total.parts]
    parts = [batch.results[each.run][each.compound] for each in chosen if not each.batch and each.concentration]
    factor = basis_of(batch.method, batch.runs[rerun.run], batch.context.revision).factor
    final = number((rerun.concentration or math.nan) * factor)
    letters = tuple(dict.fromkeys(letter for part in parts for letter in part.qualifiers))
    return replace(
        result, concentration=rerun.concentration, final=final, qualifiers=letters or result.qualifiers * (not parts)
    )
