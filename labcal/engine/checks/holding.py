"""Holding times: from collection to preparation to analysis. Hours go by the clock, days by the calendar."""

from __future__ import annotations

import re
from functools import partial
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import AfterValidator

from labcal.engine.checks import requirements
from labcal.engine.checks.bounds import Bound
from labcal.engine.checks.inputs import Formula, Input, Term
from labcal.engine.checks.kind import (
    HOLDING,
    LOST,
    LOW,
    Kind,
    Limit,
)
from labcal.engine.findings import Check, Outcome
from labcal.engine.peaks import day_or_moment, is_date_alone

if TYPE_CHECKING:
    from labcal.engine.checks.judge import Judge
    from labcal.engine.presets.limits import Limits


def _written(text: str) -> str:
    if not (match := re.fullmatch(r"\s*(\d{1,6}(?:\.\d+)?)\s*([dh])\s*", text)):
        raise ValueError(f"a holding time is written like “14 d” or “48 h”, and not “{text}”")
    return f"{match[1]} {match[2]}"


def _by_excess(check: Check) -> str:
    return LOST if check.value and check.high is not None and check.value > 2 * check.high else LOW


def _kind(id: str, title: str, formula: str, **limits: str) -> Kind:
    declared = {
        key: Limit(Annotated[str, AfterValidator(_written)], name, "Such as 14 d or 48 h.")
        for key, name in limits.items()
    }
    return Kind(
        f"holding.{id}",
        title,
        formula,
        limits=declared,
        without_preset="qualify",
        qualifier=_by_excess,
        unit_by_limit=True,
    )


GROUP = HOLDING
PREPARATION = _kind(
    "preparation",
    "Holding time to preparation",
    "from collection to preparation",
    hold_preparation="Time to preparation",
    hold_preparation_solid="Time to preparation, solids",
)
EXTRACT = _kind(
    "extract", "Holding time of the extract", "from preparation to analysis", hold_extract="Time for an extract"
)
ANALYSIS = _kind(
    "analysis", "Holding time to analysis", "from collection to analysis", hold_analysis="Time to analysis"
)

_SPANS = {
    PREPARATION: ("collected", "prepared"),
    EXTRACT: ("prepared", "acquired"),
    ANALYSIS: ("collected", "acquired"),
}
_DATES = {"collected": "collection", "prepared": "preparation", "acquired": "analysis"}
_SOLID = re.compile(r"soil|sediment|solid|sludge|tissue|wipe|\b(?:rock|ash)", re.IGNORECASE)
_LIQUID = re.compile(r"water\b|aqueous|liquid|leachate|elutriate|effluent|influent", re.IGNORECASE)


def check(judge: Judge) -> None:
    grid, rules = judge.grid, judge.rules
    kinds = [kind for kind in _SPANS if rules.where(partial(_limit, kind=kind, solid=True)).any()]
    if not kinds or not len(field := requirements.field_runs(judge)):
        return
    # A spike or a duplicate is held to its own dates where it has any. Otherwise its parent speaks for it.
    runs = {c: run for c in field.tolist() if (run := grid.runs[c]).type == "sample" or run.collected}
    if not any(run.collected for run in runs.values()):
        judge.notes.append("Holding times were not judged, as no sample has a date of collection.")
        return
    for kind in kinds:
        for column, run in runs.items():
            solid = _is_solid(run.matrix or "", weighed=grid.method.reporting.amount_unit.endswith("g"))
            usual = _limit(rules.batch, kind, solid)
            own = {
                row: _limit(rules.by_row[row], kind, solid) if rules.runs(kind, rules.by_row[row]) else None
                for row in np.flatnonzero(judge.targets).tolist()
            }
            if usual and (rows := [row for row, limit in own.items() if limit == usual]):
                _add(judge, kind, column, usual, rules.batch, None, rows)
            for row, limit in own.items():
                if limit and limit != usual:
                    _add(judge, kind, column, limit, rules.by_row[row], judge.names[row], [row])


def _is_solid(matrix: str, *, weighed: bool) -> bool:
    """A soil's leachate is a liquid. Where the matrix says neither, the way that samples are measured out decides."""
    return not _LIQUID.search(matrix) and (weighed or bool(_SOLID.search(matrix)))


def _limit(limits: Limits, kind: Kind, solid: bool) -> tuple[str, str] | None:
    """The key that holds, and its value."""
    keys = list(kind.limits)[::-1] if solid else list(kind.limits)[:1]
    return next(((key, getattr(limits, key)) for key in keys if getattr(limits, key)), None)


def _add(
    judge: Judge,
    kind: Kind,
    column: int,
    stated: tuple[str, str],
    limits: Limits,
    compound: str | None,
    rows: list[int],
) -> None:
    run, (amount, unit) = judge.grid.runs[column], stated[1].split()
    limit = Bound(0, float(amount), f"≤ {stated[1]}", judge.rules.source(stated[0], limits))
    if lacking := [_DATES[field] for field in _SPANS[kind] if getattr(run, field) is None]:
        note = f"the date of {' and of '.join(lacking)} is not known"
        judge.add(kind, limit, "not_evaluated", compound=compound, column=column, note=note, cause=kind.id)
        return
    zone = judge.grid.zone
    start, end = (
        at.astimezone(zone) if at.tzinfo else at.replace(tzinfo=zone) for at in (getattr(run, f) for f in _SPANS[kind])
    )
    # A date alone may stand for any time of that day.
    early, late = (24 * is_date_alone(getattr(run, f)) * (f != "acquired") for f in _SPANS[kind])
    hours = (end.timestamp() - start.timestamp()) / 3600
    backwards = end.date() < start.date() if late else hours < 0
    value = hours if unit == "h" else (end.date() - start.date()).days or (hours / 24 if backwards else 0)
    value = value if backwards else max(value, 0)
    outcome: Outcome = "pass" if limit.holds(value) else "fail"
    note = f"its {_DATES[_SPANS[kind][1]]} is dated before its {_DATES[_SPANS[kind][0]]}" if backwards else ""
    if unit == "h" and not backwards and limit.holds(max(hours - early, 0)) != limit.holds(hours + late):
        outcome, note = "not_evaluated", "only the day is known, and the time of day would decide it"
    dates: dict[str, Term] = {
        field: Input("said", np.nan, label=field.capitalize(), note=day_or_moment(at))
        for field, at in zip(_SPANS[kind], (start, end), strict=True)
    }
    how = "By the clock." if unit == "h" else "By the calendar, in the lab's time zone."
    judge.add(
        kind,
        limit,
        outcome,
        compound=compound,
        column=column,
        value=value,
        note=note or None,
        cause=kind.id,
        touches=judge.results(np.array(rows, dtype=np.intp), column),
        working=lambda: Formula("t", dates | {"t": value}, how, unit=unit),
    )
