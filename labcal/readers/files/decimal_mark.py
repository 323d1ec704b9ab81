"""Which decimal mark a file uses, learnt from its numbers as they are read."""

import math

from labcal.readers.files.numbers import UNCALCULATED, Exact, Mark, quoted, readings
from labcal.readers.options import Question


class ReadAgain(Exception):
    """A late cell showed that the mark is a comma, after earlier ones had been read as if it were a point."""


class Notation:
    """Cells such as 1,234 and 1.234 are read as English until another cell, such as 0,5, settles the matter."""

    def __init__(self, mark: Mark | None = None) -> None:
        self.mark = mark
        self.proof = ""
        self.doubts: dict[str, tuple[str, str]] = {}  # "," or "." -> the first such cell, and its place
        self.whole_responses = False

    def plain(self, text: str, *, small: bool = False) -> str | None:
        """The text as Python would write it, or None if it is no number. A `small` one is never in the thousands."""
        if isinstance(text, Exact):
            return None if text is UNCALCULATED else text.removesuffix("%")
        if text.isascii() and text.isdigit():
            return text
        found = readings(text)
        if len(found) == 2 and found["point"] == found["comma"]:
            return found["point"]
        if len(found) == 2 and small:
            del found["point" if "," in text else "comma"]
        if len(found) == 2:
            if self.mark is None:
                self.doubts.setdefault("," if "," in text else ".", (text, ""))
            return found[self.mark or "point"]
        for mark, plain in found.items():
            if "," in text or "." in text:
                self._settle(mark, text)
            return plain
        return None

    def _settle(self, mark: Mark, text: str) -> None:
        if self.mark is None:
            self.mark, self.proof = mark, text
            if mark == "comma" and self.doubts:
                raise ReadAgain
        elif mark != self.mark:
            other = f"{quoted(self.proof)} has" if self.proof else "other numbers of the file have"
            raise ValueError(f"{quoted(text)} does not fit the decimal {self.mark} that {other}.")

    def locate(self, place: str) -> None:
        """Note where the doubtful cell just read stands."""
        self.doubts = {sign: (text, known or place) for sign, (text, known) in self.doubts.items()}

    def open_question(self, delimiter: str | None) -> tuple[Question, str] | None:
        """What is left to ask once every number has been read, and the place that raises it."""
        if self.mark is not None:
            return None
        # 1.234 is doubtful only with a sign of a European spreadsheet: semicolons, or 850 in the same table.
        continental = delimiter == ";" or (delimiter != "," and self.whole_responses)
        doubt = self.doubts.get(",") or (self.doubts.get(".") if continental else None)
        if doubt is None:
            return None
        text, place = doubt
        found = readings(text)
        question = Question(
            "decimal",
            f"{quoted(text)} could be {found['point']} or {found['comma']}: no other number shows the decimal mark.",
            tuple((mark, f"Decimal {mark}: {text} is {plain}") for mark, plain in found.items()),
        )
        return question, place


def looks_numeric(text: str) -> bool:
    return isinstance(text, Exact) or bool(readings(text))


def finite(plain: str, text: str) -> float:
    value = float(plain)
    if not math.isfinite(value):
        raise ValueError(f"{quoted(text)} is not a finite number.")
    return value
