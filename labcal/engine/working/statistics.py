"""How well a curve fits, and the limits that follow from it."""

import numpy as np

from labcal.engine.models import MODELS
from labcal.engine.models.regression import Datum
from labcal.engine.results import Curve, Point
from labcal.engine.studies.din32645 import ALPHA
from labcal.engine.t_distribution import t_quantile
from labcal.engine.trace import restore
from labcal.engine.working import fits, solving
from labcal.engine.working.steps import Step, added, averaged, said, term, worked, written


def determination(curve: Curve) -> list[Step]:
    """The residuals, s and r²."""
    points = fits.data(curve)
    if not curve.coefficients or not points:
        return []
    x = np.array([[point.x for point in points]])
    model = MODELS[curve.model]
    if model.logarithmic:
        fitted = np.log(restore(curve).value(np.exp(x))[0])
    else:
        fitted = restore(curve).value(x)[0] - (curve.coefficients[0] if curve.addition and curve.addition.fixed else 0)
    note = "ŷ is the curve's y at the standard's x." + " Both are logarithms here." * model.logarithmic
    note += " An average RF is a line through the origin with w = 1 / x²." * (model.judged_by == "rsd")
    residual, steps = _squares("Residual sum of squares", "SS_res = Σ w · (y − ŷ)²", points, fitted.tolist(), note)
    if curve.residual_sd is not None:
        known = {"SS_res": residual, "n": len(points), "p": len(points) - curve.degrees_of_freedom}
        steps.append(worked("Residual standard deviation", "s = √(SS_res / (n − p))", curve.residual_sd, **known))
    if curve.r2 is None:
        return steps
    centre = sum(point.w * point.y for point in points) / sum(point.w for point in points)
    numbers = f"({added(point.w * point.y for point in points)}) / ({added(point.w for point in points)})"
    total, more = _squares("Total sum of squares", "SS_tot = Σ w · (y − ȳ)²", points, [centre] * len(points), "")
    note = "Weighted, and centred on ȳ even where the origin is forced."
    return [
        *steps,
        written("Weighted mean", "ȳ = Σ w · y / Σ w", numbers, centre),
        *more,
        worked("r²", "r² = 1 − SS_res / SS_tot", curve.r2, "", note, SS_res=residual, SS_tot=total),
    ]


def _squares(label: str, formula: str, points: list[Datum], about: list[float], note: str) -> tuple[float, list[Step]]:
    pairs = list(zip(points, about, strict=True))
    terms = (f"{term(p.w)} · " * bool(p.w != 1) + f"({term(p.y)} − {term(other)})²" for p, other in pairs)
    total = sum(point.w * (point.y - other) ** 2 for point, other in pairs)
    return total, [written(label, formula, " + ".join(terms), total, "", note)]


def read_back(curve: Curve, point: Point) -> list[Step]:
    if point.error is None or point.x is None or point.y is None:
        return []
    found = point.x * (1 + point.error / 100)
    baseline = (curve.addition and curve.addition.baseline) or 0.0
    return [
        solving.solve(curve, point.y - baseline, found, f"{point.run}: read back")._replace(note=""),
        worked(f"{point.run}: error", "error = 100 · (x̂ − x) / x", point.error, "%", **{"x̂": found, "x": point.x}),
    ]


def relative_error(curve: Curve) -> list[Step]:
    steps = [step for point in curve.points for step in read_back(curve, point)]
    errors = [point.error for point in curve.points if point.used and point.error is not None]
    if curve.rse is not None:
        p = len(fits.data(curve)) - curve.degrees_of_freedom
        numbers = f"√(({' + '.join(f'{term(error)}²' for error in errors)}) / ({len(errors)} − {p}))"
        steps.append(written("RSE", "RSE = √(Σ error² / (n − p))", numbers, curve.rse, "%", "Over the standards used."))
    return steps


def limits(curve: Curve, unit: str) -> list[Step]:
    """DIN 32645"""
    if curve.decision_limit is None or curve.coefficients is None or curve.residual_sd is None:
        return []
    x = [point.x for point in fits.data(curve)]
    centre = sum(x) / len(x)
    sxx = sum((each - centre) ** 2 for each in x)
    ratios = [p.nominal / p.x for p in curve.points if p.used and p.x and p.nominal and p.shift is None]
    scale = sum(ratios) / len(ratios) if ratios else 1.0
    known = {"s": curve.residual_sd, "c1": curve.coefficients[1], "n": len(x), "x̄": centre, "Sxx": sxx, "k": scale}
    freedom, scaled = curve.degrees_of_freedom, " k turns x into a concentration."
    steps = [
        averaged("Mean x", "x̄", x),
        written("Spread of x", "Sxx = Σ (x − x̄)²", " + ".join(f"({term(v)} − {term(centre)})²" for v in x), sxx),
        worked(
            "Decision limit (DIN 32645)",
            "x_c = k · t · s / |c1| · √(1 + 1 / n + x̄² / Sxx)",
            curve.decision_limit,
            unit,
            f"t({1 - ALPHA}, {freedom}).{scaled}",
            t=t_quantile(1 - ALPHA, freedom),
            **known,
        ),
        worked("Detection limit", "2 · x_c", curve.detection_limit, unit, x_c=curve.decision_limit),
    ]
    formula = "x_q = 3 · k · t · s / |c1| · √(1 + 1 / n + (x_q / k − x̄)² / Sxx)"
    note = f"t({1 - ALPHA / 2}, {freedom}). The value that, put in on the right, comes out again."
    if curve.quantification_limit is None:
        return [*steps, said("Quantification limit", "none", "The line is too uncertain to reach it anywhere.")]
    known |= {"x_q": curve.quantification_limit, "t": t_quantile(1 - ALPHA / 2, freedom)}
    return [*steps, worked("Quantification limit", formula, curve.quantification_limit, unit, note, **known)]
