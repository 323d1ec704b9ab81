"""Run rules proposed from what a lab calls its QC runs."""

import re
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

from labcal.engine.peaks import Run, RunType

# The first that fits a name decides, so a longer word comes before one that it contains.
_WORDS: tuple[tuple[RunType, str], ...] = (
    ("msd", "LFSMD LFMD MSD"),
    ("ms", "LFSM LFM MS"),
    ("lcsd", "LCSD LFBD BSD"),
    ("lloq", "LLOPR LLOQ"),
    ("lcs", "LCS LFB OPR"),
    ("icv", "ICV SCV QCS second?source"),
    ("ccv", "CCV CCC"),
    ("calibration_blank", "ICB CCB"),
    ("rinse", "rinse solvent"),
    ("blank", "LRB MB blank BLK"),
    ("duplicate", "DUP LD"),
)
_IN_OTHER_WORDS = ("OPR", "DUP", "BSD", "MSD")  # these count only as words of their own, as two letters do
_FROM_THE_FIELD = ("trip", "field", "equip")  # such a blank or duplicate is a client's sample
_VAGUE = ("sample", "qc", "ccv")  # software has few types, and a lab picks one of these for anything else


class Named(NamedTuple):
    match: str
    type: RunType
    runs: tuple[Run, ...]


def by_name(runs: Sequence[Run]) -> Iterator[Named]:
    """A rule for each word whose runs the export gives another type or no level. None touches a standard."""
    standards, free = [run for run in runs if run.type == "calibration"], list(runs)
    guards: set[str] = set()
    for kind, word in ((kind, word) for kind, words in _WORDS for word in words.split()):
        for pattern in dict.fromkeys(each for run in free for each in _patterns(word, run)):
            if any(fits(pattern, run) for run in standards):
                continue
            found, free = [run for run in free if fits(pattern, run)], [run for run in free if not fits(pattern, run)]
            its_guards = [f"*{each}*{word}*" for each in _FROM_THE_FIELD if word in ("blank", "BLK", "DUP", "rinse")]
            own = tuple(run for run in found if not any(fits(guard, run) for guard in its_guards))
            if any(run.type in _VAGUE and (run.type != kind or not run.level) for run in own):
                for guard in (each for each in its_guards if each not in guards):
                    yield Named(guard, "sample", tuple(run for run in found if fits(guard, run)))
                guards.update(its_guards)
                yield Named(pattern, kind, own)


def fits(pattern: str, run: Run) -> bool:
    return any(fnmatchcase(name.casefold(), pattern.casefold()) for name in (run.name, run.sample) if name)


def _patterns(word: str, run: Run) -> Iterator[str]:
    for name in filter(None, (run.sample, run.name)):
        if len(word) > 2 and word not in _IN_OTHER_WORDS:
            if fnmatchcase(name.casefold(), f"*{word.casefold()}*"):
                yield f"*{word}*"
            continue
        # GC-MS and MS/MS are instruments, and no spikes.
        found = re.search(rf"(?<![a-z])(?<![GL]C[-/_ ])(?<!ICP[-/_ ])(?<!MS[-/]){word}(?![a-z]|[-/]MS)", name, re.I)
        if found:
            yield f"{'*[!a-z]' * (found.start() > 0)}{word}{'[!a-z]*' * (found.end() < len(name))}"
