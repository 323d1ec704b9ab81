"""Numbers, times and settings as they are written in tables."""

import math
from datetime import datetime

from labcal.engine import rounding
from labcal.engine.models import MODELS
from labcal.engine.results import Curve

NOTHING = "–"

_ORIGINS = {"force": "through zero", "include": "zero as a point"}


def number(value: float | None, figures: int = 4) -> str:
    """To significant figures, but with every digit before the point."""
    if value is None or not math.isfinite(value):
        return NOTHING
    return rounding.fixed(value, 0) if 10**figures <= abs(value) < 1e12 else rounding.significant(value, figures)


def percentage(value: float | None) -> str:
    """An RSD or the like. What float noise leaves of a perfect fit is 0."""
    return number(value and round(value, 9), 3)


def fixed(value: float | None, decimals: int = 1, *, signed: bool = False) -> str:
    if value is None or not math.isfinite(value):
        return NOTHING
    text = rounding.fixed(value, decimals)
    return f"+{text}" if signed and float(text) > 0 else text


def exact(value: float | None) -> str:
    """A number that somebody typed or exported, such as a level or an area, with no digit added or dropped."""
    return NOTHING if value is None or not math.isfinite(value) else f"{value:.12g}"


def interval(ends: tuple[float, float] | None) -> str:
    """To three figures, or as many as show two of its width."""
    if ends is None:
        return NOTHING
    size, width = max(map(abs, ends)), ends[1] - ends[0]
    figures = math.floor(math.log10(size)) - math.floor(math.log10(width)) + 2 if width > 0 else 3
    return " to ".join(number(end, min(max(figures, 3), 8)) for end in ends)


def moment(value: datetime | None) -> str:
    return NOTHING if value is None else f"{value:%Y-%m-%d %H:%M} {value.tzname() or ''}".rstrip()


def with_unit(title: str, unit: str) -> str:
    return f"{title} ({unit})" if unit else title


def fit_name(model: str, origin: str, weighting: str) -> str:
    """Such as "Linear, 1/x², through zero"."""
    weights = "" if weighting == "none" else weighting.replace("2", "²")
    return ", ".join(filter(None, (MODELS[model].label, weights, _ORIGINS.get(origin))))


def equation(curve: Curve) -> str:
    if curve.coefficients is None:
        return NOTHING
    return MODELS[curve.model].equation(curve, lambda value: rounding.significant(value, 6)).replace("+ -", "− ")
