"""Checks of each compound's curve: its levels, its model and its shape."""

from collections.abc import Sequence

import numpy as np

from labcal.engine import labels
from labcal.engine.arrays import Flags, distinct
from labcal.engine.checks import fits
from labcal.engine.checks.bounds import Bound, Bounds
from labcal.engine.checks.fits import as_column, statistic, whole_compound
from labcal.engine.checks.judge import NO_RUN, Judge, at_least, requirement
from labcal.engine.findings import Outcome
from labcal.engine.method import Settings
from labcal.engine.presets.limits import Limits
from labcal.engine.results import Curve

_ALWAYS, _TURNS = "Always checked", "the curve turns inside its calibrated range"
_MORE_LEVELS = {"quadratic": ["min_levels_quadratic"], "cubic": ["min_levels_cubic", "min_levels_quadratic"]}


def check(judge: Judge) -> None:
    grid, curves = judge.grid, judge.quantified.calibrations
    calibrated = judge.analytes & as_column([curve is not None for curve in curves])
    # A surrogate at one concentration in every standard is judged by its RSD alone.
    nominal = grid.nominal[:, grid.standards]
    ranged = calibrated & ~(~judge.targets & (distinct(nominal, nominal > 0) == 1)[:, None])
    average = ~ranged | as_column([settings.model == "average_rf" for settings in grid.settings])

    _levels(judge, calibrated & as_column([not (curve and curve.known) for curve in curves]), ranged)
    _models(judge, ranged)
    _shapes(judge)
    fits.check(judge, calibrated, ranged, average)


def _levels(judge: Judge, fitted: Flags, ranged: Flags) -> None:
    grid, rules = judge.grid, judge.rules

    def fewest(row: int) -> Bound | None:
        limits, settings = rules.by_row[row], grid.settings[row]
        if not rules.runs("ical.levels", limits):
            return None
        own = grid.compounds[row].limits
        keys = ["min_levels", *_MORE_LEVELS.get(settings.model, ())] if ranged[row, 0] else []
        if own.min_levels is not None:  # set for this very compound, so it holds whatever the model
            keys = [key for key in keys if getattr(own, key, None)]
        needs = [(getattr(limits, key, None) or 0, rules.source(key, limits)) for key in keys]
        count, source = max([*needs, (settings.fewest_levels, "Needed by the model")], key=lambda need: need[0])
        return at_least("ical.levels", count, source)

    known: dict[tuple[int, Settings, bool, int | None], Bound | None] = {}
    by_row = []
    for row, in_range in enumerate(ranged[:, 0].tolist()):
        key = id(rules.by_row[row]), grid.settings[row], in_range, grid.compounds[row].limits.min_levels
        by_row.append(known[key] if key in known else known.setdefault(key, fewest(row)))
    judge.hold(
        "ical.levels",
        Bounds.of(by_row),
        statistic(judge, "levels"),
        fitted,
        cause=judge.by_compound("ical.fit"),
        reach=whole_compound(judge),
        why=lambda *_: None,
    )


def forbidden(settings: Settings, limits: Limits) -> list[str]:
    """What these limits have against a choice of model, origin and weighting."""
    choices: list[tuple[str, str, tuple[str, ...] | None]] = [("models", settings.model, limits.models)]
    if settings.model != "average_rf":
        choices += [("origins", settings.origin, limits.origins), ("weightings", settings.weighting, limits.weightings)]
    return [key for key, choice, permitted in choices if permitted and choice not in permitted]


def _choices(key: str, chosen: Sequence[str]) -> str:
    words = {"models": labels.MODELS, "origins": labels.ORIGINS, "weightings": labels.WEIGHTINGS}[key]
    *others, last = (
        words[each][0].lower() + words[each][1:] if each != "michaelis_menten" else words[each] for each in chosen
    )
    return f"{', '.join(others)} or {last}" if others else last


def _models(judge: Judge, ranged: Flags) -> None:
    rules = judge.rules
    ruled = rules.where(
        lambda each: (each.models or each.origins or each.weightings) and rules.runs("ical.model", each)
    )
    known: dict[tuple[int, Settings], tuple[Bound, str | None]] = {}
    for row in np.flatnonzero(ranged & ruled).tolist():
        limits, settings = rules.by_row[row], judge.grid.settings[row]
        if (id(limits), settings) not in known:
            faults = forbidden(settings, limits)
            keys = faults or [key for key in ("models", "origins", "weightings") if getattr(limits, key)]
            text = "; ".join(f"{key[:-1]} {_choices(key, getattr(limits, key))}" for key in keys)
            told = " and ".join(f"the {key[:-1]} is “{_choices(key, [getattr(settings, key[:-1])])}”" for key in faults)
            known[id(limits), settings] = requirement(text, rules.source(keys[0], limits)), told or None
        limit, note = known[id(limits), settings]
        if note:
            judge.add("ical.model", limit, "fail", compound=judge.names[row], note=note, touches=judge.results(row))
        else:
            judge.add("ical.model", limit, "pass", compound=judge.names[row])


def _shapes(judge: Judge) -> None:
    """Also for an IS's own curve, and for each series of a standard addition."""
    grid, rules = judge.grid, judge.rules
    clause = rules.preset.clauses.get("monotonic")
    one_way = requirement("no turn inside the range", clause.source if clause else _ALWAYS)
    ruled = rules.where(lambda limits: rules.runs("ical.monotonic", limits))
    turns = statistic(judge, "monotonic")
    judge.hold(
        "ical.monotonic",
        Bounds.of([one_way]),
        np.full(turns.shape, np.nan),
        ruled & ~np.isnan(turns),
        cause=judge.by_compound("ical.fit"),
        reach=whole_compound(judge),
        why=lambda *_: _TURNS,
        fails=True,
        passes=turns == 1,
    )
    for curve in judge.quantified.curves:
        row, limits = grid.row[curve.compound], rules.by_row[grid.row[curve.compound]]
        if curve.coefficients is None:
            # Too few levels is said by a check of its own.
            too_few = 0 < curve.levels < grid.settings[row].fewest_levels and rules.runs("ical.levels", limits)
            if rules.runs("ical.curve", limits) and not (too_few and judge.analytes[row, 0] and not curve.series):
                why = (curve.problem or "nothing could be fitted").rstrip(".")
                _add(judge, curve, "ical.curve", requirement("a curve", _ALWAYS), "fail", note=why[0].lower() + why[1:])
        elif curve.series:
            if curve.monotonic is not None and ruled[row, 0]:
                outcome: Outcome = "pass" if curve.monotonic else "fail"
                _add(judge, curve, "ical.monotonic", one_way, outcome, note=None if curve.monotonic else _TURNS)
            if curve.r2 is not None and (lowest := rules.bound("ical.r2", "r2_min", "min", limits)):
                _add(judge, curve, "ical.r2", lowest, "pass" if lowest.holds(curve.r2) else "fail", curve.r2)


def _add(
    judge: Judge,
    curve: Curve,
    id: str,
    limit: Bound,
    outcome: Outcome,
    value: float | None = None,
    note: str | None = None,
) -> None:
    name, row = curve.compound, judge.grid.row[curve.compound]
    column = judge.grid.column[curve.series] if curve.series else NO_RUN
    touches = judge.results(row, column) if curve.series else whole_compound(judge)(row, column)
    cause = f"ical.fit:{name}" + (f":{curve.series}" if curve.series else "")
    judge.add(id, limit, outcome, compound=name, column=column, value=value, note=note, cause=cause, touches=touches)
