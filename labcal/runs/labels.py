"""Corrections to runs, in the lab's words."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from labcal.engine.batch.sequence import apply_rules
from labcal.engine.method import Method
from labcal.engine.peaks import RUN_TYPE_NAMES, Run, day_or_moment
from labcal.runs.assembly import CORRECTABLE


def shown(value: Any) -> str:
    if value is None or value == "":
        return "none"
    if isinstance(value, datetime):
        return day_or_moment(value)
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def run_differences(method: Method, before: Run, after: Run) -> Iterator[str]:
    """A line for each correction, with the types that the method's run rules give."""
    before, after = apply_rules(method, before), apply_rules(method, after)
    for field, words in CORRECTABLE.items():
        old, new = getattr(before, field), getattr(after, field)
        if old != new:
            if field == "type":
                old, new = RUN_TYPE_NAMES[old], RUN_TYPE_NAMES[new]
            yield f"{after.name}: {words} {shown(old)} → {shown(new)}"


def one_line(text: str) -> str:
    """Summaries keep a line for each thing that changed, so a line break in a name must not start another."""
    return " ".join(text.split())
