"""Phrases that the engine's messages share."""

import unicodedata
from collections.abc import Iterable

from labcal.engine.errors import InputError
from labcal.engine.peaks import Peak

_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("′‵‘’‛ʹʻʼ´", "'")
    | dict.fromkeys("″“”", "''")
    | dict.fromkeys("−\u00ad⁃", "-")
    | dict.fromkeys("\u200b\u200c\u200d\u2060\ufeff", "")
    | {"α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta"}
)


def listed(names: Iterable[str], most: int = 8) -> str:
    """Names with semicolons between them where a name has a comma of its own, as many compounds do."""
    every = list(names)
    shown = ("; " if any("," in name for name in every) else ", ").join(every[:most])
    return shown if len(every) <= most else f"{shown} and {len(every) - most} more"


def counted(count: int, noun: str) -> str:
    """Such as "no blank", "1 sample" or "21 samples"."""
    return f"{count or 'no'} {noun}{'s' if count > 1 else ''}"


def plain(name: str) -> str:
    """A name without its case and spacing, which exports and people do not keep."""
    return "".join(name.casefold().split())


def spelling(name: str) -> str:
    """A compound's name without its typography: primes, quotes, dashes, Greek letters, superscripts and spacing."""
    if not name.isascii():
        name = unicodedata.normalize("NFKC", name.translate(_TYPOGRAPHY)).translate(_TYPOGRAPHY)
        name = "".join("-" if unicodedata.category(sign) == "Pd" else sign for sign in name)
    return "".join(name.replace("`", "'").replace('"', "''").split())


def source_line(peak: Peak) -> str | None:
    """Where in its file the peak was read."""
    if peak.line is None:
        return None
    return f"sheet “{peak.sheet}”, row {peak.line}" if peak.sheet else f"line {peak.line}"


def run_place(name: str) -> str:
    return f"run “{name}”"


def refusal(peak: Peak, cause: str) -> InputError:
    place = ", ".join(part for part in (source_line(peak), run_place(peak.run)) if part)
    return InputError(cause, file=peak.file, place=place)
