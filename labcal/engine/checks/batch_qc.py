"""Checks of the preparation: blanks, surrogates, control samples, matrix spikes and duplicates."""

from collections.abc import Callable
from functools import cache

import numpy as np

from labcal.engine.arrays import NOISE, Floats, Places
from labcal.engine.checks.bounds import Bound, bound
from labcal.engine.checks.judge import WHY_NO_RESULT, Judge
from labcal.engine.checks.spikes import spikes
from labcal.engine.phrases import listed
from labcal.engine.presets.limits import Limits
from labcal.engine.quantified import NOT_DETECTED
from labcal.engine.reporting.reportable import portion


def check(judge: Judge) -> None:
    rules, preparations = judge.rules, judge.preparations
    governed_by = cache(preparations.governed_by)

    def reach(row: int, column: int) -> Places:
        return judge.results(row, governed_by(column))

    def widened(limits: Limits) -> Bound | None:
        if limits.lloq_recovery or limits.lloq_widening is None or not limits.lcs_recovery:
            return rules.bound("lloq.recovery", "lloq_recovery", "range", limits)
        ends = (max(limits.lcs_recovery[0] - limits.lloq_widening, 0), limits.lcs_recovery[1] + limits.lloq_widening)
        source = rules.source("lloq_widening", limits)
        return bound("lloq.recovery", "range", ends, source) if rules.runs("lloq.recovery", limits) else None

    _blanks(judge, governed_by)
    _surrogates(judge)
    if bounds := rules.derived(widened):
        found = spikes(judge, preparations.columns("lloq"))
        found.hold("lloq.recovery", bounds, judge.targets, cause=judge.by_run("lloq"), reach=reach)
    if bounds := rules.bounds("lcs.recovery", "lcs_recovery", "range"):
        found = spikes(judge, preparations.columns("lcs", "lcsd"))
        found.hold("lcs.recovery", bounds, judge.targets, cause=_by_family(judge), reach=reach)
    _matrix_spikes(judge, reach)
    _duplicates(judge, reach)


def _by_family(judge: Judge) -> Callable[[int, int], str]:
    """A spike and its duplicate that fail alike are one finding."""
    preparations = judge.preparations

    @cache
    def cause(column: int) -> str:
        kind = preparations.runs[column].type
        head = preparations.twin(column) if kind == "lcsd" else None if kind == "lcs" else preparations.parent(column)
        return judge.cause_in(kind.removesuffix("d"), column if head is None else head)

    return lambda _, column: cause(column)


def _blanks(judge: Judge, governed_by: Callable[[int], Places]) -> None:
    rules, preparations = judge.rules, judge.preparations

    def with_basis(limits: Limits) -> Bound | None:
        limit = rules.bound("blank.level", "blank_max", "max", limits)
        what = "LLOQ" if limits.blank_basis == "lloq" else "lowest standard"
        return limit and limit._replace(text=f"{limit.text} of the {what}")

    bounds = rules.derived(with_basis)
    if not bounds:
        return
    columns = preparations.columns("blank")
    by_lloq = rules.where(lambda limits: limits.blank_basis == "lloq")
    basis = np.where(by_lloq, judge.reportable.lloq, judge.quantified.lowest[:, None])
    found = np.where(preparations.status == NOT_DETECTED, 0.0, preparations.found)

    def reach(row: int, column: int) -> Places:
        others = governed_by(column)
        others = others[~preparations.of_type("blank")[others]]
        factor = rules.by_row[row].blank_harmless_factor
        if factor is not None:
            others = others[~(found[row, others] >= factor * found[row, column] * (1 - NOISE))]
        places = judge.results(row, others)
        harmless_to_non_detects = factor is not None or rules.consequence("blank.level") != "reject"
        return places[judge.reportable.detects[places]] if harmless_to_non_detects else places

    def why(row: int, column: int) -> str | None:
        if np.isnan(found[row, column]):
            return WHY_NO_RESULT.get(preparations.status[row, column])
        return None if basis[row, 0] > 0 else "the compound has no lowest standard or LLOQ"

    value = 100 * found[:, columns] / np.where(basis > 0, basis, np.nan)
    value[found[:, columns] == 0] = 0.0
    judge.hold(
        "blank.level",
        bounds,
        value,
        judge.targets,
        columns,
        cause=judge.by_run("blank"),
        reach=reach,
        why=why,
        fails=judge.too_high[:, columns],
        reference=basis,
    )


def _surrogates(judge: Judge) -> None:
    grid, rules = judge.grid, judge.rules
    surrogates = judge.analytes & ~judge.targets
    if not surrogates.any():
        return
    bounds = rules.bounds("surrogate.recovery", "surrogate_recovery", "range")
    columns = np.flatnonzero(judge.timeline.governed & grid.injected & ~grid.of_type("icv"))
    unlimited = surrogates & ~bounds.is_set & rules.where(lambda limits: rules.runs("surrogate.recovery", limits))
    if unlimited.any() and len(columns) and rules.preset.clauses:
        names = listed(judge.names[row] for row in np.flatnonzero(unlimited).tolist())
        judge.warnings.append(f"The method has no recovery range for these surrogates, so none is checked: {names}.")
    if bounds:
        targets = np.flatnonzero(judge.targets)
        spikes(judge, columns).hold(
            "surrogate.recovery",
            bounds,
            surrogates,
            cause=judge.by_run("surrogate"),
            reach=lambda row, column: judge.results(np.append(targets, row), column),
        )


def _on_basis_of(judge: Judge, columns: Places, others: list[int | None], cells: Floats) -> Floats:
    """For each run, the cells of its other run as they would read had both been extracted from equal portions."""
    method, runs = judge.grid.method, judge.preparations.runs
    scaled = np.full((len(cells), len(columns)), np.nan)
    for at, (column, other) in enumerate(zip(columns.tolist(), others, strict=True)):
        if other is not None:
            scaled[:, at] = cells[:, other] * portion(method, runs[column], runs[other])
    return scaled


def _why_no_pair(judge: Judge, row: int, column: int, other: int | None, what: str) -> str | None:
    preparations = judge.preparations
    if other is None:
        named = preparations.runs[column].parent
        return f"{what} of “{named}” was found" if named else "the run names no parent"
    for each in (column, other):
        if preparations.status[row, each] > NOT_DETECTED:
            return f"{WHY_NO_RESULT[preparations.status[row, each]]} in {preparations.runs[each].name}"
    return None


def _matrix_spikes(judge: Judge, reach: Callable[[int, int], Places]) -> None:
    preparations = judge.preparations
    bounds = judge.rules.bounds("ms.recovery", "ms_recovery", "range")
    if not bounds:
        return
    columns = preparations.columns("ms", "msd")
    parents = {column: preparations.parent(column) for column in columns.tolist()}
    found = spikes(judge, columns)
    measured = np.where(preparations.status == NOT_DETECTED, 0.0, preparations.found)
    native = _on_basis_of(judge, columns, list(parents.values()), measured)
    judge.hold(
        "ms.recovery",
        bounds,
        found.recovery - 100 * native / np.where(found.nominal > 0, found.nominal, np.nan),
        judge.targets & (found.nominal != 0),
        columns,
        cause=_by_family(judge),
        reach=reach,
        why=lambda row, column: found.why(row, column) or _why_no_pair(judge, row, column, parents[column], "no run"),
        fails=found.missing,
        reference=found.nominal,
        high_spares_non_detects=True,
    )


def _duplicates(judge: Judge, reach: Callable[[int, int], Places]) -> None:
    preparations, reportable = judge.preparations, judge.reportable
    bounds = judge.rules.bounds("duplicate.rpd", "rpd_max", "max")
    columns = preparations.columns("duplicate", "lcsd", "msd")
    if not bounds:
        if len(columns) and judge.rules.batch.ms_required and judge.rules.runs("duplicate.rpd"):
            judge.warnings.append("The method has no RPD limit (rpd_max), so duplicates are not compared.")
        return
    twins = {column: preparations.twin(column) for column in columns.tolist()}
    paired = np.array([twin is not None for twin in twins.values()], dtype=bool)
    others = np.array([column if twin is None else twin for column, twin in twins.items()], dtype=np.intp)

    undiluted = preparations.found / preparations.dilution
    absent = judge.absent
    found = np.where(absent, np.nan, preparations.found)
    a, b = found[:, columns], _on_basis_of(judge, columns, list(twins.values()), found)
    one_absent = paired & (absent[:, columns] != absent[:, others])
    the_other = np.where(absent[:, columns], undiluted[:, others], undiluted[:, columns])
    quantifiable = (the_other >= reportable.lloq * (1 - NOISE)) | judge.too_high[:, columns] | judge.too_high[:, others]

    def why(row: int, column: int) -> str | None:
        twin = twins[column]
        lone = twin is not None and absent[row, column] != absent[row, twin]
        return _why_no_pair(judge, row, column, twin, "no counterpart") or (
            "found in only one of the two" if lone else None
        )

    judge.hold(
        "duplicate.rpd",
        bounds,
        200 * abs(a - b) / (a + b),
        judge.targets & ~(paired & absent[:, columns] & absent[:, others]),
        columns,
        cause=_by_family(judge),
        reach=reach,
        why=why,
        fails=one_absent & quantifiable,
        passes=one_absent & ~quantifiable & (the_other < reportable.lloq * (1 - NOISE)),
        reference=b,
        high_spares_non_detects=True,
    )
