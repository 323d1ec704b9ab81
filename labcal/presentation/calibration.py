"""Tables of a calibration."""

from collections import Counter

from labcal.engine.checks import registry
from labcal.engine.models import MODELS
from labcal.engine.results import Curve, Point
from labcal.presentation.batch import Evaluated, compound_cell, tone, worst
from labcal.presentation.table import Cell, Ref, Table, numbers, words
from labcal.presentation.text import NOTHING, equation, exact, fit_name, fixed, number, percentage, with_unit

SIGNS = "✕ unusable, ▲ flagged, ● advice."
_STEPS = {"mean_rf": "Mean RF", "rsd": "RSD", "r2": "r²", "rse": "RSE"}
_LIMITS = ("Decision limit", "Detection limit", "Quantification limit")


def step(curve: Curve, label: str) -> Ref:
    return Ref("curve", curve.compound, curve.series, step=label)


def statistic(batch: Evaluated, curve: Curve, name: str) -> Cell:
    """`mean_rf`, `rsd`, `r2` or `rse`, as its check judged it if one did."""
    value = getattr(curve, name)
    text = number(value) if name == "mean_rf" else fixed(value, 4) if name == "r2" else percentage(value)
    plain = Cell(text, ref=None if value is None else step(curve, _STEPS[name]))
    check_id = "ical.min_rf" if name == "mean_rf" else f"ical.{name}"
    check = None if curve.series else batch.check(check_id, curve.compound)
    # A check's value has as many figures as show which side of its limit it is on. An RF needs those of its column.
    if check is None or (name == "mean_rf" and check.outcome == "pass"):
        return plain
    return batch.judged(check_id, curve.compound)


def fit_cell(curve: Curve) -> Cell:
    if curve.coefficients is None:
        return Cell("No curve", "fail", hint=curve.problem or "")
    return Cell(fit_name(curve.model, curve.origin, curve.weighting) + (", known" if curve.known else ""))


def faults(batch: Evaluated, curve: Curve) -> str:
    """What is wrong with the curve, in a few words."""
    if curve.coefficients is None:
        return curve.problem or "No curve"
    checks = () if curve.series else batch.calibration_faults.get(curve.compound, ())
    gravest = worst(map(tone, checks))
    return "; ".join(dict.fromkeys(registry.title(check.id) for check in checks if tone(check) == gravest))


def level_titles(batch: Evaluated) -> dict[str, str]:
    """The heading of each standard's column, by its run."""
    curves = list(batch.curves.values())
    # The longest curve goes first because it has every standard in its order.
    by_size = sorted(curves, key=lambda curve: (curve.role == "internal_standard", -len(curve.points)))
    levels = {point.run: point.level for curve in by_size for point in curve.points}
    repeats = Counter(levels.values())

    def title(run: str, level: str | None) -> str:
        """With its concentration, if most compounds share one."""
        nominals = Counter(point.nominal for curve in curves for point in curve.points if point.run == run)
        ((usual, count),) = nominals.most_common(1)
        name = level if level and repeats[level] == 1 else run
        return (
            name
            if usual is None or 2 * count <= nominals.total()
            else f"{name}\n{exact(usual)} {batch.method.unit}".strip()
        )

    return {run: title(run, level) for run, level in levels.items()}


def factor_cell(batch: Evaluated, curve: Curve, point: Point | None) -> Cell:
    if point is None:
        return Cell(NOTHING)
    ref = step(curve, f"{point.run}: RF" if point.used else f"{point.run}: y")
    if not point.used:
        lost = batch.check("ical.exclusion", curve.compound, point.run)
        text = f"({number(point.rf)})" if point.rf is not None else "(no peak)" if point.nominal else "(zero)"
        return Cell(text, tone(lost) if lost and lost.outcome == "fail" else "muted", ref, point.left_out or "")
    refit = batch.check("ical.refit", curve.compound, point.run)
    hint = f"{exact(point.nominal)} {batch.method.unit}, read back {error_cell(batch, curve, point).text} %"
    return Cell(number(point.rf), tone(refit) if refit else "plain", ref, hint)


def response_factors(batch: Evaluated) -> Table:
    levels = level_titles(batch)
    rows = []
    for curve in batch.curves.values():
        points = {point.run: point for point in curve.points}
        rows.append(
            (
                compound_cell(curve.compound, batch.curve_tone(curve)),
                *(factor_cell(batch, curve, points.get(run)) for run in levels),
                statistic(batch, curve, "mean_rf"),
                statistic(batch, curve, "rsd"),
                fit_cell(curve),
                statistic(batch, curve, "r2") if MODELS[curve.model].judged_by != "rsd" else Cell(NOTHING),
                statistic(batch, curve, "rse") if MODELS[curve.model].judged_by != "rsd" else Cell(NOTHING),
            )
        )
    return Table(
        "Response factors by level",
        words("Compound") + numbers(*levels.values(), "Mean RF", "RSD %") + words("Fit") + numbers("r²", "RSE %"),
        tuple(rows),
        f"A concentration in a heading is that of most compounds. A standard in brackets is left out of the curve. "
        f"A marked RF fails its refit. {SIGNS}",
    ).trimmed()


def calibrated_range(curve: Curve) -> str:
    if curve.lowest is None:
        return NOTHING
    return " to ".join(exact(float(f"{end:.6g}")) for end in (curve.lowest, curve.highest))


def fits(batch: Evaluated) -> Table:
    rows = tuple(
        (
            compound_cell(curve.compound, batch.curve_tone(curve)),
            Cell(curve.internal_standard or NOTHING),
            fit_cell(curve),
            Cell(curve.problem or equation(curve), ref=Ref("curve", curve.compound)),
            batch.judged("ical.levels", curve.compound, otherwise=Cell(str(curve.levels))),
            Cell(calibrated_range(curve)),
            statistic(batch, curve, "r2"),
            statistic(batch, curve, "rse"),
        )
        for curve in batch.curves.values()
    )
    return Table(
        "Fits",
        words("Compound", "Internal standard", "Fit", "Equation")
        + numbers("Levels", with_unit("Range", batch.method.unit), "r²", "RSE %"),
        rows,
        "r² is weighted and centred, also where the curve is forced through zero.",
    )


def error_cell(batch: Evaluated, curve: Curve, point: Point) -> Cell:
    plain = Cell(fixed(point.error, signed=True), ref=step(curve, f"{point.run}: error"))
    return plain if curve.series else batch.judged("ical.refit", curve.compound, point.run, plain)


def standards(batch: Evaluated, curve: Curve) -> Table:
    rows = tuple(
        (
            Cell(point.run),
            Cell(point.level or NOTHING),
            Cell(exact(point.nominal)),
            Cell(exact(point.response)),
            Cell(exact(point.is_response)),
            Cell(number(point.x), ref=step(curve, f"{point.run}: x")),
            Cell(number(point.y), ref=step(curve, f"{point.run}: y")),
            Cell(NOTHING) if curve.series else Cell(number(point.rf), ref=step(curve, f"{point.run}: RF")),
            error_cell(batch, curve, point),
            Cell("Used") if point.used else Cell(f"Left out: {point.left_out}", "muted"),
        )
        for point in curve.points
    )
    amount = with_unit("Added" if curve.series else "True", batch.method.unit)
    return Table(
        f"Additions to {curve.series}" if curve.series else "Standards",
        words("Run", "Level")
        + numbers(amount, "Response", "IS response", "x", "y", "RF", "Error %")
        + words("In the curve"),
        rows,
        "Error is 100 · (found − true) / true.",
    ).trimmed()


def left_out(batch: Evaluated) -> Table:
    """Standards above zero that a curve does not use, whether someone excluded them or their peak is missing."""
    rows = []
    for curve in batch.evaluation.curves:
        for point in curve.points:
            if not point.used and point.nominal and not curve.known:
                lost = batch.check("ical.exclusion", curve.compound, point.run)
                rows.append(
                    (
                        compound_cell(curve.compound),
                        Cell(point.run, tone(lost) if lost else "plain"),
                        Cell(exact(point.nominal)),
                        Cell(fixed(point.error, signed=True)),
                        Cell(point.left_out or NOTHING),
                    )
                )
    columns = words("Compound", "Standard") + numbers(with_unit("True", batch.method.unit), "Error %") + words("Why")
    return Table("Standards left out", columns, tuple(rows))


def limit_cells(curve: Curve) -> dict[str, Cell]:
    """The limits by DIN 32645, by their titles."""
    values = curve.decision_limit, curve.detection_limit, curve.quantification_limit
    return {title: Cell(number(value, 3), ref=step(curve, title)) for title, value in zip(_LIMITS, values, strict=True)}


def detection_limits(batch: Evaluated) -> Table:
    rows = tuple(
        (compound_cell(curve.compound), *limit_cells(curve).values())
        for curve in batch.curves.values()
        if curve.decision_limit is not None
    )
    return Table(
        with_unit("Limits from the curve", batch.method.unit),
        words("Compound") + numbers(*_LIMITS),
        rows,
        "By DIN 32645, at α = 0.01. They exist only for an unweighted straight line with an intercept.",
    )
