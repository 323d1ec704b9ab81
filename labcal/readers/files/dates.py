"""Dates and times as instruments and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta, timezone
from functools import lru_cache
from typing import Literal

Order = Literal["dmy", "mdy"]

# English, German, French, Spanish, Italian, Dutch and Portuguese, without accents, by their first letters.
_MONTH_NAMES = (
    "jan ene gen", "feb fev", "mar mrz mrt maa", "apr avr abr", "may mai mag mei", "jun juin giu",
    "jul juil lug", "aug aou ago", "sep set", "oct okt ott out", "nov", "dec dez dic",
)  # fmt: skip
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_TIME = re.compile(
    r"(?:(?<=\d)t|(?<![\d:.]))\s*(?P<hour>\d{1,2})[:h](?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    r"\s*(?:(?P<half>[ap])\.?\s?m\b\.?)?"
    r"\s*(?:\(?(?P<utc>z\b|utc|gmt)?(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?\)?)"
)
_DOTTED_TIME = re.compile(r"(?<=\d\d )(\d\d?)\.(\d\d)(?:\.(\d\d))?(?= ?[ap]m$|$)")
_ISO = re.compile(r"20\d\d-(?:0[1-9]|1[0-2])-\d\d[T ](?:[01]\d|2[0-3]):\d\d(?::\d\d)?", re.ASCII)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[t _-]?(\d\d)(\d\d)(\d\d)?(z|[+-]\d\d:?\d\d)?)?")
# Halves of the day that stand before the time, and Greek ones. Other words outside ASCII make the text no date.
_HALVES = {"上午": "am", "午前": "am", "오전": "am", "πμ": "am", "下午": "pm", "午後": "pm", "오후": "pm", "μμ": "pm"}
_UNITS = str.maketrans(dict.fromkeys("年月日년월일г", " "))
_FILLER = re.compile(r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|st|nd|rd|th|of|at|de|um|uhr")
_EXCEL_EPOCH = datetime(1899, 12, 30)


@lru_cache(maxsize=4096)
def date_readings(text: str) -> Mapping[Order, datetime]:
    """The moment under each order of day and month that gives a valid one. Empty if the text is no date."""
    try:
        return _readings(text.strip()) if len(text) < 80 else {}
    except (ValueError, OverflowError):
        return {}


def has_time(text: str) -> bool:
    """False for a bare date."""
    return any(moment.time() != datetime.min.time() for moment in date_readings(text).values()) or ":" in text


def _readings(text: str) -> dict[Order, datetime]:
    if _ISO.fullmatch(text):  # for speed
        return dict.fromkeys(("dmy", "mdy"), datetime.fromisoformat(text))
    text = text.lower().replace("π.μ.", "πμ").replace("μ.μ.", "μμ").translate(_UNITS)
    for word, half in _HALVES.items():
        if word in text:
            text = f"{text.replace(word, ' ').strip()} {half}"
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    if re.fullmatch(r"[3-6]\d{4}([.,]\d+)?", text):  # a spreadsheet's date whose cell lost its format
        moment = _EXCEL_EPOCH + timedelta(seconds=round(float(text.replace(",", ".")) * 86400))
        return {"dmy": moment, "mdy": moment}
    if compact := _COMPACT.fullmatch(text):
        form = "{}-{}-{} {}:{}:{}" if compact[4] else "{}-{}-{}"
        text = form.format(*compact.groups("00")) + (compact[7] or "")
    text = _DOTTED_TIME.sub(lambda found: ":".join(found.groups("00")), text)
    clock = _TIME.search(text)
    day = f"{text[: clock.start()]} {text[clock.end() :]}" if clock else text
    found: dict[Order, datetime] = {}
    for order, (year, month, number) in _days(day).items():
        if 1 <= month <= 12:
            found[order] = _at(datetime(year, month, number), clock)
    return found


def _days(text: str) -> dict[Order, tuple[int, int, int]]:
    words = [word for word in re.findall(r"[^\W\d_]+", text) if not _FILLER.fullmatch(word)]
    digits = re.findall(r"[0-9]+", text)
    numbers = [int(part) for part in digits]
    if len(words) == 1 and len(digits) == 2:
        month = _MONTHS.get(words[0][:4]) or _MONTHS.get(words[0][:3], 0)
        day, year = reversed(numbers) if len(digits[0]) == 4 else numbers
        return dict.fromkeys(("dmy", "mdy"), (_year(year), month, day))
    if words or len(digits) != 3:
        return {}
    first, second, third = numbers
    if len(digits[0]) == 4:
        return dict.fromkeys(("dmy", "mdy"), (_year(first), second, third))
    if len(digits[2]) not in (2, 4):
        return {}
    if "." in text and second <= 12:  # wherever dates have dots, the day comes first
        return {"dmy": (_year(third), second, first)}
    return {"dmy": (_year(third), second, first), "mdy": (_year(third), first, second)}


def _year(year: int) -> int:
    if year < 100:
        return year + (2000 if year < 70 else 1900)
    if not 1900 <= year <= 2200:
        raise ValueError(year)
    return year


def _at(day: datetime, clock: re.Match[str] | None) -> datetime:
    if clock is None:
        return day
    hour = int(clock["hour"])
    if clock["half"] and hour <= 12:
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    zone = UTC if clock["utc"] else None
    if clock["sign"]:
        offset = timedelta(hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0))
        zone = timezone(-offset if clock["sign"] == "-" else offset)
    microsecond = int((clock["fraction"] or "")[:6].ljust(6, "0"))
    return day.replace(
        hour=hour, minute=int(clock["minute"]), second=int(clock["second"] or 0), microsecond=microsecond, tzinfo=zone
    )
