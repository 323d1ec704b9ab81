"""A total, such as xylenes, whose parts are reported from different runs or with a reviewer's qualifiers."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from labcal.engine.method import Method
from labcal.engine.reporting.qualifiers import QUALIFIERS
from labcal.engine.results import Result, Status
from labcal.engine.rounding import undetected


class Term(NamedTuple):
    method: Method
    result: Result
    unit: str

    def usual_letters(self, letters: Collection[str]) -> set[str]:
        """Of letters as this method writes them. Its own letter for one hides another's usual letter."""
        usual = {each: each for each in QUALIFIERS} | {
            own: each for each, own in self.method.reporting.qualifiers.items()
        }
        return {usual[letter] for letter in letters if letter in usual}


def summed(whole: Term, parts: Sequence[Term], share: float, added: Collection[str]) -> Result:
    """What takes the place of `whole`. A non-detect counts as `share` of its limit, and passes on only an R."""
    letters = whole.usual_letters(added).union(*(part.usual_letters(part.result.qualifiers) for part in parts))
    limits = [part.result.final_limit for part in parts]
    limit = None if None in limits else sum(filter(None, limits))
    found = [part.result.final for part in parts if part.result.final is not None]
    absent = [part.result for part in parts if part.result.final is None and undetected(part.result, part.method)]
    value = None
    if len(found) + len(absent) < len(parts) or any(part.unit != whole.unit for part in parts):
        letters, limit = letters & {"E", "R"}, None
    elif not found:
        letters -= {"U"} if "UJ" in letters else set()
    elif whole.usual_letters(added) & {"U", "UJ"}:  # the reviewer put the total down to the blank
        letters, limit = letters & {"U", "UJ", "R"}, max(sum(found), limit or 0)
    else:
        value = sum(found) + share * sum(result.final_limit or 0 for result in absent)
        if "J" in letters or letters >= {"J+", "J-"}:
            letters = letters - {"J+", "J-"} | {"J"}
        letters -= {"U", "UJ"}
    absent_whole = value is None and (bool(letters & {"U", "UJ"}) or len(absent) == len(parts))
    if "R" in letters and whole.method.reporting.scheme == "graded":
        letters -= {"U", "UJ", "J", "J+", "J-"}
    spelt = tuple(whole.method.reporting.letter(usual) for usual in QUALIFIERS if usual in letters)
    status: Status = "ok" if value is not None else "not_detected" if absent_whole else "no_solution"
    return replace(whole.result, status=status, response=None, qualifiers=spelt, final=value, final_limit=limit)
