"""Collects marks in the data's own units and lays them out as a Figure."""

from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from labcal.presentation.figure import Axis, Band, Dot, Figure, Key, Line, Position, Shape, Stroke, Tick
from labcal.presentation.scale import FAR, Scale
from labcal.presentation.table import Ref
from labcal.presentation.tones import Tone

_LEGEND_ORDER = ("circle", "ring", "square", "triangle", "cross", "diamond", "solid", "dashed", "dotted", "band")
Ticks = Sequence[tuple[float, str]]


class Plot:
    """Dots, lines and rules set the range of the axes; bands do not. A mark with a `key` enters the legend."""

    def __init__(self, title: str, x_label: str, y_label: str, *, log_x: bool = False, log_y: bool = False) -> None:
        self._title, self._labels, self._log = title, (x_label, y_label), (log_x, log_y)
        self._xs: list[float] = []
        self._ys: list[float] = []
        self._dots: list[Dot] = []
        self._lines: list[Line] = []
        self._bands: list[Band] = []
        self._rules: list[tuple[bool, float, Tone, Stroke]] = []
        self._legend: dict[str, Key] = {}

    def reach(self, xs: Iterable[float] = (), ys: Iterable[float] = ()) -> None:
        self._xs += xs
        self._ys += ys

    def dot(
        self, x: float, y: float, shape: Shape = "circle", tone: Tone = "plain", *,
        label: str = "", ref: Ref | None = None, key: str = "",
    ) -> None:  # fmt: skip
        self.reach([x], [y])
        self._dots.append(Dot(x, y, shape, tone, label, ref))
        self._key(Key(key, shape, tone))

    def line(self, path: Sequence[Position], tone: Tone = "info", stroke: Stroke = "solid", *, key: str = "") -> None:
        if len(path) > 1:
            self.reach((x for x, _ in path), (y for _, y in path))
            self._lines.append(Line(tuple(path), tone, stroke))
            self._key(Key(key, stroke, tone))

    def band(self, lower: Sequence[Position], upper: Sequence[Position], tone: Tone = "info", *, key: str = "") -> None:
        if len(lower) > 1:
            self._bands.append(Band((*lower, *reversed(upper)), tone))
            self._key(Key(key, "band", tone))

    def level(self, y: float, tone: Tone = "muted", stroke: Stroke = "solid", *, key: str = "") -> None:
        """A rule across the whole width."""
        self.reach(ys=[y])
        self._rules.append((True, y, tone, stroke))
        self._key(Key(key, stroke, tone))

    def upright(self, x: float, tone: Tone = "muted", stroke: Stroke = "dotted", *, key: str = "") -> None:
        """A rule over the whole height."""
        self.reach(xs=[x])
        self._rules.append((False, x, tone, stroke))
        self._key(Key(key, stroke, tone))

    def figure(self, *, x_ticks: Ticks | None = None, y_ticks: Ticks | None = None, note: str = "") -> Figure:
        x, y = Scale(self._xs, log=self._log[0]), Scale(self._ys, log=self._log[1])

        def place(path: Sequence[Position]) -> tuple[Position, ...]:
            return tuple((x.at(a), y.at(b)) for a, b in path if x.holds(a) and b == b)

        rules = [
            Line(((0, y.at(at)), (1, y.at(at))) if across else ((x.at(at), 0), (x.at(at), 1)), tone, stroke)
            for across, at, tone, stroke in self._rules
        ]
        lines = [*rules, *(replace(line, path=place(line.path)) for line in self._lines)]
        dots = [replace(dot, x=x.at(dot.x), y=y.at(dot.y)) for dot in self._dots if x.holds(dot.x) and y.holds(dot.y)]
        if (hidden := len(self._dots) - len(dots)) and any(self._log):
            note = f"{note} Points at or below zero cannot be drawn on a log axis ({hidden} here).".lstrip()
        return Figure(
            self._title,
            Axis(self._labels[0], x.ticks(7) if x_ticks is None else tuple(Tick(x.at(a), t) for a, t in x_ticks)),
            Axis(self._labels[1], y.ticks(5) if y_ticks is None else tuple(Tick(y.at(a), t) for a, t in y_ticks)),
            tuple(replace(band, outline=place(band.outline)) for band in self._bands),
            tuple(line for line in lines if any(min(position) > -FAR for position in line.path)),
            tuple(dots),
            tuple(sorted(self._legend.values(), key=lambda key: _LEGEND_ORDER.index(key.mark))),
            note,
        )

    def _key(self, key: Key) -> None:
        if key.text:
            self._legend.setdefault(key.text, key)
