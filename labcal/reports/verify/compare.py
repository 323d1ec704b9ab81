"""Where a stored evaluation and a fresh one disagree.

Every field of every struct is compared, so a new field needs no entry here. Another processor may differ in the last
digits, and another release in its wording.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from msgspec import Struct

from labcal.engine.evaluation import Evaluation
from labcal.engine.findings import Check, Finding, Question, Rerun
from labcal.engine.models import MODELS
from labcal.engine.peaks import Peak, PeakTable, QualifierIon, Run
from labcal.engine.results import Curve, Result

NOISE = 1e-8
# Text for people, and the grouping of checks into findings, which only the release that wrote them can be held to.
WORDING: dict[type, set[str]] = {
    Evaluation: {"findings", "questions", "notes", "warnings"},
    Check: {"limit", "source", "note"},
    Curve: {"x_label", "y_label", "advice"},
    Rerun: {"reason"},
}
REASONS = {"note", "problem", "left_out"}  # another release must give one too, in words of its own
PERCENTAGES = {
    "value", "error", "rsd", "rse", "r2", "with_is", "without_is", "gain", "rsd_without", "trend", "bias",
    "x0_difference", "area_deviation", "height_deviation",
}  # fmt: skip
WORDS = {"final": "reported value", "final_limit": "reported limit", "rt": "retention time"}


class Difference(NamedTuple):
    text: str
    of_response: bool  # it is in an area or a height


def peak_differences(stored: PeakTable, read: PeakTable) -> Iterator[Difference]:
    """Between the runs and peaks that were stored, and those that the raw files give now."""
    comparison = _Comparison((), same_release=True)
    yield from comparison.rows(stored.runs, read.runs, "")
    yield from comparison.rows(stored.peaks, read.peaks, "")


def result_differences(stored: Evaluation, fresh: Evaluation, *, same_release: bool) -> Iterator[str]:
    """A sentence for each difference, the verdict's first. Wording counts only within one release."""
    if stored.verdict != fresh.verdict:
        yield f"the verdict is {stored.verdict} as stored, and {fresh.verdict} now"
    comparison = _Comparison(fresh.results, same_release=same_release)
    found = comparison.fields(stored, fresh, "", but={"verdict", "software"})
    yield from (difference.text for difference in found)
    before, now = ({finding.check for finding in evaluation.findings} for evaluation in (stored, fresh))
    for check in () if same_release else sorted(before ^ now):
        yield f"a finding on {check} is {'stored, but does not arise now' if check in before else 'not stored'}"


class _Comparison:
    def __init__(self, results: Iterable[Result], *, same_release: bool) -> None:
        self.same_release = same_release
        self.largest: dict[tuple[str, str], float] = defaultdict(float)
        for result in results:
            for field, value in (("concentration", result.concentration), ("final", result.final), ("x", result.x)):
                self.largest[result.compound, field] = max(self.largest[result.compound, field], abs(value or 0))

    def rows(self, stored: Iterable[Any], fresh: Iterable[Any], within: str) -> Iterator[Difference]:
        if stored == fresh:
            return
        before, now = _by_name(stored, within), _by_name(fresh, within)
        for key, row in (before | now).items():
            if key in before and key in now:
                yield from self.fields(before[key], row, key[0])
            else:
                where = "is stored, but does not arise now" if key in before else "arises now, but is not stored"
                yield Difference(f"{key[0]} {where}", isinstance(row, Peak) and bool(row.area or row.height))

    def fields(self, old: Any, new: Any, name: str, but: Iterable[str] = ()) -> Iterator[Difference]:
        skipped = {*but, *(() if self.same_release else WORDING.get(type(old), ()))}
        for field in old.__struct_fields__ if old != new else ():
            a, b, word = getattr(old, field), getattr(new, field), WORDS.get(field, field.replace("_", " "))
            if a == b or field in skipped or (field in REASONS and a and b and not self.same_release):
                continue
            if isinstance(a, Struct) and isinstance(b, Struct):
                yield from self.fields(a, b, f"the {word} of {name}" if name else f"the {word}")
            elif isinstance(a, tuple) and isinstance((a or b)[0], Struct):
                yield from self.rows(a, b, name)
            elif not _same(a, b, self._floor(new, field)):
                text = f"{name or 'the evaluation'}: {word} {_said(a)} as stored, {_said(b)} now"
                yield Difference(text, isinstance(old, Peak) and field in ("area", "height"))

    def _floor(self, row: Any, field: str) -> Any:
        """The size below which this field is rounding noise about zero."""
        if isinstance(row, Result) and field in ("concentration", "standard_error", "interval", "final", "x"):
            return self.largest[row.compound, field if field in ("final", "x") else "concentration"] / 100
        if not isinstance(row, Curve) or field in PERCENTAGES:
            return float(field in PERCENTAGES or field == "correction")
        x = max((abs(point.x or 0) for point in row.points), default=0) or 1
        y = max((abs(point.y or 0) for point in row.points), default=0)
        coefficients = row.coefficients or ()
        sizes = [y / x**power if MODELS[row.model].degree else abs(each) for power, each in enumerate(coefficients)]
        weight = max((point.weight or 0 for point in row.points), default=0)
        floors = {
            "coefficients": sizes,
            "covariance": [[1e-4 * one * other for other in sizes] for one in sizes],
            "residual_sd": 1 if MODELS[row.model].logarithmic else y * math.sqrt(weight),
        }
        return (row.highest or 0) if field.endswith("_limit") else floors.get(field, 0)


def _by_name(rows: Iterable[Any], within: str) -> dict[tuple[str, int], Any]:
    seen: Counter[str] = Counter()
    named = {}
    for row in rows:
        seen[key := _name(row) + f" on {within}" * bool(within)] += 1
        named[key, seen[key]] = row
    return named


def _name(row: Any) -> str:
    place = " in ".join(filter(None, (getattr(row, key, None) for key in ("compound", "run", "series"))))
    match row:
        case Run() | QualifierIon():
            return f"{'run' if isinstance(row, Run) else 'ion'} {row.name}"
        case Check():
            return f"check {row.id} {place}".strip()
        case Finding() | Question():
            return f"{type(row).__name__.lower()} {row.key}"
        case Curve() | Peak() | Rerun():
            return f"the {type(row).__name__.lower()} of {place}"
    return place


def _same(a: object, b: object, floor: Any) -> bool:
    if isinstance(a, float | int) and isinstance(b, float | int):
        return math.isclose(a, b, rel_tol=NOISE, abs_tol=NOISE * floor)
    if isinstance(a, tuple) and isinstance(b, tuple):
        return len(a) == len(b) and all(map(_same, a, b, floor if isinstance(floor, list) else [floor] * len(a)))
    return a == b


def _said(value: object) -> str:
    if isinstance(value, tuple) and value:
        return " ".join(map(_said, value))
    return "none" if value in (None, ()) else f"{value:.10g}" if isinstance(value, float) else str(value)
