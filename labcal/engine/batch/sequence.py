"""The runs of a batch: their types by the method's rules, their times and their order."""

import math
from collections.abc import Sequence
from datetime import UTC, tzinfo
from fnmatch import fnmatchcase
from itertools import accumulate

from msgspec.structs import replace

from labcal.engine.arrays import LARGEST
from labcal.engine.errors import InputError
from labcal.engine.method import Method
from labcal.engine.peaks import RUN_TYPES, Run
from labcal.engine.phrases import run_place


def apply_rules(method: Method, run: Run) -> Run:
    """The run with the type and level of the first rule that matches its name or its sample's, in any case."""
    if run.relabelled:
        return run
    names = [name.casefold() for name in (run.name, run.sample) if name]
    for rule in method.run:
        pattern = rule.match.casefold()
        if any(name == pattern or fnmatchcase(name, pattern) for name in names):
            return replace(run, type=rule.type or run.type, level=rule.level or run.level)
    return run


def lab_zone(name: str | None, runs: Sequence[Run]) -> tzinfo:
    """The zone of times that carry none: the lab's, else that of the earliest time that has one."""
    if not name:
        zoned = [run.acquired for run in runs if run.acquired and run.acquired.tzinfo]
        return (min(zoned).tzinfo if zoned else None) or UTC
    from zoneinfo import ZoneInfo

    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f"“{name}” is not a known time zone") from None


def seconds(run: Run, zone: tzinfo) -> float:
    """When the run was acquired, in seconds since 1970; NaN if unknown."""
    if run.acquired is None:
        return math.nan
    return (run.acquired if run.acquired.tzinfo else run.acquired.replace(tzinfo=zone)).timestamp()


def in_sequence(method: Method, runs: Sequence[Run], zone: tzinfo) -> list[Run]:
    """The runs, typed and checked, in time order. One without a time stays behind the one listed before it."""
    typed = [_with_parent(apply_rules(method, run)) for run in runs]
    seen: set[str] = set()
    for run in typed:
        place = run_place(run.name)
        if run.name in seen:
            raise InputError("two runs have this name", place=place)
        if run.type not in RUN_TYPES:
            raise InputError(f"“{run.type}” is not a run type", place=place)
        if not 0 < run.dilution < LARGEST:
            raise InputError(f"the dilution must be a usable number above zero, and is {run.dilution:g}", place=place)
        seen.add(run.name)
    times = (seconds(run, zone) for run in typed)
    keys = list(accumulate(times, lambda last, time: last if math.isnan(time) else time, initial=-math.inf))[1:]
    return [typed[place] for place in sorted(range(len(typed)), key=keys.__getitem__)]


def _with_parent(run: Run) -> Run:
    if run.type != "addition" or run.parent:
        return run
    if not run.sample:
        raise InputError("a standard addition needs a parent: the sample it was made from", place=run_place(run.name))
    return replace(run, parent=run.sample)


def addition_parents(runs: Sequence[Run]) -> list[Run]:
    """A stand-in run, to carry the result, for each sample that was injected only as a series of additions."""
    names = {run.name for run in runs}
    parents: dict[str, Run] = {}
    for run in runs:
        if run.type == "addition" and run.parent and run.parent not in names and run.parent not in parents:
            parents[run.parent] = replace(
                run, name=run.parent, sample=run.parent, type="sample", level=None, parent=None
            )
    return list(parents.values())
