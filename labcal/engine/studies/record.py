"""A study as it is kept and signed: what was chosen, every result behind it, and what follows from them.

This is a stored format, which the offline verifier reads too.
"""

import math
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from typing import Literal

import msgspec
from msgspec import Struct

from labcal.engine.rounding import fixed, significant
from labcal.engine.studies import control_limits, mdl, uncertainty

Kind = Literal["mdl", "limits", "uncertainty"]
Value = float | tuple[float, float]


class Measurement(Struct, frozen=True, omit_defaults=True, gc=False):
    """One result of an approved batch."""

    value: float | None  # None where a spike or a blank has no numeric result
    at: datetime  # in the lab's time
    batch: int
    evaluation: int
    point: int  # its `TrendPoint`
    run: str = ""  # empty for a client's sample, since a study goes into other clients' audit packages
    preparation: int | None = None


class Outcome(Struct, frozen=True, omit_defaults=True):
    value: Value | None  # rounded as it is to be used; None while the study lacks anything
    figures: dict[str, float | None] = {}  # unrounded, on the way there
    lacks: tuple[str, ...] = ()
    blank_rule: str = ""
    may_stay: bool = False  # the MDL in force need not change


class Entry(Struct, frozen=True, omit_defaults=True):
    """One figure of one compound."""

    compound: str
    key: str  # "mdl", "uncertainty", or a key of the limits
    results: tuple[Measurement, ...]
    blanks: tuple[Measurement, ...] = ()
    level: float | None = None  # of the MDL spikes
    at_other_levels: int = 0  # the period's MDL spikes that are no part of it
    in_force: Value | None = None  # in the method at the time
    outcome: Outcome = Outcome(None)

    @property
    def values(self) -> list[float]:
        return [each.value for each in self.results if each.value is not None]


class Choices(Struct, frozen=True, omit_defaults=True):
    """What the lab chose. The period is of injections, in the lab's days, ends included."""

    kind: Kind
    first_day: date
    last_day: date
    compound: str = ""  # empty for all
    level: float | None = None  # None takes, for each compound, the level with the most spikes
    matrix: str = ""
    with_unstated: bool = False  # an LCS that states no matrix counts as being of `matrix`
    of_spike: float | None = None  # u(ref), in %
    certificate: str = ""  # where `of_spike` comes from


class StudyRecord(Struct, frozen=True):
    method: str
    method_version: int | None  # the number of the version in force at the time
    unit: str
    choices: Choices
    entries: tuple[Entry, ...]
    format: Literal["labcal study 1"] = "labcal study 1"

    def encode(self) -> bytes:
        return msgspec.json.encode(self, order="deterministic")

    @classmethod
    def decode(cls, data: bytes) -> "StudyRecord":
        """Raises ValueError for anything else."""
        return msgspec.json.decode(data, type=cls)

    @property
    def concluded(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.outcome.value is not None]

    @property
    def evaluations(self) -> dict[int, int]:
        """By batch, the evaluation that its results were taken from."""
        found = {each.batch: each.evaluation for entry in self.entries for each in (*entry.results, *entry.blanks)}
        return dict(sorted(found.items()))

    def differences(self) -> Iterator[str]:
        """The compounds whose figures come out otherwise when they are worked out again from the results."""
        for entry in self.entries:
            kept, now = entry.outcome, conclude(entry, self.choices)
            agree = all(_same(value, now.figures.get(name)) for name, value in kept.figures.items())
            if not agree or (kept.value, kept.may_stay) != (now.value, now.may_stay):
                yield f"{entry.compound} ({entry.key}) was kept as {kept.value}, and works out as {now.value}"


def _same(one: float | None, other: float | None) -> bool:
    return one is other if one is None or other is None else math.isclose(one, other, rel_tol=1e-8, abs_tol=1e-12)


def measured(results: Sequence[Measurement]) -> list[mdl.Measured]:
    """An MDL study counts preparation batches. A run in none counts with its own batch."""
    return [
        mdl.Measured(
            each.value, f"preparation {each.preparation}" if each.preparation else f"batch {each.batch}", each.at.date()
        )
        for each in results
    ]


def conclude(entry: Entry, choices: Choices) -> Outcome:
    if choices.kind == "mdl":
        return _mdl(entry)
    values = entry.values
    spread = control_limits.spread(values)
    figures = {"mean": spread.mean if spread else values[0], "sd": spread.sd if spread else None}
    fewest = control_limits.FEWEST if choices.kind == "limits" else uncertainty.FEWEST
    if len(values) < fewest:
        return Outcome(None, figures, (f"{fewest} recoveries (has {len(values)})",))
    if choices.kind == "limits":
        low, high = (float(fixed(end)) for end in control_limits.recovery_limits(values) or (0, 0))
        return Outcome((low, high), figures) if low < high else Outcome(None, figures, ("recoveries that differ",))
    if choices.of_spike is None:
        return Outcome(None, figures, ("the spike's uncertainty",))
    if (found := uncertainty.estimate(values, choices.of_spike)) is None:
        return Outcome(None, figures, ("a mean recovery above zero",))
    return Outcome(float(significant(found.expanded)), found._asdict())


def _mdl(entry: Entry) -> Outcome:
    in_force = None if isinstance(entry.in_force, tuple) else entry.in_force
    study = mdl.study(measured(entry.results), measured(entry.blanks), in_force)
    figures = {"from_spikes": study.from_spikes, "from_blanks": study.from_blanks, "mdl": study.mdl}
    value = float(significant(study.mdl)) if study.mdl else None
    return Outcome(value, figures, study.lacks, study.blank_rule, study.may_stay)
