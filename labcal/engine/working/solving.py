"""Reading x from a curve, and how uncertain it is."""

import numpy as np

from labcal.engine.labels import EQUATIONS, MODELS, ORIGINS, WEIGHTINGS, coefficient_names
from labcal.engine.method import DEGREES
from labcal.engine.models import point_to_point
from labcal.engine.phrases import counted
from labcal.engine.results import Curve
from labcal.engine.trace import restore
from labcal.engine.working.steps import Step, figure, filled, said, term, worked, written

_SLOPES = {
    "average_rf": "RF",
    "linear": "c1",
    "quadratic": "c1 + 2 · c2 · x̂",
    "cubic": "c1 + 2 · c2 · x̂ + 3 · c3 · x̂²",
    "power": "b / x̂",
    "michaelis_menten": "a · b / (b + x̂)²",
}
_INVERSE_WEIGHTS = {"none": "1", "1/x": "|x̂|", "1/x2": "x̂²", "1/y": "|y|", "1/y2": "y²"}


def named(curve: Curve) -> dict[str, float]:
    """The coefficients by their symbols."""
    coefficients = curve.coefficients or ()
    if curve.model == "average_rf" and coefficients:
        return {"RF": coefficients[1]}
    return dict(zip(coefficient_names(curve.model), coefficients, strict=False))


def expression(curve: Curve) -> str:
    """The curve's y in terms of x."""
    if curve.model in ("linear", "quadratic", "cubic"):
        return " + ".join(("c0", "c1 · x", "c2 · x²", "c3 · x³")[: DEGREES[curve.model] + 1])
    return {"average_rf": "RF · x", "power": "a · x^b", "michaelis_menten": "a · x / (b + x) + c"}[curve.model]


def summary(curve: Curve) -> Step:
    label = f"Curve of {curve.compound}" + (f" in {curve.series}" if curve.series else "")
    if curve.coefficients is None:
        return said(label, "none", curve.problem or "")
    values = "; ".join(f"{name} = {figure(value, 10)}" for name, value in named(curve).items())
    how = f"{MODELS[curve.model]}, from {counted(sum(point.used for point in curve.points), 'standard')}."
    if curve.known:
        how = "The coefficients are the method's, not fitted."
    elif curve.model not in ("average_rf", "power", "point_to_point"):
        how += f" Origin: {ORIGINS[curve.origin].lower()}. Weighting: {WEIGHTINGS[curve.weighting].lower()}."
    return Step(label, EQUATIONS[curve.model], "", values or MODELS[curve.model], how)


def solve(curve: Curve, y: float, x: float, label: str = "Read from the curve") -> Step:
    """How `x` follows from `y`."""
    known = {**named(curve), "y": y, "x": x}
    if curve.model == "point_to_point":
        knots = np.array(curve.knots)
        end = int(np.clip(np.searchsorted(knots[:, 0], x), 1, point_to_point.branch_length(knots) - 1))
        (x1, y1), (x2, y2) = knots[end - 1 : end + 1].tolist()
        note = "Between the mean points of two neighbouring levels; beyond the ends, along the end segment."
        return worked(label, "x̂ = x1 + (y − y1) · (x2 − x1) / (y2 − y1)", x, "", note, x1=x1, y1=y1, x2=x2, y2=y2, y=y)
    if curve.model == "cubic":
        note = "Found by iteration on the branch that holds the lowest standard. Put into the curve, it gives y back."
        numbers = f"{filled(expression(curve), **known)} = {term(y)}"
        return written(label, f"x̂ solves {expression(curve)} = y", numbers, x, "", note)
    if curve.model == "quadratic":
        rising = known["c1"] + 2 * known["c2"] * x >= 0
        root = f"{'+' if rising else '−'} √(c1² + 4 · c2 · (y − c0))"
        formula = f"x̂ = 2 · (y − c0) / (c1 {root})" if rising == (known["c1"] > 0) else f"x̂ = (−c1 {root}) / (2 · c2)"
        return worked(label, formula, x, "", "The root on the branch that holds the lowest standard.", **known)
    formulas = {
        "average_rf": "x̂ = y / RF",
        "linear": "x̂ = (y − c0) / c1",
        "power": "x̂ = (y / a)^(1 / b)",
        "michaelis_menten": "x̂ = b · (y − c) / (a − (y − c))",
    }
    return worked(label, formulas[curve.model], x, **known)


def uncertainty(curve: Curve, x: float, y: float | None) -> tuple[list[Step], float]:
    """The steps to the standard error of x, and that error. Without `y`, of the curve alone, as for an addition."""
    fit, at = restore(curve), np.array([[x]])
    known = {**named(curve), "x̂": x, "y": y, "s": curve.residual_sd}
    slope, variance = fit.slope(at).item(), fit.curve_variance(at).item()
    g = [each.item() for each in fit.gradient(at)]
    products = [
        f"{'2 · ' * (i != j)}{term(g[i])} · {term(g[j])} · {term(entry)}"
        for i, line in enumerate(curve.covariance or ())
        for j, entry in enumerate(line)
        if j >= i and entry
    ]
    on_logs = " Here y is ln y." if curve.model == "power" else ""
    note = "V is the covariance of the coefficients, and g is how the curve at x̂ moves with each."
    steps = [
        worked("Slope there", f"m = {_SLOPES[curve.model]}", slope, "", on_logs.strip(), **known),
        written(
            "Variance of the curve there", "v = gᵀVg = Σ gᵢ · gⱼ · Vᵢⱼ", " + ".join(products) or "0", variance, "", note
        ),
    ]
    if y is None:
        error = float(np.sqrt(variance) / np.abs(slope))
        return [*steps, worked("Standard error of x̂", "s_x = √(v) / |m|", error, v=variance, m=slope)], error

    inverse = fit.inverse_weight(at, np.array([[y]])).item()
    weighting = "1/x2" if curve.model == "average_rf" else curve.weighting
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
