"""The formulas that a batch's numbers follow from: only those that it used."""

from collections.abc import Iterator

from labcal.engine.checks.registry import CHECKS
from labcal.engine.results import Curve
from labcal.engine.working import for_result
from labcal.presentation.batch import Evaluated
from labcal.presentation.table import Table
from labcal.reports.documents.common import text_table

SYMBOLS = (
    "A is a peak's response and C a concentration; “is” marks the internal standard. x̂ is the curve solved for y, "
    "ŷ the fitted y, n the number of points used and p of coefficients fitted. Nothing is rounded until it is printed."
)
QUANTITATIONS = {
    "external": ("External standard", "x = C and y = A. A run's concentration is x̂ · dilution."),
    "internal": ("Internal standard", "x = C / Cis and y = A / Ais. A run's concentration is x̂ · Cis · dilution."),
    "concentration": ("Internal standard", "x = C and y = A · Cis / Ais. A run's concentration is x̂ · dilution."),
    "internal_nonlinear": (
        "Nonlinear internal standard",
        "W is the inverse of a curve, and Wis that of the internal standard's own. x = C · Wis(Ais) / Cis and y = A. "
        "A run's concentration is Cis · W(A) / Wis(Ais) · dilution.",
    ),
    "subtract": ("Track correction", "d = Ais / mean(Ais of the standards) − 1. x = C and y = A · (1 − d)."),
    "divide": ("Track correction", "d = Ais / mean(Ais of the standards) − 1. x = C and y = A / (1 + d)."),
}
MODELS = {
    "average_rf": ("Average RF", "y = mean(RF) · x"),
    "linear": ("Linear", "y = c0 + c1·x"),
    "quadratic": ("Quadratic", "y = c0 + c1·x + c2·x², solved on the branch that holds the lowest standard"),
    "cubic": ("Cubic", "y = c0 + c1·x + c2·x² + c3·x³, solved on the branch that holds the lowest standard"),
    "power": ("Power", "y = a · x^b, fitted as an unweighted straight line to ln y against ln x"),
    "point_to_point": ("Point to point", "Straight segments join the levels' means; the end segments are extended"),
    "michaelis_menten": ("Saturation", "y = a·x / (b + x), plus an offset unless the origin is forced"),
}
ORIGINS = {
    "force": ("Forced origin", "The intercept is fixed at 0, and p is one less."),
    "include": ("Included origin", "(0, 0) is added as a point, with the largest weight in use."),
}
STATISTICS = [
    ("Response factor", "RF = y / x, and RSD = 100 · sd(RF) / mean(RF), with n − 1 degrees of freedom."),
    ("Error of a standard", "100 · (x̂ − x) / x. It is positive where the curve reads the standard back too high."),
    ("RSE", "√(Σ error² / (n − p)), over the standards above zero."),
    ("r²", "1 − Σ w(y − ŷ)² / Σ w(y − ȳ)², with ȳ the weighted mean, also where the origin is forced."),
    (
        "95 % interval",
        "± t(0.975, n − p) · √(s²/w + gᵀVg) / |slope at x̂|, with s² the weighted residual variance, V the covariance "
        "of the coefficients and g their derivatives at x̂. It comes from the calibration alone.",
    ),
]
FIT = ("Fit", "Least squares: Σ w·(y − ŷ)² is smallest, with the weight w named beside each curve, or else 1.")
ADDITION = (
    "Standard addition",
    "x is the amount added. The sample holds −x where the curve meets y = 0; for a power curve, (y0 / a)^(1/b), "
    "with y0 the unspiked response.",
)
PREPARATION = (
    "Reported result",
    "concentration · extract volume / sample amount, in the reporting unit; on a dry basis, "
    "· 100 / (100 − % moisture). A factor that the sample does not have is left out.",
)


def formulas(batch: Evaluated) -> Table:
    curves = batch.evaluation.curves
    rows = [row for curve in curves for row in _of_curve(batch, curve)]
    rows = sorted(set(rows), key=[*QUANTITATIONS.values(), ADDITION, *MODELS.values(), FIT, *ORIGINS.values()].index)
    rows += STATISTICS
    if any(result.final not in (None, result.concentration) for result in batch.evaluation.results):
        rows.append(PREPARATION)
    figures = batch.method.reporting.significant_figures
    rows.append(("Rounding", f"Results are printed to {figures} significant figures, half to even."))
    checked = [check for check in CHECKS if check in batch.places and not check.startswith(("ical.", "required."))]
    rows += [(CHECKS[check].title, CHECKS[check].value) for check in checked]
    return text_table("Formulas", ("Quantity", "How it is worked out"), rows, SYMBOLS)


def worked_example(batch: Evaluated) -> Table | None:
    """One result from its peak to its reported value, for a reader with a calculator."""
    samples = {name for name, run in batch.runs.items() if run.type == "sample"}
    found = (one for one in batch.evaluation.results if one.run in samples and one.status == "ok" and one.final)
    result = next((one for one in found if batch.compounds[one.compound].role == "target"), None)
    if result is None:
        return None
    steps = for_result(batch.method, batch.peaks, batch.context, batch.evaluation, result.run, result.compound)
    rows = [(s.label, "\n".join(filter(None, (s.formula, s.numbers, s.note))), s.value) for s in steps]
    return text_table(f"Worked example: {result.compound} in {result.run}", ("Step", "Working", "Value"), rows)


def _of_curve(batch: Evaluated, curve: Curve) -> Iterator[tuple[str, str]]:
    axes = batch.method.settings(batch.compounds[curve.compound]).is_axes
    if curve.quantitation == "track_correction":
        yield QUANTITATIONS[batch.method.correction]
    else:
        yield QUANTITATIONS[axes if (curve.quantitation, axes) == ("internal", "concentration") else curve.quantitation]
    yield MODELS[curve.model]
    if curve.series:
        yield ADDITION
    if curve.model not in ("average_rf", "point_to_point") and not curve.known:
        yield FIT
        if curve.origin in ORIGINS and not curve.series:
            yield ORIGINS[curve.origin]
