"""A step of a calculation, and the ways to write one."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

Number = float | None
FIGURES = 8  # enough that the next step, done from the printed figures, agrees far beyond what is reported
SYMBOL = re.compile("[A-Za-zŷȳ][A-Za-z0-9_\u0300-\u036f]*")


class Step(NamedTuple):
    label: str
    formula: str  # in symbols; empty for a value that is simply given
    numbers: str  # the formula's right-hand side with this record's numbers
    value: str
    note: str = ""


def exists(value: Number) -> bool:
    return value is not None and math.isfinite(value)


def figure(value: Number, figures: int = FIGURES) -> str:
    if value is None or not math.isfinite(value):
        return "none"
    whole = math.floor(math.log10(abs(value))) + 1 if 1 <= abs(value) < 1e15 else 0
    return f"{value + 0.0:.{max(figures, whole)}g}".replace("-", "−")


def term(value: Number) -> str:
    """A figure that can stand inside a formula."""
    text = figure(value, 10)
    return f"({text})" if "−" in text or "+" in text else text


def given(label: str, value: Number, unit: str = "", note: str = "", symbol: str = "") -> Step:
    return Step(label, symbol, "", f"{figure(value, 12)} {unit}".rstrip() if exists(value) else "none", note)


def said(label: str, value: str, note: str = "") -> Step:
    return Step(label, "", "", value, note)


def worked(label: str, formula: str, value: Number, unit: str = "", note: str = "", /, **symbols: Number) -> Step:
    """The numbers are put into the formula's own text, so the two cannot drift apart."""
    return written(label, formula, filled(formula.split(" = ", 1)[-1], **symbols), value, unit, note)


def written(label: str, formula: str, numbers: str, value: Number, unit: str = "", note: str = "") -> Step:
    if not exists(value):
        return Step(label, formula, "", "none", note)
    return Step(label, formula, numbers, f"{figure(value)} {unit}".rstrip(), note)


def filled(expression: str, /, **symbols: Number) -> str:
    return SYMBOL.sub(lambda found: term(symbols[found[0]]) if found[0] in symbols else found[0], expression)


def added(values: Iterable[Number]) -> str:
    return " + ".join(map(term, values))


def averaged(label: str, symbol: str, values: list[float], unit: str = "", note: str = "") -> Step:
    if len(values) < 2:
        return given(label, values[0] if values else None, unit, note, symbol)
    numbers = f"({added(values)}) / {len(values)}"
    return written(label, f"{symbol} = Σ / n", numbers, math.fsum(values) / len(values), unit, note)


def scattered(label: str, symbol: str, centre: str, values: Sequence[float], mean: float, sd: float) -> Step:
    squares = " + ".join(f"({term(value)} − {term(mean)})²" for value in values)
    return written(label, f"sd = √(Σ ({symbol} − {centre})² / (n − 1))", f"√(({squares}) / {len(values) - 1})", sd)
