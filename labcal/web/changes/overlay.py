"""Two versions of a curve on one pair of axes."""

from collections.abc import Sequence

from labcal.engine.results import Curve
from labcal.engine.trace import trace
from labcal.presentation.figure import Figure
from labcal.presentation.plot import Plot
from labcal.presentation.text import number


def overlay(curves: Sequence[tuple[str, Curve]]) -> Figure:
    """The last curve is drawn solid, with its standards. The one before is dashed, with only those that moved."""
    _, latest = curves[-1]
    plot = Plot(latest.compound + (f" in {latest.series}" if latest.series else ""), latest.x_label, latest.y_label)
    current = {(point.x, point.y) for point in latest.points}
    for name, curve in curves:
        line, newer = trace(curve), curve is latest
        path = list(zip(line.x, line.y, strict=True))
        plot.line(path, "info" if newer else "muted", "solid" if newer else "dashed", key=name)
        for point in curve.points:
            if point.x is None or point.y is None:
                continue
            label = f"{point.run}: {number(point.x)}, {number(point.y)}"
            if not newer:
                if (point.x, point.y) not in current:
                    plot.dot(point.x, point.y, "square", "muted", label=label, key=f"Standard, {name.lower()}")
            elif point.used:
                plot.dot(point.x, point.y, label=label, key="Standard")
            else:
                plot.dot(point.x, point.y, "cross", "warn", label=label, key="Left out")
    return plot.figure()
