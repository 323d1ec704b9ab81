"""Which run to report, for samples that were run more than once."""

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
            Cell(f"see {rerun.batch}") if rerun.batch else cell(batch.results[rerun.run].get(rerun.compound)),
            Cell(rerun.reason),
        )
        for rerun in sorted(batch.evaluation.reruns, key=lambda rerun: (rerun.sample, -rerun.dilution))
    )
    return Table(
        "Reruns: the result proposed for each compound",
        words("Sample", "Compound", "Run") + numbers("Dilution", with_unit("Result", cell.unit)) + words("Why"),
        rows,
    )
