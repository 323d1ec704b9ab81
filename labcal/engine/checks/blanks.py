"""What the method blanks hold."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
from pydantic import Field, NonNegativeFloat

from labcal.engine.arrays import NOISE, Places
from labcal.engine.checks.bounds import Bound
from labcal.engine.checks.inputs import Formula, Input, Term, given
from labcal.engine.checks.kind import BATCH, Kind, Limit

if TYPE_CHECKING:
    from labcal.engine.checks.judge import Judge
    from labcal.engine.presets.limits import Limits


GROUP = BATCH
BLANK = Kind(
    "blank.level",
    "Blank",
    "100 · found / the lowest standard or the LLOQ",
    "%",
    limits={
        "blank_max": Limit(NonNegativeFloat, "Blank limit", "% of the lowest standard, or of the LLOQ."),
        "blank_basis": Limit(
            Literal["lowest_standard", "lloq"],
            "Blank is held against",
            "The lowest standard used (the default), or the compound's LLOQ.",
        ),
        "blank_harmless_factor": Limit(
            Annotated[float, Field(ge=1)],
            "Blank is harmless from",
            "A result this many times the blank is not touched by it.",
        ),
    },
    qualifier="B",
)


def check(judge: Judge) -> None:
    rules, preparations = judge.rules, judge.preparations

    def with_basis(limits: Limits) -> Bound | None:
        limit = rules.bound(BLANK, "blank_max", "max", limits)
        what = "LLOQ" if limits.blank_basis == "lloq" else "lowest standard"
        return limit and limit._replace(text=f"{limit.text} of the {what}")

    bounds = rules.derived(with_basis)
    if not bounds:
        return
    columns = preparations.columns("blank")
    by_lloq = rules.where(lambda limits: limits.blank_basis == "lloq")
    basis = np.where(by_lloq, judge.reportable.lloq, judge.quantified.lowest[:, None])
    found = np.where(preparations.has("not_detected"), 0.0, preparations.found)

    def reach(row: int, column: int) -> Places:
        others = preparations.governed_by(column)
        others = others[~preparations.of_type("blank")[others]]
        factor = rules.by_row[row].blank_harmless_factor
        if factor is not None:
            others = others[~(found[row, others] >= factor * found[row, column] * (1 - NOISE))]
        places = judge.results(row, others)
        harmless_to_non_detects = factor is not None or rules.consequence(BLANK) != "reject"
        return places[judge.reportable.detects[places]] if harmless_to_non_detects else places

    def why(row: int, column: int) -> str | None:
        if np.isnan(found[row, column]):
            return judge.why_no_result(row, column)
        return None if basis[row, 0] > 0 else "the compound has no lowest standard or LLOQ"

    def working(row: int, column: int, _: int) -> Term:
        own = Input("concentration", found[row, column], row, column)
        low = given("LLOQ" if by_lloq[row, 0] else "Lowest standard used", basis[row, 0], judge.grid.method.unit)
        return Formula("100 · C / C_low", {"C": own, "C_low": low}) if low.value > 0 else own

    value = 100 * found[:, columns] / np.where(basis > 0, basis, np.nan)
    value[found[:, columns] == 0] = 0.0
    judge.hold(
        BLANK,
        bounds,
        value,
        judge.targets,
        columns,
        cause=judge.by_run("blank"),
        reach=reach,
        working=working,
        why=why,
        fails=judge.too_high[:, columns],
        reference=basis,
    )
