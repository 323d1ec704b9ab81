"""What the two kinds of deliverable share: rows of text, the lab's codes, and the naming of what is missing."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime
from typing import NamedTuple

from labcal.engine.phrases import listed

DATE_FORMATS = {"iso": "%Y-%m-%d", "mdy": "%m/%d/%Y", "dmy": "%d/%m/%Y", "dotted": "%d.%m.%Y"}


class Grid(NamedTuple):
    """One file, or one sheet."""

    name: str
    headings: list[str]
    rows: list[list[str]]


class Codes:
    """The lab's replacements, by field and by labcal's value. That of the empty value fills a field that is empty."""

    def __init__(self, codes: Mapping[str, Mapping[str, str]]) -> None:
        self.codes = {field: {old.casefold(): new for old, new in pairs.items()} for field, pairs in codes.items()}

    def of(self, field: str, value: str, *others: str) -> str:
        """`others` are further names that the value goes by, such as a compound's for its CAS number."""
        pairs = self.codes.get(field, {})
        return next((pairs[name.casefold()] for name in (*others, value) if name.casefold() in pairs), value)

    def letters(self, field: str, qualifiers: tuple[str, ...]) -> list[str]:
        return list(filter(None, (self.of(field, letter) for letter in qualifiers)))


class Faults:
    """What a check finds, with the places of each kind together."""

    def __init__(self) -> None:
        self._places: dict[str, dict[str, None]] = defaultdict(dict)

    def add(self, sentence: str, place: str) -> None:
        """`sentence` has {} where the places go."""
        self._places[sentence][place] = None

    def sentences(self) -> list[str]:
        return [sentence.replace("{}", listed(places, 20)) for sentence, places in self._places.items()]


NO_CAS = "No CAS number for {}. Add it to the method, or give a code for the compound in the layout."
NO_NUMBER = "No number, and no rejection, for {}. Rerun it, or have the reviewer qualify it as rejected."


def written_time(text: str, dates: str, *, with_clock: bool = False) -> str:
    """A day alone stays one, unless the format demands a time."""
    if not text:
        return ""
    clock = " %H:%M" if with_clock or " " in text else ""
    return datetime.fromisoformat(text).strftime(DATE_FORMATS[dates] + clock)
