"""A chart that is already laid out. Positions run from (0, 0) at the bottom left of the plot area to (1, 1)."""

from typing import Literal

from msgspec import Struct

from labcal.presentation.table import Ref
from labcal.presentation.tones import Tone

Position = tuple[float, float]
Shape = Literal["circle", "ring", "diamond", "square", "triangle", "cross"]  # a ring and a cross are not filled
Stroke = Literal["solid", "dashed", "dotted"]


class Tick(Struct, frozen=True):
    at: float
    text: str


class Axis(Struct, frozen=True):
    label: str
    ticks: tuple[Tick, ...]


class Band(Struct, frozen=True):
    """A polygon, filled faintly."""

    outline: tuple[Position, ...]
    tone: Tone = "info"


class Line(Struct, frozen=True):
    path: tuple[Position, ...]
    tone: Tone = "info"
    stroke: Stroke = "solid"


class Dot(Struct, frozen=True):
    x: float
    y: float
    shape: Shape = "circle"
    tone: Tone = "plain"
    label: str = ""  # its values in words
    ref: Ref | None = None


class Key(Struct, frozen=True):
    """An entry of the legend."""

    text: str
    mark: Shape | Stroke | Literal["band"]
    tone: Tone


class Figure(Struct, frozen=True):
    """Draw bands, then lines, then dots. Bands and lines may leave the plot area, so clip them; dots never do."""

    title: str
    x: Axis
    y: Axis
    bands: tuple[Band, ...] = ()
    lines: tuple[Line, ...] = ()
    dots: tuple[Dot, ...] = ()
    legend: tuple[Key, ...] = ()
    note: str = ""
