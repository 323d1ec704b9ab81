"""Manual integrations, with their reasons and the response before and after."""

from collections.abc import Iterable
from typing import NamedTuple

from labcal.engine.peaks import RUN_TYPE_NAMES
from labcal.presentation.batch import Evaluated, compound_cell
from labcal.presentation.results import Cells, run_title
from labcal.presentation.table import Cell, Ref, Table, numbers, words
from labcal.presentation.text import exact, fixed


class Integration(NamedTuple):
    run: str
    compound: str
    after: float  # the area or height that was used
    before: float | None = None  # 0 where the software had found no peak
    reason: str = ""
    by: str = ""


def manual_integrations(batch: Evaluated, explained: Iterable[Integration] = ()) -> list[Integration]:
    """Every peak that the export marks as one, in sequence order, with what `explained` says of it."""
    known = {(each.run, each.compound): each for each in explained}
    return [
        known.get((run, compound)) or Integration(run, compound, batch.response(run, compound) or 0)
        for run, compound in batch.manual
    ]


def table(batch: Evaluated, integrations: Iterable[Integration]) -> Table:
    result, rows = Cells(batch), []
    for each in integrations:
        before = "no peak" if each.before == 0 else "not recorded" if each.before is None else exact(each.before)
        change = 100 * (each.after / each.before - 1) if each.before else None
        rows.append(
            (
                Cell(run_title(batch, each.run), ref=Ref("run", run=each.run)),
                Cell(RUN_TYPE_NAMES[batch.runs[each.run].type]),
                compound_cell(each.compound),
                Cell(before, "muted" if each.before is None else "plain"),
                Cell(exact(each.after) if each.after else "no peak"),
                Cell(fixed(change, signed=True)),
                result(batch.results.get(each.run, {}).get(each.compound)),
                Cell(f"{each.reason} ({each.by})") if each.reason else Cell("None given", "warn"),
            )
        )
    columns = words("Run", "Type", "Compound") + numbers("Before", "After", "Change %", "Result") + words("Reason")
    note = "Before and after are the peak's area or height."
    return Table("Manual integrations", columns, tuple(rows), note).trimmed()
