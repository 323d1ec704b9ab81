"""Typefaces and colours of the reports, and the measuring of text."""

import importlib.util
import re
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path

from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

from labcal.presentation.tones import COLOURS, Tone

REGULAR, BOLD = "DejaVuSans", "DejaVuSans-Bold"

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


@cache
def font(face: str) -> TTFont:
    """DejaVu has Greek and Cyrillic. It is taken from matplotlib's folder without the cost of importing that."""
    spec = importlib.util.find_spec("matplotlib")
    if spec is None or spec.origin is None:
        raise RuntimeError("Reports need the DejaVu fonts that come with matplotlib. Install labcal again.")
    loaded = TTFont(face, str(Path(spec.origin).parent / "mpl-data" / "fonts" / "ttf" / f"{face}.ttf"))
    pdfmetrics.registerFont(loaded)
    return loaded


def printable(face: str, text: str) -> str:
    """A character that the font lacks is spelt out as [U+4E2D], so that two names never print alike."""
    if text.isascii() and text.isprintable():
        return text
    glyphs = font(face).face.charToGlyph
    return "".join(
        " " if char in "\t\r\n" else char if ord(char) in glyphs and char >= " " else f"[U+{ord(char):04X}]"
        for char in unicodedata.normalize("NFC", text)
    )


@lru_cache(maxsize=20_000)
def _width(face: str, text: str) -> float:
    widths = font(face).face.charWidths
    return float(sum(widths.get(ord(char), 0) for char in printable(face, text))) / 1000
