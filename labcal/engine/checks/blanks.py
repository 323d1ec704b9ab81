"""What the method blanks hold."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
from pydantic import Field, NonNegativeFloat

from labcal.engine.arrays import NOISE, Flags, Floats, Places
from labcal.engine.checks.bounds import Bound, Bounds, bound, figure
from labcal.engine.checks.inputs import Formula, Input, Term, given
from labcal.engine.checks.kind import BATCH, LOW, Kind, Limit
from labcal.engine.findings import Check
from labcal.engine.run_types import PREPARED

if TYPE_CHECKING:
    from labcal.engine.checks.judge import Judge


def by_sign(check: Check) -> str:
    """A blank that reads below zero says that results are too low."""
    return LOW if (check.value or 0) < 0 else "B"


GROUP = BATCH
BLANK = Kind(
    "blank.level",
    "Blank",
    "100 · found / the lowest standard or the LLOQ",
    "%",
    limits={
        "blank_max": Limit(NonNegativeFloat, "Blank limit", "% of the lowest standard, the LLOQ or the MDL."),
        "blank_basis": Limit(
            Literal["lowest_standard", "lloq", "mdl"],
            "Blank is held against",
            "The lowest standard used (the default), the LLOQ, or the MDL; a third of the LLOQ stands in for none.",
        ),
        "blank_harmless_factor": Limit(
            Annotated[float, Field(ge=1)],
            "Blank is harmless from",
            "A result this many times the blank is not touched by it.",
        ),
        "blank_as_injected": Limit(
            bool,
            "Samples are held against the blank as injected",
            "Where the diluent is the blank's own water. By default, for every run without an extract volume.",
            True,
        ),
        "blank_either_way": Limit(bool, "A blank below zero is judged too", "By its size, as for metals."),
    },
    qualifier=by_sign,
    judges=("blank",),
    says="{run} has {found} of {compound}, where {most} is allowed",
)
USUAL_FACTOR = 10  # validators mark a result under ten times the blank


def check(judge: Judge) -> None:
    by_lloq = judge.rules.where(lambda limits: limits.blank_basis == "lloq")
    if bounds := bounds_of(judge, BLANK, by_lloq):
        preparations = judge.preparations
        hold(
            judge,
            BLANK,
            bounds,
            preparations.columns("blank"),
            by_lloq,
            preparations.governed_by,
            judge.by_run("blank"),
        )


def _basis(judge: Judge, by_lloq: Flags) -> Floats:
    return np.where(by_lloq, judge.reportable.lloq, judge.quantified.lowest[:, None])


def bounds_of(judge: Judge, kind: Kind, by_lloq: Flags) -> Bounds:
    """The method blank's limit, for values in % of the LLOQ or of the lowest standard."""
    rules, basis, lloq = judge.rules, _basis(judge, by_lloq)[:, 0], judge.reportable.lloq[:, 0]
    stated, by_row = rules.bounds(kind, "blank_max", "max"), list[Bound | None]()
    for row, which in enumerate(stated.which[:, 0].tolist() if stated else ()):
        limit, against = stated.table[which], rules.by_row[row].blank_basis
        what, mdl = "the LLOQ" if by_lloq[row, 0] else "the lowest standard", judge.grid.compounds[row].mdl
        if against == "mdl" and basis[row] > 0:
            times = "" if limit.high == 100 else f"{figure((limit.high or 0) / 100)} × "
            what += f", which is {times}the MDL" if mdl else ", as it has no MDL"
            share = (limit.high or 0) * mdl / basis[row] if mdl else 100 / 3 * lloq[row] / basis[row]
            limit = bound(kind, "max", float(share), limit.source, exclusive=limit.exclusive)
            limit = limit._replace(text=f"{limit.text[0]} {share:.4g} %")
        by_row.append(limit._replace(text=f"{limit.text} of {what}") if which >= 0 else None)
    return Bounds.of(by_row or [None])


def hold(
    judge: Judge,
    kind: Kind,
    bounds: Bounds,
    columns: Places,
    by_lloq: Flags,
    governed: Callable[[int], Places],
    cause: Callable[[int, int], str],
    where: Flags | bool = True,
) -> None:
    """Judges runs that should hold nothing. `governed` gives the runs that one of them speaks for."""
    rules, preparations, basis = judge.rules, judge.preparations, _basis(judge, by_lloq)
    found = np.where(preparations.has("not_detected"), 0.0, preparations.found)
    comparable, volume = found / np.where(_as_injected(judge), preparations.dilution, 1.0), _extract_volumes(judge)
    either_way = rules.where(lambda limits: limits.blank_either_way)
    bounds = bounds.but(
        either_way, bounds.each(lambda each: each._replace(low=-(each.high or 0), text=f"{each.text}, either way"))
    )

    def under(row: int, column: int, factor: float | None) -> Places:
        others = governed(column)
        others = others[~preparations.of_type("blank", "calibration_blank")[others]]
        if factor is not None:
            # What a blank picks up is a mass, which a larger extract thins out.
            theirs = comparable[row, others] * np.nan_to_num(volume[others] / volume[column], nan=1.0)
            others = others[~(theirs >= factor * abs(comparable[row, column]) * (1 - NOISE))]
        return judge.results(row, others)

    def reach(row: int, column: int) -> Places:
        factor = rules.by_row[row].blank_harmless_factor
        places = under(row, column, factor)
        spares_non_detects = (factor is not None or rules.consequence(kind) != "reject") and not found[row, column] < 0
        return places[judge.reportable.detects[places]] if spares_non_detects else places

    def marks(row: int, column: int) -> Places:
        """A method that rejects whatever the sample holds still does not say that a high result is the blank's."""
        usual = judge.grid.method.reporting.scheme == "graded" or (
            judge.corrected and rules.preset.consequences.get(kind.id) == "reject"
        )
        return np.intersect1d(reach(row, column), under(row, column, USUAL_FACTOR if usual else None))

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
        kind,
        bounds,
        value,
        judge.targets & where,
        columns,
        cause=cause,
        reach=reach,
        marks=marks,
        working=working,
        why=why,
        fails=judge.too_high[:, columns],
        reference=basis,
    )


def _extract_volumes(judge: Judge) -> Floats:
    """NaN for a run that is compared as it was injected, or that has no extract."""
    usual, runs = judge.grid.method.reporting.extract_volume, judge.preparations.runs
    volumes = np.array([run.extract_volume or usual if run.type in PREPARED else None for run in runs], dtype=float)
    return np.where(judge.corrected & ~_as_injected(judge), volumes, np.nan)


def _as_injected(judge: Judge) -> Flags:
    """The runs whose dilution does not thin out what the blank shows. That of an extract does."""
    stated, usual = judge.rules.batch.blank_as_injected, judge.grid.method.reporting.extract_volume
    unextracted = [not (run.extract_volume or usual) if stated is None else stated for run in judge.preparations.runs]
    flags: Flags = np.array(unextracted, dtype=bool) & judge.corrected
    return flags
