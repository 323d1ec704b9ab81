"""Draws text and shapes on a reportlab canvas.

Nothing here reads markup, so `<LLOQ>` and `R&D` print as typed. The operators are written directly because the
canvas's own text object costs several times as much for each cell of a long table.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Literal

from reportlab.pdfgen.canvas import Canvas

from labcal.presentation.figure import Stroke
from labcal.reports.pdf.fonts import pieces
from labcal.reports.pdf.style import Style

Align = Literal["left", "right", "centre"]
Point = tuple[float, float]
DASHES: dict[Stroke, str] = {"solid": "", "dashed": "3 2", "dotted": "0.8 1.6"}


class Pen:
    """Collects operators, and hands them to the canvas at the end of a `with` block."""

    def __init__(self, canvas: Canvas) -> None:
        self.canvas = canvas
        self.operators: list[str] = []
        self.encoded: dict[tuple[str, float, str], str] = {}

    def __enter__(self) -> "Pen":
        return self

    def __exit__(self, *_: object) -> None:
        self.canvas.addLiteral("\n".join(["q", *self.operators, "Q"]))

    def text(self, x: float, y: float, text: str, style: Style, align: Align = "left") -> None:
        if not text:
            return
        if align != "left":
            x -= style.width(text) / (1 if align == "right" else 2)
        self.operators.append(f"BT {_rgb(style.colour)} rg {x:.1f} {y:.1f} Td {self._encode(text, style)} ET")

    def upright_text(self, x: float, y: float, text: str, style: Style) -> None:
        """Text that reads from the bottom up, centred on y."""
        self.operators.append(f"q 0 1 -1 0 {x:.1f} {y:.1f} cm")
        self.text(0, 0, text, style, "centre")
        self.operators.append("Q")

    def box(self, x: float, y: float, width: float, height: float, colour: str) -> None:
        self.operators.append(f"{_rgb(colour)} rg {x:.1f} {y:.1f} {width:.1f} {height:.1f} re f")

    def line(self, points: Iterable[Point], colour: str, width: float = 0.4, stroke: Stroke = "solid") -> None:
        self.operators.append(f"{_rgb(colour)} RG {width} w [{DASHES[stroke]}] 0 d {_path(points)} S")

    @contextmanager
    def within(self, x: float, y: float, width: float, height: float) -> Iterator[None]:
        """Cuts off what is drawn outside this box."""
        self.operators.append(f"q {x:.1f} {y:.1f} {width:.1f} {height:.1f} re W n")
        yield
        self.operators.append("Q")

    def shape(self, points: Iterable[Point], fill: str, outline: str | None = None) -> None:
        self._paint(_path(points), fill, outline)

    def circle(self, x: float, y: float, radius: float, fill: str, outline: str | None = None) -> None:
        r, k = radius, radius * 0.5523  # the control points that make four Bézier curves a circle
        self.operators.append(f"q 1 0 0 1 {x:.2f} {y:.2f} cm")
        self._paint(_circle(r, k), fill, outline)
        self.operators.append("Q")

    def _paint(self, path: str, fill: str, outline: str | None) -> None:
        ending = f"{_rgb(outline)} RG 0.6 w [] 0 d {path} b" if outline else f"{path} f"
        self.operators.append(f"{_rgb(fill)} rg {ending}")

    def _encode(self, text: str, style: Style) -> str:
        key = (style.face, style.size, text)
        if key not in self.encoded:
            document = self.canvas._doc  # type: ignore[attr-defined]
            self.encoded[key] = " ".join(
                f"{typeface.getSubsetInternalName(subset, document)} {style.size} Tf <{codes.hex()}> Tj"
                for typeface, part in pieces(style.face, text)
                for subset, codes in typeface.splitString(part, document)
            )
        return self.encoded[key]


def _path(points: Iterable[Point]) -> str:
    return " ".join(f"{x:.2f} {y:.2f} {'l' if place else 'm'}" for place, (x, y) in enumerate(points))


@cache
def _circle(r: float, k: float) -> str:
    arcs = [(r, k, k, r, 0, r), (-k, r, -r, k, -r, 0), (-r, -k, -k, -r, 0, -r), (k, -r, r, -k, r, 0)]
    return f"{r:.2f} 0 m " + " ".join(" ".join(f"{number:.2f}" for number in arc) + " c" for arc in arcs)


@cache
def _rgb(colour: str) -> str:
    return " ".join(f"{part / 255:.3g}" for part in bytes.fromhex(colour[1:]))
