"""What the checks say about a batch."""

from typing import Literal

from msgspec import Struct

Verdict = Literal["accepted", "qualified", "incomplete", "rejected"]
Outcome = Literal["pass", "fail", "not_evaluated"]
Consequence = Literal["reject", "qualify", "advise"]


class Check(Struct, frozen=True, omit_defaults=True, gc=False):
    """One value held against one limit."""

    id: str
    compound: str | None
    run: str | None
    value: float | None
    limit: str  # as a person reads it, such as "≤ 20 %"
    source: str  # the clause
    outcome: Outcome
    consequence: Consequence
    low: float | None = None
    high: float | None = None
    reference: float | None = None  # what the value is relative to: a nominal, a reference response or time
    note: str | None = None  # what the value alone does not say, such as why there is none
    batch: str | None = None  # where the run is from, if it is not one of this batch's own


class Finding(Struct, frozen=True):
    """Failed or unevaluated checks that share a cause."""

    key: str  # the same cause keeps its key from one evaluation to the next
    check: str
    outcome: Outcome
    consequence: Consequence
    title: str
    sentence: str  # all that a reviewer needs to decide on it
    checks: tuple[int, ...] = ()  # places in `Evaluation.checks`
    compounds: tuple[str, ...] = ()
    runs: tuple[str, ...] = ()
    touches: tuple[int, ...] = ()  # places in `Evaluation.results`
    needs_deviation: bool = False  # it stands behind a rejected or incomplete verdict


class Question(Struct, frozen=True):
    """What an integrity screen noticed. It has no bearing on the verdict."""

    key: str
    screen: str
    sentence: str
    compounds: tuple[str, ...] = ()
    runs: tuple[str, ...] = ()


class Rerun(Struct, frozen=True, gc=False):
    """Which of a sample's runs labcal proposes to report for one compound."""

    sample: str
    compound: str
    run: str
    batch: str | None  # of that run, if it is not this one
    dilution: float
    concentration: float | None
    reason: str
