"""Each compound's curve: its levels, its model and its shape."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field, PositiveInt

from labcal.engine import labels
from labcal.engine.arrays import Flags
from labcal.engine.checks import fits
from labcal.engine.checks.bounds import Bound, Bounds, bound, requirement
from labcal.engine.checks.inputs import of_curve
from labcal.engine.checks.kind import FIT, Kind, Limit
from labcal.engine.models import MODELS, Model
from labcal.engine.models.base import Origin, Weighting
from labcal.engine.results import Curve

if TYPE_CHECKING:
    from labcal.engine.checks.judge import Judge
    from labcal.engine.method import Settings
    from labcal.engine.presets.limits import Limits


GROUP = FIT
_SOME = Field(min_length=1)
LEVELS = Kind(
    "ical.levels",
    "Number of levels",
    "distinct levels above zero that the curve uses",
    "",
    "reject",
    {
        "min_levels": Limit(PositiveInt, "Fewest levels", "Distinct levels above zero that the curve uses."),
        "min_levels_quadratic": Limit(PositiveInt, "Fewest levels, quadratic", "Where a quadratic needs more."),
        "min_levels_cubic": Limit(PositiveInt, "Fewest levels, cubic", "Where a cubic needs more."),
        "single_point": Limit(
            bool, "One standard will do", "With a blank as a standard at zero. Such a curve has no fit to judge.", True
        ),
    },
    decimals=0,
)
CURVE = Kind("ical.curve", "Curve", "fails where the standards give no curve", "", "reject")
MODEL = Kind(
    "ical.model",
    "Curve model",
    "fails on a model, origin or weighting that is not permitted",
    "",
    "reject",
    {
        "models": Limit(Annotated[tuple[Model, ...], _SOME], "Permitted models", "Any other model fails."),
        "origins": Limit(
            Annotated[tuple[Origin, ...], _SOME], "Permitted origins", "How a regression may treat the origin."
        ),
        "weightings": Limit(
            Annotated[tuple[Weighting, ...], _SOME], "Permitted weightings", "How a regression may be weighted."
        ),
    },
)
MONOTONIC = Kind("ical.monotonic", "Monotonic curve", "fails where the curve turns inside its range", "", "reject")

_ALWAYS, _TURNS = "Always checked", "the curve turns inside its calibrated range"


def check(judge: Judge) -> None:
    ranged = fits.ranged(judge)
    _levels(judge, ranged)
    _models(judge, ranged)
    _shapes(judge)


def _levels(judge: Judge, ranged: Flags) -> None:
    grid, rules = judge.grid, judge.rules

    def fewest(row: int) -> Bound | None:
        limits, settings = rules.by_row[row], grid.settings[row]
        if not rules.runs(LEVELS, limits):
            return None
        own = grid.compounds[row].limits
        keys = ["min_levels", *settings.curve_model.level_limits] if ranged[row, 0] else []
        if own.min_levels is not None:  # set for this very compound, so it holds whatever the model
            keys = [key for key in keys if getattr(own, key, None)]
        needs = [(getattr(limits, key, None) or 0, rules.source(key, limits)) for key in keys]
        count, source = max([*needs, (settings.fewest_levels, "Needed by the model")], key=lambda need: need[0])
        return bound(LEVELS, "min", count, source)

    known: dict[tuple[int, Settings, bool, int | None], Bound | None] = {}
    by_row = []
    for row, in_range in enumerate(ranged[:, 0].tolist()):
        key = id(rules.by_row[row]), grid.settings[row], in_range, grid.compounds[row].limits.min_levels
        by_row.append(known[key] if key in known else known.setdefault(key, fewest(row)))
    fits.hold(judge, LEVELS, Bounds.of(by_row), "levels", fits.fitted(judge) & ~grid.single_point[:, None])


def forbidden(settings: Settings, limits: Limits) -> list[str]:
    """The keys of the limits that do not permit this model, origin and weighting."""
    choices: list[tuple[str, str, tuple[str, ...] | None]] = [("models", settings.model, limits.models)]
    if settings.curve_model.judged_by != "rsd":
        choices += [("origins", settings.origin, limits.origins), ("weightings", settings.weighting, limits.weightings)]
    return [key for key, choice, permitted in choices if permitted and choice not in permitted]


def _choices(key: str, chosen: Sequence[str]) -> str:
    words = {"models": labels.MODELS, "origins": labels.ORIGINS, "weightings": labels.WEIGHTINGS}[key]
    *others, last = (
        words[each][0].lower() + words[each][1:] if key != "models" else MODELS[each].in_sentence for each in chosen
    )
    return f"{', '.join(others)} or {last}" if others else last


def _models(judge: Judge, ranged: Flags) -> None:
    rules = judge.rules
    ruled = rules.where(lambda each: (each.models or each.origins or each.weightings) and rules.runs(MODEL, each))
    known: dict[tuple[int, Settings], tuple[Bound, str | None]] = {}
    for row in np.flatnonzero(ranged & ruled).tolist():
        limits, settings = rules.by_row[row], judge.grid.settings[row]
        if (id(limits), settings) not in known:
            faults = forbidden(settings, limits)
            keys = faults or [key for key in MODEL.limits if getattr(limits, key)]
            text = "; ".join(f"{key[:-1]} {_choices(key, getattr(limits, key))}" for key in keys)
            told = " and ".join(f"the {key[:-1]} is “{_choices(key, [getattr(settings, key[:-1])])}”" for key in faults)
            known[id(limits), settings] = requirement(text, rules.source(keys[0], limits)), told or None
        limit, note = known[id(limits), settings]
        if note:
            judge.add(MODEL, limit, "fail", compound=judge.names[row], note=note, touches=judge.results(row))
        else:
            judge.add(MODEL, limit, "pass", compound=judge.names[row])


def _shapes(judge: Judge) -> None:
    """Whether each curve exists and keeps one direction. That includes an IS's own, and each series of additions."""
    grid, rules = judge.grid, judge.rules
    clause = rules.preset.clauses.get("monotonic")
    one_way = requirement("no turn inside the range", clause.source if clause else _ALWAYS)
    ruled, turns = rules.rows_running(MONOTONIC), judge.statistic("monotonic")
    judge.hold(
        MONOTONIC,
        Bounds.of([one_way]),
        np.full(turns.shape, np.nan),
        ruled & ~np.isnan(turns),
        cause=judge.by_compound("ical.fit"),
        reach=judge.whole_compound,
        working=of_curve("monotonic"),
        why=lambda *_: _TURNS,
        fails=True,
        passes=turns == 1,
    )
    for curve in judge.quantified.curves:
        row, limits = grid.row[curve.compound], rules.by_row[grid.row[curve.compound]]
        if curve.coefficients is None:
            # Too few levels is said by a check of its own.
            too_few = 0 < curve.levels < grid.settings[row].fewest_levels and rules.runs(LEVELS, limits)
            if rules.runs(CURVE, limits) and not (too_few and judge.analytes[row, 0] and not curve.series):
                why = (curve.problem or "nothing could be fitted").rstrip(".")
                _add(judge, curve, CURVE, "levels", requirement("a curve", _ALWAYS), why[0].lower() + why[1:])
        elif curve.series:
            if curve.monotonic is not None and ruled[row, 0]:
                _add(judge, curve, MONOTONIC, "monotonic", one_way, None if curve.monotonic else _TURNS)
            if curve.r2 is not None and (lowest := rules.bound(fits.R2, "r2_min", "min", limits)):
                _add(judge, curve, fits.R2, "r2", lowest, value=curve.r2)


def _add(
    judge: Judge,
    curve: Curve,
    kind: Kind,
    statistic: str,
    limit: Bound,
    fault: str | None = None,
    value: float | None = None,
) -> None:
    name, row = curve.compound, judge.grid.row[curve.compound]
    column = judge.grid.column[curve.series] if curve.series else -1
    judge.add(
        kind,
        limit,
        "fail" if fault or (value is not None and not limit.holds(value)) else "pass",
        compound=name,
        column=column,
        value=value,
        note=fault,
        cause=f"ical.fit:{name}" + (f":{curve.series}" if curve.series else ""),
        touches=judge.results(row, column) if curve.series else judge.whole_compound(row),
        working=partial(of_curve(statistic), row, column, 0),
    )
