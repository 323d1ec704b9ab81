"""Tables and figures as HTML and SVG. Strings are joined, as a template takes ten times as long over 5,000 cells."""

from collections.abc import Callable, Sequence
from html import escape

from django.utils.safestring import SafeString

from labcal.presentation.abbreviations import spelt_out
from labcal.presentation.figure import Dot, Figure, Key, Position, Shape
from labcal.presentation.table import Cell, Column, Ref, Table
from labcal.presentation.text import NOTHING

# Gives the attributes of the link to what a cell or a dot stands for, or "" for no link.
Linker = Callable[[Ref], str]

_LONG, _LONG_HEADING = 40, 30  # characters from which a cell wraps
_MANY_COLUMNS = 15
_SHAPES: dict[Shape, str] = {
    "circle": "m-3.6 0a3.6 3.6 0 1 0 7.2 0a3.6 3.6 0 1 0-7.2 0",
    "ring": "m-3.6 0a3.6 3.6 0 1 0 7.2 0a3.6 3.6 0 1 0-7.2 0",
    "diamond": "m0-4.4 4.4 4.4-4.4 4.4-4.4-4.4z",
    "square": "m-3.3-3.3h6.6v6.6h-6.6z",
    "triangle": "m0-5.2 5 8.6h-10z",
    "cross": "m-4-4 8 8m0-8-8 8",
}


def linked(text: str, ref: Ref | None, linker: Linker | None) -> str:
    link = linker(ref) if linker and ref and text != NOTHING else ""
    return f"<a {link}>{escape(text)}</a>" if link else escape(text)


def explained(text: str) -> SafeString:
    """A heading whose abbreviations explain themselves, on hover and on focus."""
    if not (meanings := escape(spelt_out(text))):
        return SafeString(escape(text))
    return SafeString(f'<abbr tabindex="0" data-tip="{meanings}" aria-description="{meanings}">{escape(text)}</abbr>')


def table_html(table: Table, linker: Linker | None = None, *, caption: bool = True) -> SafeString:
    def draw(cell: Cell, tag: str, numeric: bool) -> str:
        layout = "num " if numeric else "long " * (len(cell.text) > _LONG)
        classes = layout if cell.tone == "plain" else layout + cell.tone
        extra = f' class="{classes.strip()}"' if classes else ""
        if cell.hint:
            extra += f' title="{escape(cell.hint)}"'
        return f"<{tag}{extra}>{linked(cell.marked, cell.ref, linker)}</{tag[:2]}>"

    def heading(column: Column) -> str:
        title, _, detail = column.title.partition("\n")
        text = linked(title, column.ref, linker) if column.ref else explained(title)
        text += f" <small>{escape(detail)}</small>" if detail else ""
        classes = "num " * column.numeric + "long" * (max(len(title), len(detail)) > _LONG_HEADING)
        return f'<th scope="col" class="{classes.strip()}">{text}</th>'

    tags = ['th scope="row"'] + ["td"] * (len(table.columns) - 1)
    numeric = [column.numeric for column in table.columns]
    head = "".join(map(heading, table.columns))
    body = "".join(f"<tr data-step>{''.join(map(draw, row, tags, numeric))}</tr>" for row in table.rows)
    title, dense = escape(table.title), " dense" * (len(table.columns) > _MANY_COLUMNS)
    return SafeString(
        (f"<h2>{title}</h2>" if caption else "")
        + f'<div class="scroll data-table{dense}" tabindex="0" role="group" aria-label="{title}">'
        + f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>"
        + (f'<p class="help">{escape(table.note)}</p>' if table.note else "")
    )


class _Area:
    """The plot area, in the pixels of an SVG."""

    def __init__(self, left: int, top: int, width: int, height: int) -> None:
        self.left, self.top, self.width, self.height = left, top, width, height
        self.box = f'x="{left}" y="{top}" width="{width}" height="{height}"'

    def x(self, at: float) -> float:
        return round(self.left + at * self.width, 1)

    def y(self, at: float) -> float:
        return round(self.top + (1 - at) * self.height, 1)

    def points(self, path: Sequence[Position]) -> str:
        return " ".join(f"{self.x(x)},{self.y(y)}" for x, y in path)

    def clipped(self, figure: Figure) -> str:
        """Bands and lines, in an inner SVG because that clips without needing an id."""
        marks = [f'<polygon class="band {band.tone}" points="{self.points(band.outline)}"/>' for band in figure.bands]
        marks += [
            f'<polyline class="{line.stroke} {line.tone}" points="{self.points(line.path)}"/>' for line in figure.lines
        ]
        return f'<svg {self.box} viewBox="{self.left} {self.top} {self.width} {self.height}">{"".join(marks)}</svg>'

    def dot(self, dot: Dot) -> str:
        return f'<path class="dot {dot.shape} {dot.tone}" d="M{self.x(dot.x)} {self.y(dot.y)}{_SHAPES[dot.shape]}"/>'


def figure_html(figure: Figure, linker: Linker | None = None, width: int = 760, height: int = 320) -> SafeString:
    area = _Area(66, 8, width - 82, height - 48)
    right, bottom = area.x(1), area.y(0)
    parts = []
    for tick in figure.x.ticks:
        parts.append(f'<path class="grid" d="M{area.x(tick.at)} {area.top}V{bottom}"/>')
        parts.append(f'<text x="{area.x(tick.at)}" y="{bottom + 15}" text-anchor="middle">{escape(tick.text)}</text>')
    for tick in figure.y.ticks:
        parts.append(f'<path class="grid" d="M{area.left} {area.y(tick.at)}H{right}"/>')
        parts.append(
            f'<text x="{area.left - 6}" y="{area.y(tick.at) + 4}" text-anchor="end">{escape(tick.text)}</text>'
        )
    parts += [
        f'<rect class="frame" {area.box}/>',
        f'<text x="{area.x(0.5)}" y="{height - 5}" text-anchor="middle">{escape(figure.x.label)}</text>',
        f'<text transform="translate(12 {area.y(0.5)}) rotate(-90)" text-anchor="middle">'
        f"{escape(figure.y.label)}</text>",
        area.clipped(figure),
    ]
    for dot in figure.dots:
        label = escape(dot.label)
        # The wide unseen circle is what the pointer has to hit.
        mark = f'<circle class="reach" cx="{area.x(dot.x)}" cy="{area.y(dot.y)}" r="7"/>{area.dot(dot)}'
        link = linker(dot.ref) if linker and dot.ref else ""
        if link:
            parts.append(f'<a {link} aria-label="{label}" data-tip="{label}">{mark}</a>')
        else:
            parts.append(f'<g role="img" aria-label="{label}" data-tip="{label}">{mark}</g>' if label else mark)
    note = f'<span class="note">{escape(figure.note)}</span>' if figure.note else ""
    return SafeString(
        f'<figure class="plot"><svg viewBox="0 0 {width} {height}" role="group" aria-label="{escape(figure.title)}">'
        f"{''.join(parts)}</svg><figcaption>{''.join(map(_key, figure.legend))}{note}</figcaption></figure>"
    )


def thumbnail_html(figure: Figure) -> SafeString:
    """The marks alone, for a grid in which the text beside each says what it shows."""
    area = _Area(1, 1, 218, 118)
    marks = area.clipped(figure) + "".join(map(area.dot, figure.dots))
    return SafeString(f'<svg class="plot" viewBox="0 0 220 120" aria-hidden="true">{marks}</svg>')


def _key(key: Key) -> str:
    if key.mark == "band":
        mark = f'<polygon class="band {key.tone}" points="0,1 20,1 20,11 0,11"/>'
    elif key.mark in ("solid", "dashed", "dotted"):
        mark = f'<polyline class="{key.mark} {key.tone}" points="0,6 20,6"/>'
    else:
        mark = f'<path class="dot {key.mark} {key.tone}" d="M12 6{_SHAPES[key.mark]}"/>'
    return f'<span><svg width="20" height="12" aria-hidden="true">{mark}</svg> {escape(key.text)}</span>'
