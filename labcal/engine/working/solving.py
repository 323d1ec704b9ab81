"""Reading x from a curve, and how uncertain it is."""

import numpy as np

from labcal.engine.labels import ORIGINS, WEIGHTINGS
from labcal.engine.models import MODELS
from labcal.engine.phrases import counted
from labcal.engine.results import Curve
from labcal.engine.trace import restore
from labcal.engine.working.steps import Step, figure, filled, said, term, worked, written

_INVERSE_WEIGHTS = {"none": "1", "1/x": "|x̂|", "1/x2": "x̂²", "1/y": "|y|", "1/y2": "y²"}


def summary(curve: Curve) -> Step:
    """The curve's formula and coefficients, and how it was fitted."""
    label = f"Curve of {curve.compound}" + (f" in {curve.series}" if curve.series else "")
    if curve.coefficients is None:
        return said(label, "none", curve.problem or "")
    model = MODELS[curve.model]
    values = "; ".join(f"{name} = {figure(value, 10)}" for name, value in model.named(curve).items())
    how = f"{model.label}, from {counted(sum(point.used for point in curve.points), 'standard')}."
    if curve.known:
        how = "The coefficients are the method's, not fitted."
    elif model.weighted:
        how += f" Origin: {ORIGINS[curve.origin].lower()}. Weighting: {WEIGHTINGS[curve.weighting].lower()}."
    return Step(label, f"y = {model.expression}" if model.expression else model.formula, "", values or model.label, how)


def solve(curve: Curve, y: float, x: float, label: str = "Read from the curve") -> Step:
    """How `x` follows from `y`."""
    return MODELS[curve.model].solve_step(curve, y, x, label)


def uncertainty(curve: Curve, x: float, y: float | None) -> tuple[list[Step], float]:
    """The steps to the standard error of x, and that error. Without `y`, of the curve alone, as for an addition."""
    fit, at = restore(curve), np.array([[x]])
    known = {**fit.model.named(curve), "x̂": x, "y": y, "s": curve.residual_sd}
    slope, variance = fit.slope(at).item(), fit.curve_variance(at).item()
    g = [each.item() for each in fit.model.gradient(fit, at)]
    products = [
        f"{'2 · ' * (i != j)}{term(g[i])} · {term(g[j])} · {term(entry)}"
        for i, line in enumerate(curve.covariance or ())
        for j, entry in enumerate(line)
        if j >= i and entry
    ]
    on_logs = " Here y is ln y." if fit.model.logarithmic else ""
    note = "V is the covariance of the coefficients, and g is how the curve at x̂ moves with each."
    steps = [
        worked("Slope there", f"m = {fit.model.slope_formula}", slope, "", on_logs.strip(), **known),
        written(
            "Variance of the curve there", "v = gᵀVg = Σ gᵢ · gⱼ · Vᵢⱼ", " + ".join(products) or "0", variance, "", note
        ),
    ]
    if y is None:
        error = float(np.sqrt(variance) / np.abs(slope))
        return [*steps, worked("Standard error of x̂", "s_x = √(v) / |m|", error, v=variance, m=slope)], error

    inverse = fit.inverse_weight(at, np.array([[y]])).item()
    weighting = fit.model.own_weighting or curve.weighting
    note = "w₀ is the weight that a standard would have there"
    note += ", interpolated between the levels' weights." if weighting == "1/s2" else "."
    scatter = fit.s[0] ** 2 * inverse
    numbers = filled(f"s² · {_INVERSE_WEIGHTS.get(weighting) or term(inverse)}", **known)
    error = float(np.sqrt(scatter + variance) / abs(slope))
    return [
        *steps,
        written("Variance of one response there", "u = s² / w₀", numbers, scatter, "", note),
        worked("Standard error of x̂", "s_x = √(u + v) / |m|", error, u=scatter, v=variance, m=slope),
    ], error
