"""The least that would let a failing curve pass: levels off its ends, and another fit. Nothing here decides."""

from collections.abc import Iterator
from typing import get_args

from msgspec import Struct

from labcal.engine.advice import trial
from labcal.engine.checks.curves import forbidden
from labcal.engine.evaluation import Evaluation
from labcal.engine.findings import Check
from labcal.engine.method import Compound, Exclusion, Method, Model, Weighting
from labcal.engine.models import MODELS, SIMPLEST_FIRST
from labcal.engine.peaks import PeakTable
from labcal.engine.presets.loading import limits_for
from labcal.engine.results import Curve

Fit = tuple[Model, Weighting]

FEWEST_LEVELS = 3  # even where the method sets no minimum
# From the simplest up. The rarer ones are proposed only by a method that names them.
_USUAL: tuple[Model, ...] = ("average_rf", "linear", "quadratic")
_RARER = [name for name in SIMPLEST_FIRST if name not in _USUAL]
_STATISTICS = ("ical.rsd", "ical.r2", "ical.rse", "ical.refit")
# A low RF or a level lost from the middle is a fault of the analysis, which no trimming should hide.
_OF_THE_FIT = (*_STATISTICS, "ical.passed_share", "ical.monotonic", "ical.levels", "ical.model", "ical.curve")


class Trimming(Struct, frozen=True):
    """A way for one compound to pass."""

    runs: tuple[str, ...]  # the standards to leave out
    model: Model
    weighting: Weighting
    lloq: float | None
    highest: float | None


def lloq(method: Method, curve: Curve) -> float | None:
    """The lowest standard used, or the method's own LLOQ if that is higher."""
    if curve.lowest is None or curve.series:
        return None
    stated = next((each.lloq for each in method.compound if each.name == curve.compound), None)
    return max(float(f"{curve.lowest:.6g}"), stated or 0)


def permitted_fits(method: Method, compound: Compound) -> list[Fit]:
    """Each distinct model and weighting that the criteria allow at the compound's origin, the simplest first."""
    limits = limits_for(method, compound)
    found: dict[Fit, None] = {}
    for model in (*_USUAL, *_RARER):
        for weighting in get_args(Weighting):
            settings = method.settings(compound.model_copy(update={"model": model, "weighting": weighting}))
            if not forbidden(settings, limits):
                found[settings.model, settings.weighting] = None
    return list(found)


def smallest_trimmings(
    method: Method, peaks: PeakTable, evaluation: Evaluation, *, same_fit: bool = False
) -> dict[str, Trimming | None]:
    """For each compound whose fit fails; None where nothing permitted passes.

    It takes the fewest levels off the ends. Among equals it keeps the fit in use, or else takes the simplest, and
    then prefers the top end, which leaves the LLOQ where it is. With `same_fit` it tries no other fit.
    """
    failing = {check.compound for check in evaluation.checks if _fails(check) and check.outcome == "fail"}
    compounds = {each.name: each for each in method.compound if each.role != "internal_standard"}
    levels = {
        curve.compound: _levels(curve)
        for curve in evaluation.curves
        if curve.compound in failing and curve.compound in compounds and not (curve.series or curve.known)
    }
    found: dict[str, Trimming | None] = dict.fromkeys(levels)
    for count in range(max(map(len, levels.values()), default=0) - FEWEST_LEVELS + 1):
        unsolved = [name for name in levels if not found[name] and len(levels[name]) - count >= FEWEST_LEVELS]
        variants = [
            each for name in unsolved for each in _variants(method, compounds[name], levels[name], count, same_fit)
        ]
        for variant, curve in _passing(method, peaks, variants):
            if not found[variant.name]:
                settings, added = method.settings(variant), variant.exclude[len(compounds[variant.name].exclude) :]
                lowest = max(curve.lowest or 0, variant.lloq or 0)
                runs = tuple(each.run for each in added)
                found[variant.name] = Trimming(runs, settings.model, settings.weighting, lowest, curve.highest)
    return found


def _fails(check: Check) -> bool:
    return check.id in _OF_THE_FIT and check.outcome != "pass" and check.consequence != "advise"


def _levels(curve: Curve) -> list[list[str]]:
    """The runs in use at each level above zero, from the lowest up."""
    by_level: dict[float, list[str]] = {}
    for point in curve.points:
        if point.used and point.nominal:
            by_level.setdefault(point.nominal, []).append(point.run)
    return [by_level[level] for level in sorted(by_level)]


def _variants(
    method: Method, compound: Compound, levels: list[list[str]], count: int, same_fit: bool
) -> Iterator[Compound]:
    """Each way to fit the compound with `count` levels off its ends, in the order of preference."""
    now, named = method.settings(compound), limits_for(method, compound).models or ()
    models = {name for name in (now.model, *_USUAL, *named) if MODELS[name].judged_by}
    fits = [fit for fit in permitted_fits(method, compound) if fit[0] in models]
    in_use = [fit for fit in fits if fit == (now.model, now.weighting)]
    for model, weighting in in_use if same_fit else dict.fromkeys(in_use + fits):
        for low in range(count + 1):
            dropped = levels[:low] + levels[len(levels) - (count - low) :]
            added = tuple(Exclusion(run=run, reason="trial") for runs in dropped for run in runs)
            update = {"model": model, "weighting": weighting, "exclude": compound.exclude + added}
            yield compound.model_copy(update=update)


def _passing(method: Method, peaks: PeakTable, variants: list[Compound]) -> Iterator[tuple[Compound, Curve]]:
    if not variants:
        return
    named = {f"{variant.name} {number}": variant for number, variant in enumerate(variants)}
    judge = trial(method, peaks, named)
    checks = list(judge.checks)
    failing = {check.compound for check in checks if _fails(check)}
    # A fit that no limit looks at has not passed anything, and nor has one with as many coefficients as levels.
    tested = {check.compound for check in checks if check.id in _STATISTICS and check.consequence != "advise"}
    passed = tested - failing
    for name, variant in named.items():
        curve = judge.quantified.calibrations[judge.grid.row[name]] if name in passed else None
        if curve and curve.coefficients is not None and curve.levels > method.settings(variant).fewest_levels:
            yield variant, curve
