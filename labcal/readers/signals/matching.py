"""Which run a signal file belongs to, by its names and its time."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from pathlib import PureWindowsPath
from typing import NamedTuple

from labcal.engine.peaks import Run

SAME_INJECTION = timedelta(seconds=90)  # exports drop the seconds, and programs differ on when a run begins
_ENDINGS = re.compile(r"(\.(cdf|nc|mzml|zip|d|raw|wiff2?|lcd|gcd|qgd|dat|dx|run))+$", re.IGNORECASE)


class Match(NamedTuple):
    run: str | None  # the best guess
    doubt: str = ""  # why a person has to confirm it

    @property
    def certain(self) -> bool:
        return self.run is not None and not self.doubt


def stem(name: str) -> str:
    return _ENDINGS.sub("", PureWindowsPath(name).name) or name


def match(name: str, source: str, sample: str, acquired: datetime | None, runs: Sequence[Run]) -> Match:
    """`source` is the vendor's file that it was exported from. Certain only where nothing speaks against it."""
    keys = {_key(name), _key(source)} - {""}
    by_name = [run for run in runs if _key(run.name) in keys]
    by_sample = [run for run in runs if {_key(run.sample or ""), _key(run.name)} & (keys | {_key(sample)}) - {""}]
    by_time = [run for run in runs if _same_time(run.acquired, acquired)]
    for named in (by_name, by_sample):
        if len(both := [run for run in named if run in by_time]) == 1 and (named is by_name or not by_name):
            return Match(both[0].name)
    if len(by_name) == 1:
        run = by_name[0]
        if not (run.acquired and acquired):
            return Match(run.name)
        theirs, ours = (f"{moment:%Y-%m-%d %H:%M}" for moment in (_local(acquired, run), run.acquired))
        when = f"the file was acquired at {theirs}, and the run at {ours}"
        return Match(run.name, f"The names agree, but {when}.")
    if len(by_time) == 1:
        return Match(by_time[0].name, "The times agree, but the names do not.")
    if len(named := by_name or by_sample) == 1:
        return Match(named[0].name, "Only the sample's name agrees.")
    return Match(None, "Several runs have this name." if named else "No run has this name or this time.")


def _key(name: str) -> str:
    return re.sub(r"[\s_-]+", " ", stem(name).casefold()).strip()


def _local(moment: datetime, run: Run) -> datetime:
    return moment.astimezone(run.acquired.tzinfo) if moment.tzinfo and run.acquired and run.acquired.tzinfo else moment


def _same_time(one: datetime | None, other: datetime | None) -> bool:
    """As instants, or on the clock: converters often label the lab's own time as UTC."""
    if not (one and other):
        return False
    on_the_clock = one.replace(tzinfo=None) - other.replace(tzinfo=None)
    apart = [on_the_clock, *([one - other] if one.tzinfo and other.tzinfo else [])]
    return min(map(abs, apart)) <= SAME_INJECTION
