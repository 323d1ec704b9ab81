"""The working for a stored evaluation. It is worked afresh from the record's inputs, and says so if it then differs."""

import math

import numpy as np

from labcal import __version__
from labcal.engine.checks import registry
from labcal.engine.checks.inputs import Formula
from labcal.engine.checks.judge import Judge
from labcal.engine.context import Context
from labcal.engine.errors import InputError
from labcal.engine.evaluate import as_reported
from labcal.engine.evaluation import Evaluation
from labcal.engine.findings import Check
from labcal.engine.method import Method
from labcal.engine.peaks import PeakTable
from labcal.engine.quantify import quantify
from labcal.engine.rounding import check_value
from labcal.engine.working import benefit, checks, concentrations, fits, statistics
from labcal.engine.working.steps import Step, exists, figure, said

_OUTCOMES = {"pass": "Passes", "fail": "Fails", "not_evaluated": "Not evaluated"}
_CONSEQUENCES = {"reject": "A failure rejects.", "qualify": "A failure qualifies.", "advise": "A failure only advises."}


@np.errstate(all="ignore")
def for_result(
    method: Method, peaks: PeakTable, context: Context | None, evaluation: Evaluation, run: str, compound: str
) -> list[Step]:
    """Each step that turns the exported peak into what is reported, then its uncertainty."""
    result = next((each for each in evaluation.results if each.run == run and each.compound == compound), None)
    if result is None:
        raise InputError(f"there is no result for {compound} in “{run}”")
    quantified = as_reported(method, peaks, context)
    cell = quantified.grid.row[compound], quantified.grid.column[run]
    return [
        *concentrations.concentration(quantified, *cell),
        *_disagreement(evaluation, [result.concentration], [quantified.concentration[cell]]),
        *concentrations.reported(quantified, *cell, result),
        *concentrations.interval(quantified, *cell),
    ]


@np.errstate(all="ignore")
def for_curve(
    method: Method,
    peaks: PeakTable,
    context: Context | None,
    evaluation: Evaluation,
    compound: str,
    series: str | None = None,
) -> list[Step]:
    """From the standards' peaks to the coefficients and every statistic."""
    quantified = quantify(method, peaks, context)
    stored, curve = (
        next((each for each in curves if (each.compound, each.series) == (compound, series)), None)
        for curves in (evaluation.curves, quantified.curves)
    )
    if stored is None or curve is None:
        raise InputError(f"there is no curve of {compound}" + (f" in “{series}”" if series else ""))
    return [
        *fits.standards(quantified, curve),
        *fits.response_factors(curve),
        *fits.coefficients(curve),
        *_disagreement(evaluation, list(stored.coefficients or ()), list(curve.coefficients or ())),
        *concentrations.extrapolation(curve),
        *statistics.determination(curve),
        *statistics.relative_error(curve),
        *statistics.limits(curve, method.unit),
        *benefit.steps(quantified, curve),
    ]


@np.errstate(all="ignore")
def for_check(
    method: Method, peaks: PeakTable, context: Context | None, evaluation: Evaluation, check: Check
) -> list[Step]:
    """From the source file to the value, then the limit and the outcome. The batch is judged afresh for it."""
    judge = registry.run(Judge(quantify(method, peaks, context)))
    earlier = evaluation.checks[: evaluation.checks.index(check)] if check in evaluation.checks else ()
    place, kind = judge.places_of([*earlier, check])[-1], registry.CHECKS.get(check.id)
    steps: list[Step] = []
    fresh = None if place is None else judge.checks[place]
    if place is not None and fresh and kind and (term := judge.working(place)):
        if isinstance(term, Formula):
            term = term._replace(
                label=kind.title, value=math.nan if fresh.value is None else fresh.value, unit=term.unit or kind.unit
            )
        steps = checks.steps(judge, term, judge.column_of(check))
    steps += _disagreement(evaluation, [check.value], [fresh.value if fresh else None], noise=1e-9)
    if fresh and (fresh.outcome, fresh.low, fresh.high) != (check.outcome, check.low, check.high):
        steps.append(
            said("Judged afresh", _OUTCOMES[fresh.outcome], f"Against {fresh.limit}. The stored record follows.")
        )

    meaning = kind.formula if kind else ""
    note = f"{check.note[0].upper()}{check.note[1:]}." if check.note else ""
    return [
        *steps,
        said(
            "Value judged", check_value(check) or "none", f"{meaning}; compared unrounded." if check.value else meaning
        ),
        said("Limit", check.limit, check.source),
        said("Outcome", _OUTCOMES[check.outcome], f"{note} {_CONSEQUENCES[check.consequence]}".strip()),
    ]


def _disagreement(
    evaluation: Evaluation, stored: list[float | None], fresh: list[float | None], noise: float = 0
) -> list[Step]:
    """A step that shows the stored values, where they are not those just worked out."""
    old, new = ([value for value in values if value is not None and exists(value)] for values in (stored, fresh))
    floor = noise + 1e-12 * max(map(abs, old), default=0)
    if len(old) == len(new) and all(
        math.isclose(a, b, rel_tol=1e-7, abs_tol=floor) for a, b in zip(old, new, strict=True)
    ):
        return []
    note = (
        f"The record was made by labcal {evaluation.software}. These steps are those of {__version__}, which differs."
    )
    return [said("In the stored record", "; ".join(map(figure, old)) or "none", note)]
