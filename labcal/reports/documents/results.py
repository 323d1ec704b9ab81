"""The results of samples, and of QC runs."""

from labcal.engine.peaks import RUN_TYPE_NAMES, Run
from labcal.exhibits import reruns, results
from labcal.exhibits.batch import Evaluated
from labcal.exhibits.text import exact
from labcal.reports.documents.common import tables_section
from labcal.reports.pdf.sheet import Section, Sheet
from labcal.reports.pdf.style import CELL, SMALL
from labcal.reports.pdf.tables import draw_table

# Standards are shown on their curves, and ICVs and CCVs in their own tables.
QC_RUNS = ("blank", "lcs", "lcsd", "ms", "msd", "duplicate", "lloq", "mdl", "qc")
SCOPE = "The results relate only to the samples tested, as they were received."


def sections(batch: Evaluated) -> list[Section]:
    # The sample of a standard addition has results, and is no run.
    names = [name for name in batch.results if name not in batch.runs or batch.runs[name].type == "sample"]

    def draw(sheet: Sheet) -> None:
        for note in batch.evaluation.notes:
            sheet.text(note)
        sheet.text(f"{SCOPE} Measured values include the dilution. {results.UNCERTAINTY}", SMALL)
        draw_table(sheet, results.legend(batch))
        draw_table(sheet, reruns.proposals(batch))
        for name in names:
            table = results.of_run(batch, name)
            sheet.subheading(table.title, keep=75)
            if name in batch.runs:
                sheet.text(_description(batch, batch.runs[name]), CELL, after=3)
            draw_table(sheet, table, titled=False)

    return [Section("Sample results", draw, keep=120)] if names else []


def qc_sections(batch: Evaluated) -> list[Section]:
    names = [name for name, run in batch.runs.items() if run.type in QC_RUNS and name in batch.results]
    if not names:
        return []
    compounds = list(dict.fromkeys(compound for name in names for compound in batch.results[name]))
    return tables_section("QC results", [results.grid(batch, names, compounds), results.legend(batch)])


def _description(batch: Evaluated, run: Run) -> str:
    units = batch.method.reporting
    parts = (
        run.matrix or RUN_TYPE_NAMES[run.type],
        run.acquired and f"acquired {batch.when(run)}",
        f"dilution {exact(run.dilution)}",
        run.prep_batch and f"preparation batch {run.prep_batch}",
        run.sample_amount and f"amount {exact(run.sample_amount)} {units.amount_unit}",
        run.extract_volume and f"extract {exact(run.extract_volume)} {units.volume_unit}",
        run.moisture is not None and f"moisture {exact(run.moisture)} %",
    )
    return "  |  ".join(str(part) for part in parts if part)
