"""The measurement uncertainty that a batch report cites."""

from labcal.presentation.batch import Evaluated
from labcal.presentation.results import run_title
from labcal.presentation.studies import UNCERTAINTY_NOTE
from labcal.presentation.table import Cell, Table, numbers, words
from labcal.presentation.text import exact
from labcal.studies.citing import Uncertainties


def uncertainty_table(batch: Evaluated, uncertainties: Uncertainties) -> Table:
    """A row for each sample result that can be used, is quantified, and has an approved U."""
    rows = []
    for name in filter(batch.is_sample, batch.results):
        matrix = batch.runs[name].matrix if name in batch.runs else None
        for result in batch.results[name].values():
            if (cited := uncertainties.of(matrix, result.compound)) and (text := cited.beside(batch, result)):
                figures = (batch.reported(result).text, f"± {text} {batch.units[name]}", exact(cited.percent))
                rows.append(tuple(map(Cell, (run_title(batch, name), result.compound, *figures, cited.study.number))))
    columns = words("Sample", "Compound") + numbers("Result", "U", "U (%)") + words("Study")
    note = f"{UNCERTAINTY_NOTE} Nor is any above the range, or for a compound or a matrix without an approved study."
    return Table("Measurement uncertainty", columns, tuple(rows), note)
