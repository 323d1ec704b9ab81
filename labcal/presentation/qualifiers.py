"""A result as it is reported, with labcal's qualifiers and the reviewer's."""

from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple

from msgspec.structs import replace

from labcal.engine import rounding
from labcal.engine.evaluation import Evaluation
from labcal.engine.method import Method
from labcal.engine.results import Result


class Requalified(NamedTuple):
    """A reviewer's change to the qualifiers of one result."""

    run: str
    compound: str
    result: str  # as labcal reports it, with its unit and without its qualifiers
    calculated: tuple[str, ...]  # labcal's qualifiers
    qualifiers: tuple[str, ...]  # those that are reported in their place
    reason: str
    by: str
    at: datetime

    @property
    def sentence(self) -> str:
        was, now = (" ".join(letters) or "none" for letters in (self.calculated, self.qualifiers))
        return f"labcal's qualifier: {was}. Reviewer's: {now} ({self.by}). Reason: {self.reason}"


class Reported(NamedTuple):
    """All that a page, a PDF or a file says of one result. `Evaluated.reported` gives it."""

    value: str  # rounded, such as "2.00", "< 3.00" or "no curve"
    limit: str  # the LLOQ, rounded; empty where there is none
    unit: str
    qualifiers: tuple[str, ...]  # the reviewer's where they changed any, else labcal's
    calculated: tuple[str, ...]  # labcal's
    change: Requalified | None
    detected: bool
    usable: bool  # it is not rejected, and is a number or a non-detect

    @property
    def text(self) -> str:
        """Such as "2.00 J"."""
        return " ".join((self.value, *self.qualifiers))

    @property
    def with_unit(self) -> str:
        """Such as "2.00 µg/L"."""
        return f"{self.value} {self.unit}".strip() if self.value[0] in "<-0123456789" else self.value


def reported(method: Method, result: Result, unit: str, change: Requalified | None = None) -> Reported:
    """`result` already carries the change, if there is one."""
    return Reported(
        rounding.shown(result, method, qualifiers=False),
        rounding.significant(result.final_limit, method.reporting.significant_figures),
        unit,
        result.qualifiers,
        change.calculated if change else result.qualifiers,
        change,
        detected=detected(method, result),
        usable=usable(method, result),
    )


def detected(method: Method, result: Result) -> bool:
    """Whether the compound is there, with a number or without. A saturated peak has not even a response."""
    if result.final is not None:
        return True
    return bool(result.response or result.status == "above_range") and not rounding.undetected(result, method)


def usable(method: Method, result: Result) -> bool:
    has_answer = result.final is not None or rounding.undetected(result, method)
    return has_answer and method.reporting.letter("R") not in result.qualifiers


def with_changes(method: Method, evaluation: Evaluation, changes: Iterable[Requalified]) -> Evaluation:
    """The evaluation with the reviewer's qualifiers in its results. Its checks and verdict stay labcal's."""
    letters = {(change.run, change.compound): change.qualifiers for change in changes}
    results = (
        _qualified(method, result, letters[key]) if (key := (result.run, result.compound)) in letters else result
        for result in evaluation.results
    )
    return replace(evaluation, results=tuple(results))


def _qualified(method: Method, result: Result, letters: tuple[str, ...]) -> Result:
    result = replace(result, qualifiers=letters)
    if result.final is None or not rounding.undetected(result, method):
        return result
    # A detect that is put down to the blank is reported as not detected, at no lower a limit than what was found.
    return replace(result, final=None, final_limit=max(result.final, result.final_limit or 0))
