"""The reports' fonts. A character is set in the first of them that has it."""

import io
import logging
import os
import unicodedata
from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import groupby
from pathlib import Path

import pymupdf_fonts
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFError, TTFont

REGULAR, BOLD = "NotoSans", "NotoSans-Bold"
# Noto Sans has Latin, Greek and Cyrillic. The other two bring the signs.
_SHIPPED = {REGULAR: ("notos", "figo", "cascadia"), BOLD: ("notosbo", "figbo", "cascadiab")}
_STAND_INS = str.maketrans({"\t": " ", "\r": " ", "\n": " ", "✕": "×"})

# Fonts with Chinese, Japanese or Korean, as systems name them. reportlab embeds only TrueType outlines.
_INSTALLED = (
    "wqy-zenhei.ttc", "wqy-microhei.ttc", "DroidSansFallbackFull.ttf", "ipag.ttf", "NanumGothic.ttf",
    "msyh.ttc", "msgothic.ttc", "malgun.ttf", "simsun.ttc", "Arial Unicode.ttf",
)  # fmt: skip
_FOLDERS = ("/usr/share/fonts", "/usr/local/share/fonts", "/Library/Fonts", "/System/Library/Fonts", "C:/Windows/Fonts")


def font(face: str) -> TTFont:
    return _shipped(_SHIPPED[face][0])


@lru_cache(maxsize=20_000)
def pieces(face: str, text: str) -> tuple[tuple[TTFont, str], ...]:
    """The text in stretches of one font. What none has is spelt as [U+4E2D], so that two names never print alike."""
    if text.isascii() and text.isprintable():
        return ((font(face), text),)
    letters = (_letter(face, char) for char in unicodedata.normalize("NFC", text).translate(_STAND_INS))
    return tuple((each, "".join(char for _, char in same)) for each, same in groupby(letters, key=lambda pair: pair[0]))


def _letter(face: str, char: str) -> tuple[TTFont, str]:
    found = next((each for each in _fonts(face) if ord(char) in each.face.charToGlyph), None) if char >= " " else None
    return (found, char) if found else (font(face), f"[U+{ord(char):04X}]")


def _fonts(face: str) -> Iterator[TTFont]:
    """Each is loaded only when those before it lack a character."""
    yield from map(_shipped, _SHIPPED[face])
    yield from filter(None, map(_from_file, _files()))


@cache
def _shipped(name: str) -> TTFont:
    loaded = TTFont(name, io.BytesIO(pymupdf_fonts.myfont(name)))
    pdfmetrics.registerFont(loaded)
    return loaded


@cache
def _files() -> list[Path]:
    named = [Path(path) for path in os.environ.get("LABCAL_PDF_FONTS", "").split(os.pathsep) if path]
    found = {path.name: path for folder in _FOLDERS for path in Path(folder).rglob("*.tt[fc]")}
    return [*named, *(found[name] for name in _INSTALLED if name in found)]


@cache
def _from_file(path: Path) -> TTFont | None:
    try:
        loaded = TTFont(path.stem, str(path))
    except (OSError, TTFError) as error:
        logging.getLogger(__name__).warning("The font %s cannot be used in reports: %s", path, error)
        return None
    pdfmetrics.registerFont(loaded)
    return loaded
