"""What the calibration checks would say had a compound been fitted otherwise. Nothing here changes a method."""

from itertools import product
from typing import get_args

from msgspec import Struct
from msgspec.structs import replace

from labcal.engine.batch.names import match_names
from labcal.engine.batch.sequence import apply_rules
from labcal.engine.checks import curves, registry
from labcal.engine.checks.judge import Judge
from labcal.engine.checks.registry import CHECKS
from labcal.engine.context import Context
from labcal.engine.errors import InputError
from labcal.engine.method import Compound, Exclusion, Method, Settings
from labcal.engine.models import Model
from labcal.engine.models.base import Origin, Weighting
from labcal.engine.peaks import PeakTable
from labcal.engine.presets.loading import limits_for, minimum_rfs
from labcal.engine.quantify import quantify
from labcal.engine.rounding import check_value

# From the simplest up. A polygon passes through every level, so no statistic can speak for it.
_MODELS: tuple[Model, ...] = (
    "average_rf",
    "linear",
    "power",
    "quadratic",
    "michaelis_menten",
    "cubic",
    "point_to_point",
)
_ORIGINS: tuple[Origin, ...] = ("ignore", "force", "include")
_ALONE = {"aliases": (), "confirmed_by": None, "breaks_down_to": ()}


class Candidate(Struct, frozen=True):
    """One way to fit a compound."""

    model: str
    origin: str
    weighting: str
    rsd: float | None
    r2: float | None
    rse: float | None
    worst_error: float | None  # %, with its sign
    passes: bool
    failures: tuple[str, ...]  # such as "RSD of response factors 23.1 % against ≤ 20 %"
    current: bool


class Advice(Struct, frozen=True):
    compound: str
    candidates: tuple[Candidate, ...]  # the simplest first
    simplest: Candidate | None  # that passes; None if none does, or if the method sets no limit on the fit


def model_advice(method: Method, peaks: PeakTable, context: Context | None, compound: str) -> Advice:
    """Every model, origin and weighting that the criteria allow, fitted to the compound's standards."""
    own = next((each for each in method.compound if each.name == compound), None)
    if own is None:
        raise InputError(f"the method has no compound “{compound}”")
    limits, current = limits_for(method, own), method.settings(own)
    choices: dict[Settings, Compound] = {}
    for model, origin, weighting in product(_MODELS, _ORIGINS, get_args(Weighting)):
        variant = own.model_copy(
            update={"model": model, "origin": origin, "weighting": weighting, "coefficients": None}
        )
        settings = method.settings(variant)
        if settings == current or not curves.forbidden(settings, limits):
            choices.setdefault(settings, variant)
    variants = {f"{compound} {number}": variant for number, variant in enumerate(choices.values())}
    judge = trial(method, context.calibration if context and context.calibration else peaks, variants)
    failures = _failures(judge)

    candidates = []
    for name, settings in zip(variants, choices, strict=True):
        curve = judge.quantified.calibrations[judge.grid.row[name]]
        # Weights of 1/s² need replicates; without them there is nothing to compare.
        if curve is None or (curve.coefficients is None and settings.weighting == "1/s2" and settings != current):
            continue
        errors = [point.error for point in curve.points if point.used and point.error is not None]
        faults = tuple(failures.get(name, ()))
        rsd = curve.rsd if settings.model == "average_rf" else None
        worst = max(errors, key=abs, default=None)
        is_current = settings == current and not own.coefficients
        how = settings.model, settings.origin, settings.weighting
        candidates.append(Candidate(*how, rsd, curve.r2, curve.rse, worst, not faults, faults, is_current))
    # A model that no limit of the method looks at has not passed anything.
    tested = {check.compound for check in judge.checks if check.id in ("ical.rsd", "ical.r2", "ical.rse", "ical.refit")}
    vouched = {settings[:3] for name, settings in zip(variants, choices, strict=True) if name in tested}
    passing = (c for c in candidates if c.passes and (c.model, c.origin, c.weighting) in vouched)
    return Advice(compound, tuple(candidates), next((c for c in passing if c.model != "point_to_point"), None))


def needed_exclusions(judge: Judge, peaks: PeakTable) -> dict[str, tuple[tuple[str, ...], list[str]]]:
    """The compounds that pass only because of their exclusions: the runs left out, and what would fail."""
    grid = judge.grid
    excluding = [each for each in grid.compounds if each.exclude and each.role != "internal_standard"]
    if not excluding:
        return {}
    failing = _failures(judge)
    names = [grid.runs[column].name for column in grid.standards.tolist()]
    restored, put_back = {}, {}
    for compound in excluding:
        # A standard of unknown concentration cannot be put back.
        known = grid.nominal[grid.row[compound.name], grid.standards] >= 0
        reasons = compound.exclusions(names)
        runs = tuple(names[at] for at in sorted(reasons) if known[at])
        if runs and compound.name not in failing:
            kept = tuple(Exclusion(run=names[at], reason=reason) for at, reason in reasons.items() if not known[at])
            restored[f"{compound.name} restored"] = compound.model_copy(update={"exclude": kept})
            put_back[compound.name] = runs
    would_fail = _failures(trial(grid.method, peaks, restored)) if restored else {}
    return {each.name: (put_back[each.name], would_fail[name]) for name, each in restored.items() if name in would_fail}


def trial(method: Method, peaks: PeakTable, variants: dict[str, Compound]) -> Judge:
    """Fits and checks variants of the method's compounds, each under a name of its own, on the standards alone."""
    runs = tuple(run for run in peaks.runs if apply_rules(method, run).type in ("calibration", "is_calibration"))
    wanted = {run.name for run in runs}
    standards = [peak for peak in peaks.peaks if peak.run in wanted]
    rows = match_names(method.compound, {peak.compound for peak in standards})
    internal = [each for each in method.compound if each.role == "internal_standard"]
    copies: dict[str, list[str]] = {each.name: [each.name] for each in internal}
    for name, variant in variants.items():
        copies.setdefault(variant.name, []).append(name)
    copied = tuple(
        replace(peak, compound=name)
        for peak in standards
        if peak.compound in rows
        for name in copies.get(method.compound[rows[peak.compound]].name, ())
    )
    minimums = minimum_rfs(method)
    renamed = [
        variant.model_copy(update={"name": name, "min_rf": minimums.get(variant.name), **_ALONE})
        for name, variant in variants.items()
    ]
    judge = Judge(
        quantify(method.model_copy(update={"compound": (*internal, *renamed)}), PeakTable(runs, copied), Context())
    )
    return registry.run(judge, ("curves", "fits", "read_back", "minimum_rf"))


def _failures(judge: Judge) -> dict[str, list[str]]:
    """By compound, what keeps its curve from passing."""
    found: dict[str, list[str]] = {}
    for failure in judge.failures:
        check = judge.checks[failure.check]
        if check.compound and check.id.startswith("ical.") and check.consequence != "advise":
            value = check_value(check)
            subject = CHECKS[check.id].title + (f" ({check.run})" if check.run else "")
            told = f"{subject} {value} against {check.limit}" if value else check.note or subject
            found.setdefault(check.compound, []).append(told)
    return found
