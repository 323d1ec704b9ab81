"""Checks of each compound's curve: its levels, its model and how well it fits."""

from collections.abc import Callable, Sequence

import numpy as np

from labcal.engine import names
from labcal.engine.arrays import NOISE, Flags, Floats, Places, distinct
from labcal.engine.checks.bounds import Bound, Bounds, bound
from labcal.engine.checks.judge import NO_RUN, Judge, Outcomes, at_least, requirement
from labcal.engine.criteria.limits import Limits
from labcal.engine.criteria.presets import minimum_rfs
from labcal.engine.findings import Outcome
from labcal.engine.method import Settings
from labcal.engine.results import Curve

_ALWAYS, _TURNS = "Always checked", "the curve turns inside its calibrated range"
_MORE_LEVELS = {"quadratic": ["min_levels_quadratic"], "cubic": ["min_levels_cubic", "min_levels_quadratic"]}
_NO_REGRESSION = ("average_rf", "point_to_point")


def check(judge: Judge) -> None:
    grid, curves = judge.grid, judge.quantified.calibrations
    calibrated = judge.analytes & _rows([curve is not None for curve in curves])
    # A surrogate at one concentration in every standard is judged by its RSD alone.
    nominal = grid.nominal[:, grid.standards]
    average = _rows([settings.model == "average_rf" for settings in grid.settings])
    ranged = calibrated & ~(~judge.targets & average & (distinct(nominal, nominal > 0) == 1)[:, None])

    _levels(judge, calibrated & _rows([not (curve and curve.known) for curve in curves]), ranged)
    _models(judge, ranged)
    _shapes(judge)
    _fits(judge, calibrated, ranged, average)
    _refit(judge, ranged)
    _minimum_rf(judge, calibrated)


def _rows(flags: list[bool]) -> Flags:
    return np.array(flags, dtype=bool)[:, None]


def _statistic(judge: Judge, name: str) -> Floats:
    return np.array([getattr(curve, name, None) for curve in judge.quantified.calibrations], dtype=float)[:, None]


def _whole_compound(judge: Judge) -> Callable[[int, int], Places]:
    """The curve of an internal standard carries the compounds that use it."""
    return lambda row, _: judge.results(row if judge.analytes[row, 0] else judge.quantified_by(row))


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
        _statistic(judge, "levels"),
        fitted,
        cause=judge.by_compound("ical.fit"),
        reach=_whole_compound(judge),
        why=lambda *_: None,
    )


def forbidden(settings: Settings, limits: Limits) -> list[str]:
    """What these limits have against a choice of model, origin and weighting."""
    choices: list[tuple[str, str, tuple[str, ...] | None]] = [("models", settings.model, limits.models)]
    if settings.model != "average_rf":
        choices += [("origins", settings.origin, limits.origins), ("weightings", settings.weighting, limits.weightings)]
    return [key for key, choice, permitted in choices if permitted and choice not in permitted]


def _choices(key: str, chosen: Sequence[str]) -> str:
    words = {"models": names.MODELS, "origins": names.ORIGINS, "weightings": names.WEIGHTINGS}[key]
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
            text = "; ".join(f"{key[:-1]}: {_choices(key, getattr(limits, key))}" for key in keys)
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
    turns = _statistic(judge, "monotonic")
    judge.hold(
        "ical.monotonic",
        Bounds.of([one_way]),
        np.full(turns.shape, np.nan),
        ruled & ~np.isnan(turns),
        cause=judge.by_compound("ical.fit"),
        reach=_whole_compound(judge),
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
    touches = judge.results(row, column) if curve.series else _whole_compound(judge)(row, column)
    cause = f"ical.fit:{name}" + (f":{curve.series}" if curve.series else "")
    judge.add(id, limit, outcome, compound=name, column=column, value=value, note=note, cause=cause, touches=touches)


def _fits(judge: Judge, calibrated: Flags, ranged: Flags, average: Flags) -> None:
    rules = judge.rules
    rsd, r2, rse = (
        rules.bounds("ical.rsd", "rsd_max", "max"),
        rules.bounds("ical.r2", "r2_min", "min"),
        rules.bounds("ical.rse", "rse_max", "max"),
    )
    regression = ranged & _rows([settings.model not in _NO_REGRESSION for settings in judge.grid.settings])
    # Where relative error is mandatory and no refit limit supplies it, the RSE has to.
    needs_rse = regression & rules.where(lambda limits: limits.relative_error_required and limits.refit_max is None)
    for row in np.flatnonzero(
        needs_rse & ~rse.is_set & rules.where(lambda each: rules.runs("ical.rse", each))
    ).tolist():
        limit = requirement("a refit or RSE limit", rules.source("relative_error_required", rules.by_row[row]))
        judge.add("ical.rse", limit, "not_evaluated", compound=judge.names[row], note="the method sets neither")
    if not (rsd or r2 or rse):
        return

    values = {name: _statistic(judge, name) for name in ("rsd", "r2", "rse")}
    either = rules.where(lambda limits: limits.fit_either)
    r2_counts = rules.consequence("ical.r2") != "advise"
    r2_holds = regression & r2.is_set & r2.hold(values["r2"])
    rse_holds = rse.is_set & rse.hold(values["rse"])
    r2_advises = either & rse_holds & ~r2_holds
    rse_advises = either & np.where(average, rsd.is_set, r2_holds & r2_counts & ~needs_rse & ~rse_holds)

    def why(row: int, _: int) -> str | None:
        curve = judge.quantified.calibrations[row]
        if curve and curve.coefficients is None:
            return "the compound has no curve"
        return "too few standards to work it out" if np.isnan(value[row, 0]) else None

    failed, unknown = np.zeros_like(calibrated), np.zeros_like(calibrated)
    for name, bounds, where, advises in (
        ("rsd", rsd, calibrated & average, np.zeros_like(calibrated)),
        ("r2", r2, regression, r2_advises | (not r2_counts)),
        ("rse", rse, ranged, rse_advises),
    ):
        value, cause = values[name], judge.by_compound("ical.fit")
        found = judge.hold(
            f"ical.{name}", bounds, value, where, cause=cause, reach=_whole_compound(judge), why=why, advise=advises
        )
        failed |= found.failed & ~advises
        unknown |= found.unknown & ~advises
    outcomes = Outcomes(calibrated & ~failed & ~unknown, failed, unknown & ~failed)
    judge.share("ical.failed_share", "ical_failed_share_max", outcomes, "ical.failed_share", judge.results())


def _refit(judge: Judge, ranged: Flags) -> None:
    grid, rules, quantified = judge.grid, judge.rules, judge.quantified
    usual = rules.bounds("ical.refit", "refit_max", "either_way")
    at_low_end = rules.bounds("ical.refit", "refit_low_max", "either_way")
    if not (usual or at_low_end):
        return
    columns = grid.standards
    nominal, used = grid.nominal[:, columns], quantified.used[:, columns]
    by_lloq = rules.where(lambda limits: limits.low_end == "lloq")
    lowest = np.min(nominal, axis=1, where=used & (nominal > 0), initial=np.inf, keepdims=True)
    low_end = nominal <= np.where(by_lloq, np.fmax(lowest, judge.reportable.stated_lloq), lowest) * (1 + NOISE)
    has_curve = _rows([bool(curve and curve.coefficients is not None) for curve in quantified.calibrations])
    found = judge.hold(
        "ical.refit",
        usual.but(low_end, at_low_end),
        quantified.error[:, columns],
        ranged & has_curve & used & (nominal > 0),
        columns,
        cause=judge.by_compound("ical.fit"),
        reach=_whole_compound(judge),
        why=lambda row, column: "the curve never reaches it" if np.isnan(quantified.error[row, column]) else None,
        fails=True,
        reference=nominal,
    )
    total = (nominal != 0).sum(axis=1, keepdims=True)
    passing = found.passed.sum(axis=1, keepdims=True)
    judge.hold(
        "ical.passed_share",
        rules.bounds("ical.passed_share", "refit_passed_share_min", "min"),
        100 * passing / np.where(total > 0, total, np.nan),
        ranged & has_curve,
        cause=judge.by_compound("ical.fit"),
        reach=_whole_compound(judge),
        why=lambda row, _: f"{passing[row, 0]} of {total[row, 0]} standards",
    )


def minimum_rf_bounds(judge: Judge, id: str) -> Bounds:
    rules, minimums = judge.rules, minimum_rfs(judge.grid.method)
    if not minimums:
        return Bounds.of([None])
    listed = rules.source("min_rf")
    return Bounds.of(
        [
            bound(id, "min", minimums[compound.name], listed if compound.min_rf is None else "Method")
            if compound.name in minimums and rules.runs(id, limits)
            else None
            for compound, limits in zip(judge.grid.compounds, rules.by_row, strict=True)
        ]
    )


def _minimum_rf(judge: Judge, calibrated: Flags) -> None:
    if bounds := minimum_rf_bounds(judge, "ical.min_rf"):
        mean_rf = _statistic(judge, "mean_rf")
        judge.hold(
            "ical.min_rf",
            bounds,
            mean_rf,
            calibrated,
            cause=lambda *_: "ical.min_rf",
            reach=_whole_compound(judge),
            why=lambda row, _: "no standard has a response factor" if np.isnan(mean_rf[row, 0]) else None,
        )
