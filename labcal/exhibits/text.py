"""Numbers and times as they are written in tables. Reportable results are rounded by the engine, not here."""

import math
from datetime import datetime
from decimal import ROUND_HALF_EVEN, Decimal

NOTHING = "–"


def number(value: float | None, figures: int = 4) -> str:
    """To significant figures, keeping trailing zeros and every digit before the point."""
    if value is None or not math.isfinite(value):
        return NOTHING
    if value == 0:
        return "0"
    if not 1e-5 <= abs(value) < 1e10:
        return f"{value:.{figures - 1}e}"
    exponent = int(f"{value:.{figures - 1}e}".partition("e")[2])
    return fixed(value, max(0, figures - 1 - exponent))


def fixed(value: float | None, decimals: int = 1, *, signed: bool = False) -> str:
    """To decimal places, half to even on the digits that a person sees, and never as -0.0."""
    if value is None or not math.isfinite(value):
        return NOTHING
    if abs(value) >= 1e10:
        return f"{value:.3e}"
    rounded = Decimal(repr(float(value))).quantize(Decimal(1).scaleb(-decimals), ROUND_HALF_EVEN)
    if not rounded:
        return f"{abs(rounded):f}"
    return f"{rounded:+f}" if signed else f"{rounded:f}"


def exact(value: float | None) -> str:
    """A number that somebody typed or exported, such as a level or an area, with no digit added or dropped."""
    return NOTHING if value is None or not math.isfinite(value) else f"{value:.12g}"


def moment(value: datetime | None) -> str:
    return NOTHING if value is None else f"{value:%Y-%m-%d %H:%M} {value.tzname() or ''}".rstrip()
