"""Works a study out from a method's approved batches. Nothing here writes."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import Any

from django.db.models import QuerySet
from msgspec.structs import replace

from labcal.accounts.models import Lab
from labcal.calibrations import trends
from labcal.calibrations.models import Evaluation, TrendPoint
from labcal.engine.method import Compound
from labcal.engine.method import Method as EngineMethod
from labcal.engine.presets.loading import limits_for
from labcal.engine.studies.record import Choices, Entry, Kind, Measurement, StudyRecord, Value, conclude
from labcal.methods import versions
from labcal.methods.models import Method
from labcal.methods.models.method import today
from labcal.runs.models import Batch, Run, Sample

MDL_DAYS = 730
UNCERTAINTY_DAYS = 365
RECENT_BATCHES = 50  # behind own limits, so that they follow the lab as it is now
_RECOVERIES = {"lcs": "lcs_recovery", "ms": "ms_recovery", "surrogate": "surrogate_recovery"}
_OF_CLIENTS = ("ms", "surrogate")

Found = dict[str, list[tuple[float | None, Measurement]]]  # by compound, each with its spike level


def usual_period(method: Method, kind: Kind) -> tuple[date, date]:
    last = today()
    if kind != "limits":
        return last - timedelta(days=MDL_DAYS if kind == "mdl" else UNCERTAINTY_DAYS), last
    starts = list(_approved(method).order_by("-batch__started").values_list("batch__started")[:RECENT_BATCHES])
    return min(starts[-1][0].astimezone(Lab.current().zone).date(), last) if starts else last, last


def spike_levels(method: Method) -> list[float]:
    spikes = TrendPoint.objects.filter(evaluation__in=_approved(method), kind="mdl", low__gt=0)
    return sorted({_level(low) or 0.0 for low in spikes.values_list("low", flat=True).distinct()})


def matrices(method: Method) -> list[str]:
    stated = Sample.objects.filter(batch__method_version__method=method).exclude(matrix="").order_by("matrix")
    return list({matrix_key(name): name for name in stated.values_list("matrix", flat=True).distinct()}.values())


def matrix_key(matrix: str | None) -> str:
    return (matrix or "").strip().casefold()


def described(method: Method) -> tuple[EngineMethod, int | None]:
    """The version in force and its number. While none is, the latest that was saved, without a number."""
    if version := versions.version_in_force(method, today()):
        return version.engine_method(), version.number
    return versions.latest_revision(method).content.method, None


def value_in(method: EngineMethod, compound: Compound, key: str) -> Value | None:
    """What the method says where a study gives the figure `key`."""
    return compound.mdl if key == "mdl" else getattr(limits_for(method, compound), key, None)


def work_out(method: Method, choices: Choices) -> StudyRecord:
    now, number = described(method)
    history = _History(method, choices, now.unit)
    found = {"mdl": _mdls, "limits": _limits, "uncertainty": _uncertainties}[choices.kind](history, choices)
    by_compound = defaultdict(list)
    for entry in found:
        by_compound[entry.compound].append(entry)
    entries = [
        replace(entry, in_force=value_in(now, compound, entry.key) if number else None)
        for compound in now.compound
        if choices.compound in ("", compound.name)
        for entry in by_compound[compound.name]
    ]
    concluded = tuple(replace(entry, outcome=conclude(entry, choices)) for entry in entries)
    return StudyRecord(now.name, number, now.unit, choices, concluded)


def _approved(method: Method) -> QuerySet[Evaluation]:
    return trends.counting(method).filter(batch__status=Batch.Status.APPROVED)


def _level(spike: float | None) -> float | None:
    return None if spike is None else float(f"{spike:.9g}")  # without the noise that a conversion of units leaves


class _History:
    """The results of a method's approved batches in a study's period."""

    def __init__(self, method: Method, choices: Choices, unit: str) -> None:
        self.zone = Lab.current().zone
        start = datetime.combine(choices.first_day, time.min, self.zone)
        end = datetime.combine(choices.last_day, time.max, self.zone)
        self.period = (start, end)
        self.evaluations = _approved(method).filter(batch__started__lte=end, batch__ended__gte=start)
        if choices.kind == "mdl":  # a result in another unit is no part of this study
            self.evaluations = self.evaluations.filter(method_version__unit=unit)
        self.batches = dict(self.evaluations.values_list("pk", "batch"))

    def of_runs(self, field: str) -> dict[tuple[int, str], Any]:
        runs = Run.objects.filter(batch__in=self.evaluations.values("batch")).order_by()
        return {(batch, name): value for batch, name, value in runs.values_list("batch", "name", field)}

    def results(self, kind: str, preparations: dict[tuple[int, str], int | None] | None = None) -> Found:
        points = TrendPoint.objects.filter(evaluation__in=self.evaluations, kind=kind, at__range=self.period)
        rows = points.order_by("at", "pk").values_list("pk", "evaluation", "compound", "run", "at", "value", "low")
        found: Found = defaultdict(list)
        for pk, evaluation, compound, run, at, value, level in rows:
            if batch := self.batches.get(evaluation):  # else it was approved this instant
                name, preparation = "" if kind in _OF_CLIENTS else run, (preparations or {}).get((batch, run))
                result = Measurement(value, at.astimezone(self.zone), batch, evaluation, pk, name, preparation)
                found[compound].append((level, result))
        return found


def _mdls(history: _History, choices: Choices) -> Iterator[Entry]:
    preparations = history.of_runs("sample__prep_batch")
    blanks = history.results("blank", preparations)
    for compound, found in history.results("mdl", preparations).items():
        spikes = [(_level(level), each) for level, each in found if level != 0]
        counts = Counter(level for level, _ in reversed(spikes))  # of two levels with as many, the later one wins
        level = choices.level or (counts.most_common(1)[0][0] if counts else None)
        if at_level := tuple(each for spiked, each in spikes if spiked == level):
            in_blanks = tuple(each for _, each in blanks[compound])
            yield Entry(compound, "mdl", at_level, in_blanks, level, len(spikes) - len(at_level))


def _limits(history: _History, choices: Choices) -> Iterator[Entry]:
    for kind, key in _RECOVERIES.items():
        for compound, found in history.results(kind).items():
            if results := tuple(each for _, each in found if each.value is not None):
                yield Entry(compound, key, results)


def _uncertainties(history: _History, choices: Choices) -> Iterator[Entry]:
    stated = history.of_runs("sample__matrix")
    wanted = {matrix_key(choices.matrix), *([""] if choices.with_unstated else [])}
    for compound, found in history.results("lcs").items():
        of_matrix = (each for _, each in found if matrix_key(stated.get((each.batch, each.run))) in wanted)
        if results := tuple(each for each in of_matrix if each.value is not None):
            yield Entry(compound, "uncertainty", results)
