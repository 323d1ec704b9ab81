"""Where a stored evaluation and a fresh one disagree.

Only numbers and decisions count. A later release may word things otherwise, and another processor may differ in the
last digits.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from labcal.engine.evaluation import Evaluation
from labcal.engine.peaks import PeakTable
from labcal.engine.results import Curve

NOISE = 1e-8
RUN = (
    "sample", "type", "level", "acquired", "dilution", "parent", "prep_batch", "sample_amount", "extract_volume",
    "moisture",
)  # fmt: skip
PEAK = ("area", "height", "rt", "nominal", "reported", "manual", "ions")
CURVE = (
    "model", "origin", "weighting", "mean_rf", "rsd", "r2", "rse", "lowest", "highest",
    "decision_limit", "detection_limit", "quantification_limit",
)  # fmt: skip
POINT = ("x", "y", "rf", "error", "used")
RESULT = ("response", "status", "concentration", "standard_error", "interval", "final", "final_limit", "qualifiers")
CHECK = ("value", "low", "high", "outcome", "consequence")
WORDS = {"final": "reported value", "final_limit": "reported limit", "rt": "retention time"}

Floor = Callable[[Any, str], float]  # the size below which a row's field is rounding noise about zero


def peak_differences(stored: PeakTable, read: PeakTable) -> Iterator[str]:
    if stored != read:
        yield from _compare(stored.runs, read.runs, lambda run: f"run {run.name}", RUN)
        yield from _compare(stored.peaks, read.peaks, lambda peak: f"the peak of {_place(peak)}", PEAK)


def result_differences(stored: Evaluation, fresh: Evaluation) -> Iterator[str]:
    if stored.verdict != fresh.verdict:
        yield f"the verdict is {stored.verdict} as stored, and {fresh.verdict} now"
    if stored.results != fresh.results:
        yield from _compare(stored.results, fresh.results, _place, RESULT, _result_floor(fresh))
    if stored.curves != fresh.curves:
        yield from _compare(stored.curves, fresh.curves, _curve_name, CURVE, _curve_floor)
        curves = {_curve_name(curve): curve for curve in fresh.curves}
        for curve in stored.curves:
            if other := curves.get(_curve_name(curve)):
                yield from _curve_differences(curve, other)
    if stored.checks != fresh.checks:
        yield from _compare(
            stored.checks, fresh.checks, lambda check: f"check {check.id} {_place(check)}".strip(), CHECK, lambda *_: 1
        )
    before, now = ({finding.check for finding in evaluation.findings} for evaluation in (stored, fresh))
    for check in sorted(before ^ now):
        yield f"a finding on {check} is {'stored, but does not arise now' if check in before else 'not stored'}"


def _compare(
    stored: Iterable[Any],
    fresh: Iterable[Any],
    name: Callable[[Any], str],
    fields: Iterable[str],
    floor: Floor | None = None,
) -> Iterator[str]:
    before, now = _by_name(stored, name), _by_name(fresh, name)
    for key, old in before.items():
        if key not in now:
            yield f"{key[0]} is stored, but does not arise now"
        elif old != now[key]:
            for field in fields:
                a, b = getattr(old, field), getattr(now[key], field)
                if not _same(a, b, floor(old, field) if floor else 0):
                    yield f"{key[0]}: {WORDS.get(field, field.replace('_', ' '))} {_said(a)} as stored, {_said(b)} now"
    yield from (f"{key[0]} arises now, but is not stored" for key in now if key not in before)


def _by_name(rows: Iterable[Any], name: Callable[[Any], str]) -> dict[tuple[str, int], Any]:
    seen: Counter[str] = Counter()
    named = {}
    for row in rows:
        seen[key := name(row)] += 1
        named[key, seen[key]] = row
    return named


def _curve_differences(stored: Curve, fresh: Curve) -> Iterator[str]:
    name = _curve_name(stored)
    yield from _compare(
        stored.points, fresh.points, lambda point: f"{point.run} on {name}", POINT, lambda _, field: field == "error"
    )
    old, new = stored.coefficients or (), fresh.coefficients or ()
    x = max((abs(point.x or 0) for point in fresh.points), default=0) or 1
    y = max((abs(point.y or 0) for point in fresh.points), default=0)
    polynomial = fresh.model in ("linear", "quadratic", "cubic")
    floors = [y / x**power if polynomial else 0 for power in range(len(new))]
    if len(old) != len(new) or not all(map(_same, old, new, floors)):
        yield f"{name}: coefficients {_said(old)} as stored, {_said(new)} now"


def _curve_floor(curve: Curve, field: str) -> float:
    return 1 if field in ("rsd", "rse", "r2") else (curve.highest or 0) if field.endswith("_limit") else 0


def _result_floor(evaluation: Evaluation) -> Floor:
    largest: dict[tuple[str, bool], float] = defaultdict(float)
    for result in evaluation.results:
        for final, value in ((False, result.concentration), (True, result.final)):
            largest[result.compound, final] = max(largest[result.compound, final], abs(value or 0))
    return lambda result, field: 0 if field == "response" else largest[result.compound, field.startswith("final")] / 100


def _same(a: object, b: object, floor: float) -> bool:
    if isinstance(a, float | int) and isinstance(b, float | int):
        return math.isclose(a, b, rel_tol=NOISE, abs_tol=NOISE * floor)
    if isinstance(a, tuple) and isinstance(b, tuple):
        return len(a) == len(b) and all(_same(one, other, floor) for one, other in zip(a, b, strict=True))
    return a == b


def _said(value: object) -> str:
    if isinstance(value, tuple) and value:
        return " ".join(map(_said, value))
    return "none" if value in (None, ()) else f"{value:.10g}" if isinstance(value, float) else str(value)


def _place(row: Any) -> str:
    return " in ".join(filter(None, (row.compound, row.run)))


def _curve_name(curve: Curve) -> str:
    return f"the curve of {curve.compound}" + (f" in {curve.series}" if curve.series else "")
