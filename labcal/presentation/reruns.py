"""Which run to report, for samples that were run more than once."""

from msgspec.structs import replace

from labcal.engine.combined import sums
from labcal.engine.findings import Rerun
from labcal.engine.results import Result
from labcal.presentation.batch import Evaluated, compound_cell
from labcal.presentation.results import Cells
from labcal.presentation.table import Cell, Table, numbers, words
from labcal.presentation.text import exact, with_unit
from labcal.presentation.totals import Term, summed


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
            cell(result) if (result := proposed(batch, rerun)) else Cell(f"see {rerun.batch or 'its parts'}"),
            Cell(rerun.reason),
        )
        for rerun in sorted(batch.evaluation.reruns, key=lambda rerun: (rerun.sample, -rerun.dilution))
    )
    return Table(
        "Reruns: the result proposed for each compound",
        words("Sample", "Compound", "Run") + numbers("Dilution", with_unit("Result", cell.unit)) + words("Why"),
        rows,
    )


def proposed(batch: Evaluated, rerun: Rerun) -> Result | None:
    """The result to report. A sum is made of those of its parts. None where that takes a run of another batch."""
    total = batch.compounds[rerun.compound]
    parts = [rerun]
    if sums.applies(total):
        parts = [e for e in batch.evaluation.reruns if e.sample == rerun.sample and e.compound in total.parts]
    if any(part.batch for part in parts):
        return None
    if all(part.run == rerun.run for part in parts):
        return batch.results[rerun.run][rerun.compound]

    def term(of: Rerun) -> Term:
        return Term(batch.method, batch.results[of.run][of.compound], batch.units[of.run])

    change = batch.change_to(term(rerun).result)
    added = set(change.qualifiers) - set(change.calculated) if change else ()
    whole = summed(term(rerun), [*map(term, parts)], sums.SHARE[total.non_detects], added)
    return replace(whole, concentration=rerun.concentration, note=rerun.reason)
