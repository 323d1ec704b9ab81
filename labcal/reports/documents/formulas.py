"""The formulas that a batch's numbers follow from: only those that it used."""

from collections.abc import Iterator

from labcal.engine.checks.registry import CHECKS
from labcal.engine.models import MODELS
from labcal.engine.quantitation import mode_of
from labcal.engine.results import Curve
from labcal.engine.working import for_result
from labcal.presentation.batch import Evaluated
from labcal.presentation.table import Table
from labcal.reports.documents.common import text_table

SYMBOLS = (
    "A is a peak's response and C a concentration; “is” marks the internal standard. x̂ is the curve solved for y, "
    "ŷ the fitted y, n the number of points used and p of coefficients fitted. Nothing is rounded until it is printed."
)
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
    rows = [row for _, row in sorted({each for curve in curves for each in _of_curve(batch, curve)})]
    rows += STATISTICS
    if any(result.final not in (None, result.concentration) for result in batch.evaluation.results):
        rows.append(PREPARATION)
    figures = batch.method.reporting.significant_figures
    rows.append(("Rounding", f"Results are printed to {figures} significant figures, half to even."))
    checked = [check for check in CHECKS if check in batch.places and not check.startswith(("ical.", "required."))]
    rows += [(CHECKS[check].title, CHECKS[check].formula) for check in checked]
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


def _of_curve(batch: Evaluated, curve: Curve) -> Iterator[tuple[int, tuple[str, str]]]:
    """The rows that the curve needs, each with its place in the table."""
    mode, model = mode_of(curve.quantitation), MODELS[curve.model]
    yield 0, (mode.label, mode.formula(batch.method, batch.method.settings(batch.compounds[curve.compound])))
    if curve.series:
        yield 1, ADDITION
    yield 2, (model.label, model.formula)
    if model.judged_by == "regression" and not curve.known:
        yield 3, FIT
        if curve.origin in ORIGINS and not curve.series:
            yield 4, ORIGINS[curve.origin]
