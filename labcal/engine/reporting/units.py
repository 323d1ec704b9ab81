"""Just enough about units to carry a concentration in an extract back to its sample."""

from typing import NamedTuple

_PREFIXES = {"k": 3, "": 0, "d": -1, "m": -3, "µ": -6, "μ": -6, "u": -6, "mc": -6, "n": -9, "p": -12, "f": -15}
_BASES = {"g": "mass", "l": "volume", "mol": "moles"}
_SIMPLE = {prefix + base: (kind, power) for prefix, power in _PREFIXES.items() for base, kind in _BASES.items()}
_SIMPLE |= {"m3": ("volume", 3), "m³": ("volume", 3)}
_MOLAR = {"M": "mol/L", "mM": "mmol/L", "µM": "µmol/L", "μM": "µmol/L", "uM": "µmol/L", "nM": "nmol/L", "pM": "pmol/L"}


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
