"""The figures that each evaluation leaves for control charts and studies, and reading them back."""

from collections.abc import Iterator
from datetime import datetime
from statistics import median
from typing import TYPE_CHECKING, NamedTuple

from django.db.models import F, QuerySet
from django.utils import timezone

from labcal.calibrations.models import Evaluation, TrendPoint
from labcal.engine.batch.names import match_names
from labcal.engine.peaks import Run
from labcal.engine.results import Result
from labcal.engine.studies import control_limits
from labcal.methods.models import Instrument, Method
from labcal.runs.models import Batch

if TYPE_CHECKING:
    from labcal.calibrations.snapshot import Snapshot

# The keys are stored. Points of the kinds "mdl" and "blank" are kept too, for MDL studies.
CHARTED = {
    "ccv": "CCV difference (%)",
    "lcs": "LCS recovery (%)",
    "ms": "Matrix spike recovery (%)",
    "surrogate": "Surrogate recovery (%)",
    "is": "IS response",
    "rf": "Mean RF",
}
_CHECKS = {"ccv.difference": "ccv", "lcs.recovery": "lcs", "ms.recovery": "ms", "surrogate.recovery": "surrogate"}
_SPIKES = {"ccv": "ccv", "lcs": "lcs", "lcsd": "lcs", "ms": "ms", "msd": "ms"}
_UNSPIKED = ("calibration", "is_calibration", "icv", "ccv", "tune")


class Point(NamedTuple):
    at: datetime
    value: float
    low: float | None  # the method's limits at the time
    high: float | None
    run: str
    batch: int
    calibration: int | None
    approved: bool


class Chart(NamedTuple):
    points: list[Point]
    spread: control_limits.Spread | None
    provisional: bool  # too few approved results, so the limits come from all that there are
    broken: list[tuple[str, ...]]  # for each point, the run rules that it completes
    basis: list[float]  # the values behind the limits


def points(evaluation: Evaluation, snapshot: "Snapshot") -> list[TrendPoint]:
    """Unsaved. Recoveries are kept whether or not a limit judged them, since a lab's own limits come from them."""
    started = evaluation.batch.started
    times = {run.name: _aware(run.acquired) or started for run in snapshot.result.runs}
    return [
        TrendPoint(
            evaluation=evaluation,
            kind=kind,
            compound=compound,
            run=run,
            at=times.get(run, started),
            value=value,
            low=low,
            high=high,
        )
        for kind, compound, run, value, low, high in (*_of_runs(snapshot), *_of_batch(snapshot))
    ]


def _aware(moment: datetime | None) -> datetime | None:
    return timezone.make_aware(moment) if moment and timezone.is_naive(moment) else moment


_Figure = tuple[str, str, str, float | None, float | None, float | None]


def _of_runs(snapshot: "Snapshot") -> Iterator[_Figure]:
    evaluation = snapshot.result
    runs = {run.name: run for run in evaluation.runs}
    surrogates = {compound.name for compound in snapshot.method.compound if compound.role == "surrogate"}
    judged = {
        (_CHECKS[check.id], check.compound, check.run): check
        for check in evaluation.checks
        if check.id in _CHECKS and check.batch is None
    }
    parents = {run.parent for run in evaluation.runs}
    native = {(result.run, result.compound): result for result in evaluation.results if result.run in parents}
    for result in evaluation.results:
        run = runs[result.run]
        if result.compound in surrogates and run.type != "ccv":
            kind = None if run.type in _UNSPIKED else "surrogate"
        elif run.type in ("mdl", "blank"):
            if result.concentration is not None or result.status == "not_detected":
                found = None if result.concentration is None else result.concentration / run.dilution
                yield run.type, result.compound, run.name, found, result.nominal, None  # `low` holds the spike
            continue
        else:
            kind = _SPIKES.get(run.type)
        if kind:
            check = judged.get((kind, result.compound, run.name))
            value = check.value if check and check.value is not None else _recovery(kind, run, result, native)
            if value is not None:
                yield kind, result.compound, run.name, value, *((check.low, check.high) if check else (None, None))


def _found(result: Result | None) -> float | None:
    return None if result is None else 0.0 if result.status == "not_detected" else result.concentration


def _recovery(kind: str, run: Run, result: Result, native: dict[tuple[str, str], Result]) -> float | None:
    """A spike that vanished counts as 0 %: leaving it out would flatter the lab."""
    found = _found(result)
    before = _found(native.get((run.parent or "", result.compound))) if kind == "ms" else 0.0
    if found is None or before is None or not result.nominal:
        return None
    return 100 * (found - max(before, 0)) / result.nominal - (100 if kind == "ccv" else 0)


def _of_batch(snapshot: "Snapshot") -> Iterator[_Figure]:
    """The mean RFs of a new calibration, and each IS's median response, which one bad injection does not move."""
    method = snapshot.method
    if snapshot.context.calibration is None:
        for curve in snapshot.result.curves:
            if curve.mean_rf is not None and curve.series is None and curve.role != "internal_standard":
                yield "rf", curve.compound, "", curve.mean_rf, None, None
    rows = match_names(method.compound, {peak.compound for peak in snapshot.peaks.peaks})
    standards = {
        name: method.compound[row] for name, row in rows.items() if method.compound[row].role == "internal_standard"
    }
    measured = {run.name for run in snapshot.result.runs if run.type not in ("tune", "is_calibration")}
    responses: dict[str, list[float]] = {}
    for peak in snapshot.peaks.peaks:
        if (standard := standards.get(peak.compound)) and peak.run in measured:
            response = peak.height if (standard.response or method.response) == "height" else peak.area
            responses.setdefault(standard.name, []).append(response or 0.0)
    for name, values in responses.items():
        yield "is", name, "", median(values), None, None


def counting(method: Method, instrument: Instrument | None = None) -> QuerySet[Evaluation]:
    """The evaluation that speaks for each batch of a method, but for withdrawn ones."""
    evaluations = Evaluation.objects.filter(standing__isnull=False, method_version__method=method)
    evaluations = evaluations.exclude(batch__status=Batch.Status.WITHDRAWN)
    return evaluations.filter(batch__instrument=instrument) if instrument else evaluations


def _series(evaluations: QuerySet[Evaluation], kind: str) -> dict[str, list[Point]]:
    """By compound, oldest first. `evaluations` may be sliced: the cost follows them, and not the lab's history."""
    about = {
        pk: (batch, calibration, status == Batch.Status.APPROVED)
        for pk, batch, calibration, status in evaluations.values_list("pk", "batch", "calibration", "batch__status")
    }
    rows = TrendPoint.objects.filter(evaluation__in=list(about), kind=kind, value__isnull=False)
    found: dict[str, list[Point]] = {}
    fields = ("compound", "evaluation", "at", "value", "low", "high", "run")
    for name, evaluation, *figures in rows.order_by("at", "pk").values_list(*fields):
        found.setdefault(name, []).append(Point(*figures, *about[evaluation]))  # type: ignore[call-arg]
    return found


def charts(method: Method, instrument: Instrument, kind: str, batches: int) -> dict[str, Chart]:
    """By compound, over the latest batches; for mean RFs, over the latest calibrations."""
    evaluations = counting(method, instrument).order_by("-batch__started", "-pk")
    if kind == "rf":
        evaluations = evaluations.filter(calibration__batch=F("batch"))
    return {compound: _chart(found) for compound, found in _series(evaluations[:batches], kind).items()}


def _chart(found: list[Point]) -> Chart:
    # A result under review should not widen the limits that it is held against.
    approved = [point.value for point in found if point.approved]
    values, provisional = [point.value for point in found], len(approved) < control_limits.FEWEST
    basis = values if provisional else approved
    spread = control_limits.spread(basis)
    broken = control_limits.broken_rules(values, spread or control_limits.Spread(1, values[0], 0))
    return Chart(found, spread, provisional, broken, basis)


def recoveries(evaluations: QuerySet[Evaluation], kind: str) -> dict[str, list[float]]:
    """Just the values, by compound."""
    rows = TrendPoint.objects.filter(evaluation__in=list(evaluations.values_list("pk", flat=True)), kind=kind)
    found: dict[str, list[float]] = {}
    for compound, value in rows.values_list("compound", "value"):
        if value is not None:
            found.setdefault(compound, []).append(value)
    return found
