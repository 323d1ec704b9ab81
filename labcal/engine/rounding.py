"""Numbers as they are shown. Nothing else in labcal rounds."""

from collections.abc import Iterable
from decimal import ROUND_HALF_EVEN, Context, Decimal
from typing import TYPE_CHECKING

from labcal.engine.arrays import NOISE
from labcal.engine.checks.registry import CHECKS
from labcal.engine.findings import Check
from labcal.engine.results import Result, Status

if TYPE_CHECKING:
    from labcal.engine.method import Method

NO_NUMBER: dict[Status, str] = {
    "not_detected": "ND",
    "no_solution": "n.a.",
    "no_internal_standard": "no IS",
    "no_curve": "no curve",
    "withheld": "withheld",
    "above_range": "over range",
    "unmatched": "name unknown",
    "no_bracket": "no bracket",
}
_WIDE = Context(prec=700, rounding=ROUND_HALF_EVEN)  # room for any two floats


def _decimal(value: float) -> Decimal:
    # 2.675 is stored as 2.67499…, and 0.35 · 7 comes out as 2.4499…: both are ties to the person who checks them.
    return Decimal(f"{value:.14g}")


def _to_place(number: Decimal, place: int) -> Decimal:
    return number.quantize(Decimal(1).scaleb(place), context=_WIDE)


def _to_figures(number: Decimal, figures: int) -> Decimal:
    rounded = _to_place(number, number.adjusted() - figures + 1)
    return _to_place(rounded, rounded.adjusted() - figures + 1)  # 9.996 has become 10.00, a figure too many


def _text(number: Decimal) -> str:
    if not number:
        return f"{abs(number):f}"
    return f"{number:f}" if -7 < number.adjusted() < 12 else f"{number:e}"


def significant(value: float | None, figures: int = 3) -> str:
    """Half to even, keeping zeros that count: 2 is "2.00" and 12345 is "12300". None is empty."""
    if value is None:
        return ""
    return _text(_to_figures(_decimal(value), figures)) if value else "0"


def fixed(value: float | None, decimals: int = 1) -> str:
    """Half to even, to a number of decimal places."""
    return "" if value is None else _text(_to_place(_decimal(value), -decimals))


def with_uncertainty(value: float, uncertainty: float | None, figures: int = 1) -> str:
    """The value to the last place of its rounded uncertainty: 4.372 and 0.0968 give "4.4 ± 0.1"."""
    if not uncertainty:
        return significant(value)
    spread = _to_figures(_decimal(abs(uncertainty)), figures)
    return f"{_text(_to_place(_decimal(value), spread.adjusted() - figures + 1))} ± {_text(spread)}"


def against(value: float, low: float | None, high: float | None, figures: int = 3) -> str:
    """With as many more figures as it takes to show which side of its limits the value is on."""
    if not value:
        return "0"
    return _on_its_side(value, low, high, (_to_figures(_decimal(value), count) for count in range(figures, 15)))


def _on_its_side(value: float, low: float | None, high: float | None, roundings: Iterable[Decimal]) -> str:
    number = _decimal(value)
    # What a check takes to be on its limit is shown on it.
    ends = [_decimal(end) for end in (low, high) if end is not None and abs(value - end) > NOISE * abs(end)]
    faithful = (each for each in roundings if all(each.compare(end) == number.compare(end) for end in ends))
    return _text(next(faithful, number))


def check_value(check: Check, *, unit: bool = True) -> str:
    """A check's value, such as "+20.04 %"; empty where it has none."""
    if check.value is None:
        return ""
    kind = CHECKS.get(check.id)
    if kind and kind.unit_by_limit:
        exact = check.value == round(check.value)
        text = f"{check.value:g}" if exact else against(check.value, check.low, check.high)
        return f"{text} {check.limit.split()[-1]}" if unit else text
    if kind and kind.decimals == 0:
        return f"{check.value:g}"
    if abs(check.value) < NOISE and check.outcome == "pass":
        text = "0"
    elif kind and (kind.decimals or (kind.unit and abs(check.value) < 1)):
        places = range(kind.decimals or 2, 15)
        text = _on_its_side(check.value, check.low, check.high, (_to_place(_decimal(check.value), -n) for n in places))
    else:
        text = against(check.value, check.low, check.high)
    if kind and kind.signed and float(text) > 0:
        text = f"+{text}"
    return f"{text} {kind.unit}" if unit and kind and kind.unit else text


def undetected(result: Result, method: "Method") -> bool:
    """Whether it is a non-detect. Under the graded scheme a rejected one has R in place of its U."""
    reporting = method.reporting
    if reporting.scheme == "graded" and result.final is None and reporting.letter("R") in result.qualifiers:
        return result.status == "not_detected" or None not in (result.concentration, result.final_limit)
    return _has_u(result, method)


def _has_u(result: Result, method: "Method") -> bool:
    return any(method.reporting.letter(usual) in result.qualifiers for usual in ("U", "UJ"))


def shown(result: Result, method: "Method", *, qualifiers: bool = True) -> str:
    """A result as it is reported: "2.00 J", "130 E", or "< 3.00 U" where it was not detected."""
    reporting = method.reporting
    if result.final is not None:
        text = significant(result.final, reporting.significant_figures)
    elif not undetected(result, method):
        text = NO_NUMBER.get(result.status, "n.a.")
    elif result.final_limit is None or not _has_u(result, method):
        text = "ND"
    else:
        text = f"< {significant(result.final_limit, reporting.significant_figures)}"
    return " ".join((text, *result.qualifiers)) if qualifiers else text
