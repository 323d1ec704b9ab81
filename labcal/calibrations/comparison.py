"""What differs between two evaluations of a batch."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeVar

from msgspec.structs import replace

from labcal.engine.evaluation import Evaluation
from labcal.engine.findings import Check
from labcal.engine.results import Curve, Result
from labcal.methods.renames import Renames

NOISE = 1e-9
K = TypeVar("K")
V = TypeVar("V")


@dataclass(frozen=True)
class Flip:
    """A check whose outcome changed. One that came or went counts only if it does not pass."""

    before: Check | None
    after: Check | None

    @property
    def check(self) -> Check:
        found = self.after or self.before
        assert found
        return found

    @property
    def cleared(self) -> bool:
        """A failure became a pass, or went away with its run."""
        return self.before is not None and self.before.outcome == "fail"


@dataclass(frozen=True)
class Move:
    """A result whose value, status or qualifiers changed."""

    run: str
    compound: str
    before: Result | None
    after: Result | None

    @property
    def percent(self) -> float | None:
        old, new = _value(self.before), _value(self.after)
        return 100 * (new - old) / abs(old) if old and new is not None else None

    @property
    def requalified(self) -> bool:
        return not (self.before and self.after) or self.before.qualifiers != self.after.qualifiers


@dataclass(frozen=True)
class Comparison:
    flips: tuple[Flip, ...]  # cleared failures first
    moves: tuple[Move, ...]  # samples first, then by how much they matter
    curves: tuple[tuple[Curve | None, Curve | None], ...]
    verdicts: tuple[str | None, str | None]
    other_questions: bool = False  # the reviewer would be asked something else
    other_reruns: bool = False  # another of a sample's runs would be reported, or another value from it

    @property
    def matters(self) -> bool:
        differs = self.other_questions or self.other_reruns or self.verdicts[0] != self.verdicts[1]
        return bool(self.flips or self.moves or differs)


_NOTHING = Evaluation("incomplete", (), (), ())


def compare(before: Evaluation | None, after: Evaluation | None, renamed: Renames | None = None) -> Comparison:
    """None stands for a batch that cannot be evaluated. A compound that was `renamed` is held against itself."""
    old, new, names = before or _NOTHING, after or _NOTHING, renamed or {}
    if renamed:
        old = replace(old, **{part: _renamed(getattr(old, part), renamed) for part in ("curves", "results", "checks")})
    samples = {run.name for run in (*old.runs, *new.runs) if run.type == "sample"}
    # Rounded, so that results which move alike stay in the order of their runs.
    moves = sorted(
        _moves(old, new), key=lambda m: (m.run not in samples, not m.requalified, -round(abs(m.percent or 0), 1))
    )
    curves = _paired({(c.compound, c.series): c for c in old.curves}, {(c.compound, c.series): c for c in new.curves})
    return Comparison(
        tuple(sorted(_flips(old, new), key=lambda flip: not flip.cleared)),
        tuple(moves),
        tuple(pair for pair in curves.values() if _shape(pair[0]) != _shape(pair[1])),
        (before.verdict if before else None, after.verdict if after else None),
        _asked(old, names) != _asked(new, {}),
        _reruns(old, names) != _reruns(new, {}),
    )


def _asked(evaluation: Evaluation, names: Renames) -> Counter[object]:
    """By what they are about, since a later release may word a question otherwise."""
    return Counter(
        (each.screen, frozenset(names.get(name, name) for name in each.compounds), frozenset(each.runs))
        for each in evaluation.questions
    )


def _reruns(evaluation: Evaluation, names: Renames) -> set[object]:
    return {
        (each.sample, names.get(each.compound, each.compound), each.run, each.batch, f"{each.concentration or 0:.8g}")
        for each in evaluation.reruns
    }


def _renamed(items: Iterable[Curve | Result | Check], names: Renames) -> tuple[object, ...]:
    return tuple(replace(item, compound=names.get(item.compound or "", item.compound)) for item in items)


def _paired(old: dict[K, V], new: dict[K, V]) -> dict[K, tuple[V | None, V | None]]:
    return {key: (old.get(key), new.get(key)) for key in old | new}


def _flips(old: Evaluation, new: Evaluation) -> list[Flip]:
    def outcome(check: Check | None) -> str:
        return check.outcome if check else "pass"

    return [Flip(a, b) for a, b in _paired(_keyed(old), _keyed(new)).values() if outcome(a) != outcome(b)]


def _keyed(evaluation: Evaluation) -> dict[tuple[str, str | None, str | None, int], Check]:
    keyed: dict[tuple[str, str | None, str | None, int], Check] = {}
    for check in evaluation.checks:
        repeat = 0  # an IS can be held against two references in one run
        while (check.id, check.compound, check.run, repeat) in keyed:
            repeat += 1
        keyed[check.id, check.compound, check.run, repeat] = check
    return keyed


def _moves(old: Evaluation, new: Evaluation) -> list[Move]:
    pairs = _paired({(r.run, r.compound): r for r in old.results}, {(r.run, r.compound): r for r in new.results})
    return [Move(*key, a, b) for key, (a, b) in pairs.items() if not (a and b and _same(a, b))]


def _same(a: Result, b: Result) -> bool:
    numbers = ((a.concentration, b.concentration), (a.final, b.final), (a.final_limit, b.final_limit))
    return (a.status, a.qualifiers) == (b.status, b.qualifiers) and all(
        x == y or (x is not None and y is not None and math.isclose(x, y, rel_tol=NOISE)) for x, y in numbers
    )


def _shape(curve: Curve | None) -> object:
    return curve and (curve.model, curve.coefficients, [(point.x, point.y, point.used) for point in curve.points])


def _value(result: Result | None) -> float | None:
    if result is None:
        return None
    return result.concentration if result.final is None else result.final
