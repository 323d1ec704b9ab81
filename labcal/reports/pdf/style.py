"""Styles and colours of the reports, and the measuring of text."""

import re
from dataclasses import dataclass
from functools import lru_cache

from labcal.presentation.tones import COLOURS, Tone
from labcal.reports.pdf.fonts import BOLD as BOLD
from labcal.reports.pdf.fonts import REGULAR as REGULAR
from labcal.reports.pdf.fonts import pieces

INK, MUTED, ACCENT = COLOURS["plain"], COLOURS["muted"], COLOURS["info"]
RULE, SHADE, WHITE = "#cfd5dc", "#eef1f5", "#ffffff"
TINTS: dict[Tone, str] = {
    "plain": SHADE,
    "pass": "#e6f4ea",
    "warn": "#fff3d6",
    "fail": "#fde8e6",
    "info": "#dfeaf5",
    "muted": SHADE,
}

# After a space, or after a hyphen inside a chemical's name. Dates, the names of runs, and "≤ 20 %" stay whole.
_BREAK_AFTER = re.compile(r"(?<= )(?<![≤≥±<>▲✕●] )(?!%)|(?<=\w-)(?=[a-z]{4})")
_JOINTS = re.compile(r"(?<=[_\\/)])")  # where a file's name is broken if it must be


@dataclass(frozen=True)
class Style:
    """How a piece of text is set. Sizes are in points."""

    face: str = REGULAR
    size: float = 8
    colour: str = INK

    @property
    def leading(self) -> float:
        return self.size * 1.32

    def width(self, text: str) -> float:
        return _width(self.face, text) * self.size

    def wrap(self, text: str, width: float) -> list[str]:
        """The lines of `text` at this width. A word that is too long is broken, and nothing is dropped."""
        if "\n" not in text and self.width(text) <= width:
            return [text]
        lines = []
        for paragraph in text.splitlines():
            line, used = "", 0.0
            for word in _BREAK_AFTER.split(paragraph):
                for piece in self._pieces(word, width):
                    if line and used + self.width(piece.rstrip()) > width:
                        lines.append(line.rstrip())
                        line, used = "", 0.0
                    line += piece
                    used += self.width(piece)
            lines.append(line.rstrip())
        return lines

    def _pieces(self, word: str, width: float) -> list[str]:
        if self.width(word.rstrip()) <= width:
            return [word]
        parts = filter(None, _JOINTS.split(word))
        return [piece for part in parts for piece in (part if self.width(part.rstrip()) > width else [part])]

    def shorten(self, text: str, width: float) -> str:
        """One line, for places that only repeat what is printed in full elsewhere."""
        lines = self.wrap(text, width)
        return lines[0] if len(lines) == 1 else self.wrap(text, width - self.width("…"))[0] + "…"

    def longest_word(self, text: str) -> float:
        return max(self.width(word.strip()) for line in text.split("\n") for word in _BREAK_AFTER.split(line))


BODY = Style()
SMALL = Style(size=7, colour=MUTED)
CELL = Style(size=7)


@lru_cache(maxsize=20_000)
def _width(face: str, text: str) -> float:
    return (
        float(sum(each.face.charWidths.get(ord(char), 0) for each, part in pieces(face, text) for char in part)) / 1000
    )
