"""Numbers as people and instruments write them."""

import math
import re
from functools import lru_cache
from typing import Literal

from labcal.engine.errors import InputError

Mark = Literal["point", "comma"]

_FULL_WIDTH = {chr(ord(sign) + 0xFEE0): sign for sign in "0123456789.,+-eE"}
_TIDY = str.maketrans(_FULL_WIDTH | {"−": "-", "–": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})
_SIGNS: dict[Mark, tuple[str, str]] = {"point": (r"\.", ","), "comma": (",", r"\.")}  # of decimals, of thousands
_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?(?:(?:[1-9]\d{{0,2}}([{group} '])\d{{3}}(?:\1\d{{3}})*|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}|\d+)"
        rf"(?:{decimal}\d*)?|{decimal}\d+)(?:[eE][+-]?\d{{1,4}})?",
        re.ASCII,
    )
    for mark, (decimal, group) in _SIGNS.items()
}
_TO_PLAIN: dict[Mark, dict[int, int | None]] = {
    "point": str.maketrans("", "", ", '"),
    "comma": str.maketrans(",", ".", ". '"),
}


class Exact(str):
    """The text of a workbook's numeric cell, whose decimal point says nothing about the cells that hold text."""

    __slots__ = ()


class Percent(Exact):
    """A cell in a percent format, as it is shown: 25% where 0.25 is stored."""

    __slots__ = ()


UNCALCULATED = Exact("#NO RESULT!")  # the text of a formula that has no stored value


def readings(text: str) -> dict[Mark, str]:
    """The text as Python would write it, under each decimal mark that it can be read with."""
    text = text.translate(_TIDY).strip()
    found = {mark: text.translate(_TO_PLAIN[mark]) for mark, form in _SPELLINGS.items() if form.fullmatch(text)}
    if "e" in text.lower() and len(found) == 2:  # nobody groups the thousands of 1,234E+05
        found.pop("point" if "," in text else "comma")
    return found


def parse_number(text: str) -> float:
    """A number typed by a person: 0.5, 0,5, 1 234,5, 1,234.5 or 5e-3. A lone point is a decimal point.

    `1,234` is refused, because it has two meanings.
    """
    found = readings(text)
    if not found:
        raise InputError(f"{quoted(text.strip())} is not a number.")
    if len(found) == 2 and "," in text:
        raise InputError(
            f"{quoted(text.strip())} could be {found['comma']} or {found['point']}. Write it as one of these."
        )
    value = float(found.get("point") or found["comma"])
    if not math.isfinite(value):
        raise InputError(f"{quoted(text.strip())} is not a finite number.")
    return value


def last_digit(plain: str) -> float:
    """One unit of the last digit printed: 0.01 for 5.27, and 0.1 for 6.53e+001."""
    mantissa, _, exponent = plain.lower().partition("e")
    return power_of_ten(int(exponent or 0) - len(mantissa.partition(".")[2]))


@lru_cache(maxsize=1024)
def power_of_ten(power: int) -> float:
    """The float nearest to it, which `10.0 ** power` is not always."""
    return float(f"1e{max(-300, min(power, 300))}")


def shortest_within(value: float, tolerance: float) -> float:
    """The number with the fewest digits that lies within `tolerance` of `value`: 2000 for 1999.994 ± 0.02."""
    for digits in range(17):
        short = float(f"{value:.{digits}e}")
        if abs(short - value) <= tolerance:
            return short
    return value


def quoted(text: str) -> str:
    """A user's text for a message: on one line, and of a length that can be read."""
    text = "".join(character if character.isprintable() else " " for character in text[:81])
    return f"'{text}'" if len(text) <= 80 else f"'{text[:77]}…'"
