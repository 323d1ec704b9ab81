"""Just enough about units to convert a concentration, and to carry it from an extract back to its sample."""

import re
from typing import NamedTuple

_PREFIXES = {"k": 3, "": 0, "d": -1, "m": -3, "µ": -6, "μ": -6, "u": -6, "mc": -6, "n": -9, "p": -12, "f": -15}
_BASES = {"g": "mass", "l": "volume", "mol": "moles"}
_SIMPLE = {prefix + base: (kind, power) for prefix, power in _PREFIXES.items() for base, kind in _BASES.items()}
_SIMPLE |= {"m3": ("volume", 3), "m³": ("volume", 3)}
_MOLAR = {"M": "mol/L", "mM": "mmol/L", "µM": "µmol/L", "μM": "µmol/L", "uM": "µmol/L", "nM": "nmol/L", "pM": "pmol/L"}
# They convert among themselves only. ppt is left out, as some mean a thousand by it and others a trillion.
_SHARES = {"%": -2, "ppm": -6, "ppb": -9}


class Unit(NamedTuple):
    of: str
    per: str | None
    power: int  # of ten, against grams, litres and moles


def parse(text: str) -> Unit | None:
    """None for a unit that cannot be converted. That includes ppm and ppb, which may be by mass or by volume."""
    parts = [_SIMPLE.get(part.strip().lower()) for part in _MOLAR.get(text.strip(), text).split("/")]
    match parts:
        case [(kind, power)]:
            return Unit(kind, None, power)
        case [(kind, power), (per, below)]:
            return Unit(kind, per, power - below)
    return None


def ratio(source: Unit | None, target: Unit | None) -> float | None:
    """What a number in `source` is multiplied by to be in `target`, if they measure the same thing."""
    if source is None or target is None or source[:2] != target[:2]:
        return None
    return float(10.0 ** (source.power - target.power))


def factor(source: str, target: str) -> float | None:
    """As `ratio`, for units as they are written. What follows the unit, as in "mg/L as N", has to be the same."""
    (ours, our_rest), (theirs, their_rest) = (_split(text) for text in (source, target))
    if our_rest != their_rest:
        return None
    if (found := ratio(parse(ours), parse(theirs))) is not None:
        return found
    ours, theirs = (text.casefold().replace("μ", "u") for text in (ours, theirs))
    if ours in _SHARES and theirs in _SHARES:
        return float(10.0 ** (_SHARES[ours] - _SHARES[theirs]))
    return 1.0 if ours == theirs else None


def _split(text: str) -> tuple[str, str]:
    text = re.sub(r"\s*[ ·.*]\s*([^\W\d]+)(?:-1|⁻¹)", r"/\1", text.strip().strip("[]()"))  # mg L-1
    unit, _, rest = re.sub(r"\s*/\s*", "/", text).partition(" ")
    return unit, "".join(rest.casefold().split())


def times(value: float | None, factor: float) -> float | None:
    """The value in the other unit, without the float noise that would make 300 · 0.001 differ from a level of 0.3."""
    return None if value is None else float(f"{value * factor:.15g}")
