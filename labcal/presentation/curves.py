"""Figures of a curve."""

from labcal.engine.results import Curve, Point
from labcal.engine.trace import trace
from labcal.presentation.batch import Evaluated, tone
from labcal.presentation.calibration import error_cell
from labcal.presentation.figure import Figure, Position, Shape
from labcal.presentation.plot import Plot
from labcal.presentation.results import STANDARDS, Cells, run_title
from labcal.presentation.table import Ref
from labcal.presentation.text import exact, number, with_unit
from labcal.presentation.tones import Tone

# One sample far above the range would squeeze all the standards into a corner.
_ROOM_ABOVE = 1.5


def title(curve: Curve) -> str:
    return f"{curve.compound} in {curve.series}" if curve.series else curve.compound


def point_ref(batch: Evaluated, curve: Curve, point: Point) -> Ref | None:
    """What clicking a standard does. One that lacks a peak or a weight cannot be put back by anyone."""
    if curve.known or not (point.used or batch.excluded(curve.compound, point.run)):
        return None
    return Ref("point", curve.compound, point.run, change="exclude" if point.used else "restore")


def _look(batch: Evaluated, curve: Curve, point: Point) -> tuple[Shape, Tone, str]:
    if not point.used:
        return "cross", "muted", "Left out"
    refit = None if curve.series else batch.check("ical.refit", curve.compound, point.run)
    if refit and refit.outcome == "fail":
        return "triangle", tone(refit), "Fails its refit"
    return "circle", "plain", "Addition" if curve.series else "Standard"


def _standard(plot: Plot, batch: Evaluated, curve: Curve, point: Point, at: Position, *, brief: bool = False) -> None:
    shape, its_tone, key = _look(batch, curve, point)
    if brief:
        return plot.dot(*at, shape, its_tone, key=key)
    label = f"{point.run}: {exact(point.nominal)} {batch.method.unit}\nx = {number(point.x)}, y = {number(point.y)}"
    if point.error is not None:
        label += f"\nRead back {error_cell(batch, curve, point).text} %"
    if not point.used:
        label += f"\nLeft out: {point.left_out}"
    return plot.dot(*at, shape, its_tone, label=label, ref=point_ref(batch, curve, point), key=key)


def curve_figure(batch: Evaluated, curve: Curve, *, log: bool = False, brief: bool = False) -> Figure:
    """The curve with its band, standards and samples. `brief` leaves out the band, the samples and all labels."""
    plot = Plot(title(curve), curve.x_label, curve.y_label, log_x=log, log_y=log)
    placed = [(point, (point.x, point.y)) for point in curve.points if point.x is not None and point.y is not None]
    xs = [x for _, (x, _) in placed if x > 0 or not log]
    samples, beyond = ([], 0) if brief or curve.series else _samples(plot, batch, curve, xs, log)
    xs += samples
    if not log:
        plot.reach([0], [0])
        xs += [0, (curve.addition and curve.addition.x) or 0]

    start, end = min(xs, default=None), max(xs, default=None)
    line = trace(curve, start, None if end == start else end, steps=24 if brief else 60, log=log)
    if line.low and not brief:
        lower, upper = (list(zip(line.x, edge, strict=True)) for edge in (line.low, line.high))
        plot.band(lower, upper, key="95 % band")
    path = [(x, y) for x, y in zip(line.x, line.y, strict=True) if y > 0 or not log]
    used = [x for point, (x, _) in placed if point.used]
    if curve.addition:
        _extrapolation(plot, batch, curve, path, min(used, default=0))
    else:
        plot.line(path, key="Curve")

    for point, at in placed:
        if point.shift and not brief:
            plot.line([(at[0] / point.shift, at[1]), at], "muted")
            plot.dot(at[0] / point.shift, at[1], "ring", "muted", key="Before the shift")
        _standard(plot, batch, curve, point, at, brief=brief)
    note = f"{beyond} result{' lies' if beyond == 1 else 's lie'} too far from the range to be drawn." if beyond else ""
    return plot.figure(note=note)


def _samples(plot: Plot, batch: Evaluated, curve: Curve, xs: list[float], log: bool) -> tuple[list[float], int]:
    """Draws the results that lie near enough. Gives their x, and how many do not."""
    cell, drawn, beyond = Cells(batch), [], 0
    top = max(xs, default=float("inf")) * (100 if log else _ROOM_ABOVE)
    for name, run in batch.runs.items():
        result = batch.results.get(name, {}).get(curve.compound)
        if result is None or result.x is None or result.y is None or run.type in STANDARDS:
            continue
        if not (top * 1e-9 if log and xs else -top / 5) <= result.x <= top:
            beyond += 1
            continue
        label = f"{run_title(batch, name)}: {cell(result).text}"
        label += f"\nx = {number(result.x)}, y = {number(result.y)}"
        ref = Ref("result", curve.compound, name)
        plot.dot(result.x, result.y, "diamond", "pass", label=label, ref=ref, key="Sample or QC")
        drawn.append(result.x)
    return [x for x in drawn if x > 0 or not log], beyond


def _extrapolation(plot: Plot, batch: Evaluated, curve: Curve, path: list[Position], first: float) -> None:
    joint = next((place for place, (x, _) in enumerate(path) if x >= first), 0)
    plot.level(0)
    plot.upright(0, stroke="solid")
    plot.line(path[joint:], key="Curve")
    plot.line(path[: joint + 1], stroke="dashed", key="Extrapolation")
    if curve.addition and curve.addition.x is not None:
        label = f"In the solution as measured: {number(curve.addition.amount)} {batch.method.unit}"
        ref = Ref("result", curve.compound, curve.series)
        plot.dot(curve.addition.x, 0, "diamond", "pass", label=label, ref=ref, key="Amount found")


def error_figure(batch: Evaluated, curve: Curve) -> Figure | None:
    """How far the curve misreads each standard, against the refit limits. Levels are evenly spaced."""
    points = [point for point in curve.points if point.error is not None and point.nominal]
    if not points or curve.series:
        return None
    levels = {nominal: place for place, nominal in enumerate(sorted({point.nominal or 0 for point in points}))}
    plot = Plot(f"Error of each standard: {title(curve)}", with_unit("Level", batch.method.unit), "Error %")
    plot.reach([-0.5, len(levels) - 0.5], [-5, 5])
    plot.level(0)
    limits = {}
    for point in points:
        place = levels[point.nominal or 0]
        _standard(plot, batch, curve, point, (place, point.error or 0))
        if (refit := batch.check("ical.refit", curve.compound, point.run)) and None not in (refit.low, refit.high):
            limits[place] = (refit.low or 0, refit.high or 0)
    for side in (0, 1):
        steps = [(place + half, ends[side]) for place, ends in sorted(limits.items()) for half in (-0.5, 0.5)]
        plot.line(steps, "fail", "dashed", key="Limit")
    stride = len(levels) // 14 + 1
    return plot.figure(
        x_ticks=[(place, f"{float(number(nominal)):.12g}") for nominal, place in levels.items()][::stride]
    )
