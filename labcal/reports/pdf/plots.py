"""Prints a Figure as vector graphics."""

from collections.abc import Sequence

from labcal.presentation.figure import Figure, Key, Shape
from labcal.presentation.tones import COLOURS
from labcal.reports.pdf.pen import Pen, Point
from labcal.reports.pdf.sheet import Sheet
from labcal.reports.pdf.style import BOLD, MUTED, RULE, SHADE, TINTS, WHITE, Style

TITLE = Style(BOLD, 7)
LABEL = Style(size=6, colour=MUTED)
GUTTER, BELOW_AXIS = 14.0, 19.0
RADIUS = 1.9
CORNERS: dict[Shape, tuple[Point, ...]] = {
    "diamond": ((0, 1.3), (1.3, 0), (0, -1.3), (-1.3, 0)),
    "square": ((-0.9, -0.9), (0.9, -0.9), (0.9, 0.9), (-0.9, 0.9)),
    "triangle": ((-1.1, -0.9), (1.1, -0.9), (0, 1.2)),
}


def draw_figures(sheet: Sheet, figures: Sequence[Figure], height: float, *, across: int = 2) -> None:
    """Figures side by side, each with a plot area `height` points tall."""
    width = (sheet.width - GUTTER * (across - 1)) / across
    for start in range(0, len(figures), across):
        row = figures[start : start + across]
        whole = max(_height(figure, width, height) for figure in row)
        sheet.need(whole)
        with sheet.pen() as pen:
            for place, figure in enumerate(row):
                _draw(pen, figure, sheet.left + place * (width + GUTTER), sheet.y, width, height)
        sheet.y -= whole + 4


def _height(figure: Figure, width: float, height: float) -> float:
    lines = len(_legend_lines(figure.legend, width)) + (len(LABEL.wrap(figure.note, width)) if figure.note else 0)
    return _above(figure) + height + BELOW_AXIS + lines * LABEL.leading


def _above(figure: Figure) -> float:
    return 4 + (TITLE.leading if figure.title else 0)


def _draw(pen: Pen, figure: Figure, x: float, top: float, whole_width: float, height: float) -> None:
    y_label = LABEL.wrap(figure.y.label, height + 8)
    indent = 6 + len(y_label) * LABEL.leading + max((LABEL.width(tick.text) for tick in figure.y.ticks), default=0)
    left, bottom, width = x + indent, top - _above(figure) - height, whole_width - indent - 6

    def place(path: Sequence[Point]) -> list[Point]:
        # A viewer cannot draw coordinates without bound.
        return [(left + width * min(max(a, -20), 20), bottom + height * min(max(b, -20), 20)) for a, b in path]

    pen.text(left, top - TITLE.size, TITLE.shorten(figure.title, width), TITLE)
    with pen.within(left, bottom, width, height):
        for band in figure.bands:
            pen.shape(place(band.outline), TINTS[band.tone])
        for tick in figure.y.ticks:
            pen.line(place([(0, tick.at), (1, tick.at)]), SHADE)
        for line in figure.lines:
            pen.line(place(line.path), COLOURS[line.tone], 0.7, line.stroke)
    _draw_axes(pen, figure, left, bottom, width, height)
    for number, text in enumerate(y_label):
        pen.upright_text(x + LABEL.size + number * LABEL.leading, bottom + height / 2, text, LABEL)
    for dot in figure.dots:
        _draw_mark(pen, left + width * dot.x, bottom + height * dot.y, dot.shape, COLOURS[dot.tone])
    y = bottom - BELOW_AXIS - LABEL.size
    for keys in _legend_lines(figure.legend, whole_width):
        for offset, key in keys:
            _draw_key(pen, x + offset, y, key)
        y -= LABEL.leading
    for text in LABEL.wrap(figure.note, whole_width):
        pen.text(x, y, text, LABEL)
        y -= LABEL.leading


def _draw_axes(pen: Pen, figure: Figure, left: float, bottom: float, width: float, height: float) -> None:
    right, top = left + width, bottom + height
    pen.line([(left, top), (right, top), (right, bottom)], RULE)
    pen.line([(left, top), (left, bottom), (right, bottom)], MUTED, 0.5)
    for tick in figure.y.ticks:
        pen.text(left - 3, bottom + height * tick.at - 2, tick.text, LABEL, "right")
    free_from = -1.0
    for tick in (tick for tick in figure.x.ticks if -0.001 <= tick.at <= 1.001):
        x, half = left + width * tick.at, LABEL.width(tick.text) / 2
        pen.line([(x, bottom), (x, bottom - 2)], MUTED)
        if x - half > free_from:
            pen.text(x, bottom - 8.5, tick.text, LABEL, "centre")
            free_from = x + half + 3
    pen.text(left + width / 2, bottom - 16, LABEL.shorten(figure.x.label, width), LABEL, "centre")


def _draw_mark(pen: Pen, x: float, y: float, shape: Shape, colour: str) -> None:
    if shape == "cross":
        for slope in (RADIUS, -RADIUS):
            pen.line([(x - RADIUS, y - slope), (x + RADIUS, y + slope)], colour, 0.9)
    elif shape in CORNERS:
        pen.shape([(x + RADIUS * a, y + RADIUS * b) for a, b in CORNERS[shape]], colour)
    else:
        pen.circle(x, y, RADIUS, WHITE if shape == "ring" else colour, colour if shape == "ring" else None)


def _legend_lines(legend: Sequence[Key], width: float) -> list[list[tuple[float, Key]]]:
    lines: list[list[tuple[float, Key]]] = []
    used = width
    for key in legend:
        needed = LABEL.width(key.text) + 20
        if used + needed > width:
            lines.append([])
            used = 0
        lines[-1].append((used, key))
        used += needed
    return lines


def _draw_key(pen: Pen, x: float, y: float, key: Key) -> None:
    match key.mark:
        case "band":
            pen.box(x, y - 0.5, 10, 5, TINTS[key.tone])
        case "solid" | "dashed" | "dotted":
            pen.line([(x, y + 2), (x + 10, y + 2)], COLOURS[key.tone], 0.7, key.mark)
        case shape:
            _draw_mark(pen, x + 6, y + 2, shape, COLOURS[key.tone])
    pen.text(x + 12, y, key.text, LABEL)
