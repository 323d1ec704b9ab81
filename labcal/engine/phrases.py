"""Phrases that the engine's messages share."""

from collections.abc import Iterable

from labcal.engine.errors import InputError
from labcal.engine.peaks import Peak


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
