"""Fitting many curves of one kind at once. Rows are curves and columns are their standards."""

from dataclasses import dataclass, replace

import numpy as np

from labcal.engine.arrays import NOISE, Flags, Floats, distinct, extremes, mean
from labcal.engine.fit import Fit, inverse_weights
from labcal.engine.labels import MODELS
from labcal.engine.method import DEGREES, Settings
from labcal.engine.models import point_to_point, polynomials, saturation

FLAT = "The response does not change with the concentration."
SINGULAR = "The standards do not determine this curve: their levels lie too close together."


@dataclass(frozen=True, eq=False)
class Fitted:
    fit: Fit
    weights: Floats  # 0 where a standard is not used
    parameters: int  # p
    r2: Floats
    monotonic: list[bool | None]
    problems: list[str | None]  # why a row has no curve


def fit_curves(
    settings: Settings, x: Floats, y: Floats, level: Floats, used: Flags, known: Floats | None = None
) -> Fitted:
    """`level` is the nominal concentration, by which replicates are told from levels. `known` replaces the fit."""
    model = settings.model
    problems: list[str | None] = [None] * len(x)
    if known is None:
        problems = _degenerate(settings, y, level, used)
    low, high = extremes(x, used & (x > 0))
    x, y = np.where(used, x, 1.0), np.where(used, y, 1.0)
    if model == "point_to_point":
        return _point_to_point(settings, x, y, level, used, problems)

    weights, nodes = _weights(settings, x, y, level, used, problems if known is None else [None] * len(x))
    standards = x.shape[1]
    if settings.origin == "include" and known is None:
        zero = np.zeros((len(x), 1))
        x, y = np.hstack([x, zero]), np.hstack([y, zero])
        weights = np.hstack([weights, weights.max(axis=1, keepdims=True, initial=0)])
    if known is None:
        coefficients, spread, parameters = _coefficients(settings, x, y, weights, problems)
    else:
        coefficients, spread, parameters = known, np.zeros((*known.shape, known.shape[1])), 0

    freedom = np.maximum((weights > 0).sum(axis=1) - parameters, 0)
    fit = Fit(model, settings.weighting, coefficients, np.nan_to_num(low), np.ones(len(x)), freedom, spread, nodes)
    on_curve = fit.value(x)
    several = distinct(level, used) > 1
    if known is None:
        _note(problems, ~np.isfinite(coefficients.sum(axis=1)), SINGULAR)
        _note(problems, _is_flat(on_curve, weights > 0, y) & several, FLAT)
    if model == "power":
        y, on_curve = np.log(y), np.log(on_curve)
    failed = np.array([problem is not None for problem in problems], dtype=bool)
    residual = np.where(failed, np.nan, (weights * (y - on_curve) ** 2).sum(axis=1))
    centre = (weights * y).sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)
    r2 = np.where(several, 1 - residual / (weights * (y - centre) ** 2).sum(axis=1), np.nan)
    s = np.sqrt(residual / np.where(freedom > 0, freedom, np.nan))
    coefficients = np.where(failed[:, None], np.nan, coefficients)
    fit = replace(fit, coefficients=coefficients, s=s, spread=spread * s[:, None, None])

    monotonic: list[bool | None] = [None] * len(x)
    if model in ("quadratic", "cubic"):
        turns = polynomials.turning_points(coefficients)
        inside = ((turns > low[:, None] * (1 + NOISE)) & (turns < high[:, None] * (1 - NOISE))).any(axis=1)
        monotonic = np.where(failed | np.isnan(low), np.array(None), ~inside).tolist()
    return Fitted(fit, weights[:, :standards], parameters, r2, monotonic, problems)


def least_squares(columns: Floats, y: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Coefficients, and R⁻¹ such that (XᵀWX)⁻¹ = R⁻¹·R⁻ᵀ. `columns` is curves × points × p. NaN where singular."""
    count, points, width = columns.shape
    if points < width:
        return np.full((count, width), np.nan), np.full((count, width, width), np.nan)
    root = np.sqrt(weights)
    design, target = columns * root[:, :, None], (y * root)[:, :, None]
    # Scaling by powers of two is exact, so it costs no digits of its own.
    scale = np.exp2(np.round(np.log2(np.abs(design).max(axis=1, keepdims=True))))
    design = design / scale
    sound = np.isfinite(design).all(axis=(1, 2)) & np.isfinite(target).all(axis=(1, 2))
    design[~sound] = 0
    q, r = np.linalg.qr(design)
    sound &= np.abs(np.diagonal(r, axis1=1, axis2=2)).min(axis=1) > 1e-11
    r[~sound] = np.eye(width)
    inverse = np.where(sound[:, None, None], np.linalg.inv(r), np.nan)
    solution = inverse @ (q.transpose(0, 2, 1) @ target)
    solution += inverse @ (q.transpose(0, 2, 1) @ (target - design @ solution))
    return solution[:, :, 0] / scale[:, 0], inverse / scale.transpose(0, 2, 1)


def _coefficients(
    settings: Settings, x: Floats, y: Floats, weights: Floats, problems: list[str | None]
) -> tuple[Floats, Floats, int]:
    forced = settings.origin == "force" or settings.model == "average_rf"
    if settings.model == "power":
        coefficients, spread = least_squares(np.stack([np.ones(x.shape), np.log(x)], axis=2), np.log(y), weights)
        coefficients[:, 0] = np.exp(coefficients[:, 0])
        return np.where(coefficients[:, :1] > 0, coefficients, np.nan), spread, 2
    if settings.model == "michaelis_menten":
        return _saturation(x, y, weights, problems, offset=not forced)
    if settings.model == "average_rf":
        slope = mean(y / x, weights > 0)[:, None]
        fitted = slope, (1 / np.sqrt((weights > 0).sum(axis=1)))[:, None, None]
    else:
        powers = [x**power for power in range(forced, DEGREES[settings.model] + 1)]
        fitted = least_squares(np.stack(powers, axis=2), y, weights)
    parameters = fitted[0].shape[1]
    if not forced:
        return *fitted, parameters
    return np.pad(fitted[0], ((0, 0), (1, 0))), np.pad(fitted[1], ((0, 0), (1, 0), (1, 0))), parameters


def _saturation(
    x: Floats, y: Floats, weights: Floats, problems: list[str | None], *, offset: bool
) -> tuple[Floats, Floats, int]:
    coefficients = np.full((len(x), 3), np.nan)
    for row, used in enumerate(weights > 0):
        if problems[row] is None:
            coefficients[row] = saturation.michaelis_menten(x[row, used], y[row, used], weights[row, used], offset)
    unbent = "The standards do not follow a saturation curve. A linear or quadratic one may fit them."
    _note(problems, np.isnan(coefficients.sum(axis=1)), unbent)
    a, b, _ = coefficients.T[:, :, None]
    jacobian = np.stack([x / (b + x), -a * x / (b + x) ** 2, np.ones(x.shape)][: 2 + offset], axis=2)
    fixed = (0, int(not offset))
    return coefficients, np.pad(least_squares(jacobian, y, weights)[1], ((0, 0), fixed, fixed)), 2 + offset


def _weights(
    settings: Settings, x: Floats, y: Floats, level: Floats, used: Flags, problems: list[str | None]
) -> tuple[Floats, dict[int, Floats]]:
    weighting = "1/x2" if settings.model == "average_rf" else settings.weighting
    if weighting != "1/s2":
        return np.where(used, 1 / inverse_weights(weighting, x, y), 0.0), {}
    weights, nodes = np.zeros(x.shape), {}
    for row in np.flatnonzero(used.any(axis=1)).tolist():
        numbers, responses = point_to_point.level_numbers(level[row, used[row]]), y[row, used[row]]
        means, counts = point_to_point.level_means(responses, numbers), np.bincount(numbers)
        variance = np.bincount(numbers, (responses - means[numbers]) ** 2) / (counts - 1)
        if (variance > (NOISE * means) ** 2).all():
            weights[row, used[row]] = 1 / variance[numbers]
            levels = np.column_stack([point_to_point.level_means(x[row, used[row]], numbers), 1 / variance])
            nodes[row] = levels[np.argsort(levels[:, 0])]
        else:
            problems[row] = problems[row] or "Weighting by 1/s² needs replicates that differ, at every level."
    return weights, nodes


def _point_to_point(
    settings: Settings, x: Floats, y: Floats, level: Floats, used: Flags, problems: list[str | None]
) -> Fitted:
    nodes: dict[int, Floats] = {}
    monotonic: list[bool | None] = [None] * len(x)
    for row, own in enumerate(used):
        if problems[row] is None:
            knots = point_to_point.knots_of(
                x[row, own], y[row, own], level[row, own], through_zero=settings.origin == "force"
            )
            if (np.diff(knots[:, 0]) > 0).all():
                nodes[row], monotonic[row] = knots, point_to_point.branch_length(knots) == len(knots)
            else:
                problems[row] = SINGULAR
    nothing, count = np.full(len(x), np.nan), len(x)
    fit = Fit(
        settings.model,
        "none",
        np.zeros((count, 0)),
        nothing,
        nothing,
        np.zeros(count, np.intp),
        np.zeros((count, 0, 0)),
        nodes,
    )
    return Fitted(fit, used.astype(float), x.shape[1], nothing, monotonic, problems)


def _degenerate(settings: Settings, y: Floats, level: Floats, used: Flags) -> list[str | None]:
    needed, name = settings.fewest_levels, MODELS[settings.model]
    levels = distinct(level, used & (level > 0))
    problems: list[str | None] = [
        None
        if count >= needed
        else f"The {name if '–' in name else name.lower()} model needs {needed} levels and has {count}."
        if count
        else "No standard can be used."
        for count in levels.tolist()
    ]
    _note(problems, _is_flat(y, used, y) & (levels > 1), FLAT)
    return problems


def _is_flat(values: Floats, where: Flags, scale: Floats) -> Flags:
    low, high = extremes(values, where)
    flat: Flags = high - low <= 1e-12 * extremes(np.abs(scale), where)[1]
    return flat


def _note(problems: list[str | None], where: Flags, problem: str) -> None:
    """A curve keeps the first reason found."""
    for row in np.flatnonzero(where).tolist():
        problems[row] = problems[row] or problem
