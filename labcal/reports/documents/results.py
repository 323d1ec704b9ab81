"""The results of samples, and of QC runs."""

from collections import Counter

from msgspec.structs import replace

from labcal.engine.combined import sums
from labcal.engine.peaks import RUN_TYPE_NAMES, Run
from labcal.engine.run_types import TYPES
from labcal.presentation import reruns, results
from labcal.presentation.batch import Evaluated
from labcal.presentation.table import Cell, Table
from labcal.presentation.text import exact
from labcal.reports.documents.common import tables_section
from labcal.reports.pdf.sheet import Section, Sheet
from labcal.reports.pdf.style import CELL, SMALL
from labcal.reports.pdf.tables import draw_table

# Standards are shown on their curves, and ICVs and CCVs in their own tables.

SCOPE = "The results relate only to the samples tested, as they were received."


def sections(batch: Evaluated) -> list[Section]:
    # The sample of a standard addition has results, and is no run.
    names = [name for name in batch.results if name not in batch.runs or batch.runs[name].type == "sample"]

    def draw(sheet: Sheet) -> None:
        for note in batch.evaluation.notes:
            sheet.text(note)
        sheet.text(f"{SCOPE} Measured values include the dilution. {results.UNCERTAINTY}", SMALL)
        draw_table(sheet, results.legend(batch))
        if len(names) > 1:
            draw_table(sheet, results.detections(batch))
        for name in names:
            _draw_sample(sheet, batch, name)
        draw_table(sheet, reruns.proposals(batch))

    changed = results.changed_qualifiers(batch)
    return [*([Section("Sample results", draw, keep=120)] if names else []), *tables_section(changed.title, [changed])]


def in_brief(batch: Evaluated) -> list[Section]:
    """One table with the samples side by side. Among reruns, it names only what is not from the sample's main run."""
    names = list(filter(batch.is_sample, batch.results))
    found = dict.fromkeys(compound for name in names for compound in batch.results[name])
    targets = [compound for compound in found if compound in batch.targets]
    grid = replace(results.grid(batch, names, targets), note=f"{SCOPE} Results include the dilution.")
    notes = (
        f"{results.run_title(batch, r.run)}, {r.compound}: {r.note}"
        for n in names
        for r in batch.results[n].values()
        if r.note
    )
    changed = results.changed_qualifiers(batch)
    tables = [grid, results.legend(batch), _reruns_in_brief(batch)] if names else []
    return [*tables_section("Sample results", tables, list(notes)), *tables_section(changed.title, [changed])]


def _reruns_in_brief(batch: Evaluated) -> Table:
    table = reruns.proposals(batch)
    main: dict[str, str] = {}
    for (sample, run), _ in Counter((row[0].text, row[2].text) for row in table.rows).most_common():
        main.setdefault(sample, run)
    # A sum may be made of several runs, and is then not what the main run gives.
    totals = {compound.name for compound in batch.method.compound if sums.applies(compound)}
    rows = [row for row in table.rows if main[row[0].text] != row[2].text or row[1].text in totals]
    rest = [tuple(map(Cell, (sample, "All others", run, "", "", ""))) for sample, run in main.items()]
    return replace(table, rows=tuple(sorted([*rows, *rest], key=lambda row: row[0].text)))


def qc_sections(batch: Evaluated) -> list[Section]:
    names = [name for name, run in batch.runs.items() if TYPES[run.type].qc_table and name in batch.results]
    if not names:
        return []
    compounds = list(dict.fromkeys(compound for name in names for compound in batch.results[name]))
    return tables_section("QC results", [results.grid(batch, names, compounds), results.legend(batch)])


def _draw_sample(sheet: Sheet, batch: Evaluated, name: str) -> None:
    """Surrogates are kept out of the table, where they would read as found in the sample."""
    found = batch.results[name]
    surrogates = [compound for compound in found if batch.check("surrogate.recovery", compound, name)]
    apart = {*surrogates, *batch.method.unreported()}
    table = results.of_run(batch, name, [compound for compound in found if compound not in apart])
    whole = (len(table.rows) + 6) * CELL.leading * 1.28
    # A sample that fits on a page is not split over two.
    sheet.subheading(table.title, keep=whole if whole < sheet.top - sheet.bottom - 20 else 130)
    if name in batch.runs:
        sheet.text(_description(batch, batch.runs[name]), CELL, after=3)
    recoveries = []
    for compound in surrogates:
        check, cell = (
            batch.check("surrogate.recovery", compound, name),
            batch.judged("surrogate.recovery", compound, name),
        )
        recoveries.append(f"{compound} {cell.marked} ({check and check.limit})")
    used = {letter for result in found.values() for letter in result.qualifiers}
    legend = [f"{letter}: {meaning}." for letter, meaning in batch.method.reporting.legend().items() if letter in used]
    notes = [table.note, f"Surrogate recoveries in %: {'; '.join(recoveries)}." * bool(recoveries), " ".join(legend)]
    draw_table(sheet, replace(table, note="\n".join(filter(None, notes))), titled=False)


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
