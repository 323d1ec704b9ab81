"""Control charts as figures and tables."""

from django.utils.timezone import localtime

from labcal.calibrations.trends import Chart, Point
from labcal.engine.arrays import NOISE
from labcal.engine.rounding import against
from labcal.engine.studies.control_limits import FEWEST
from labcal.presentation.figure import Figure
from labcal.presentation.plot import Plot
from labcal.presentation.table import Cell, Ref, Table, numbers, words
from labcal.presentation.text import NOTHING, fixed, moment, number
from labcal.runs.models import Batch

_DATE_TICKS = 8


def _outside(point: Point) -> bool:
    below = point.low is not None and point.value < point.low - NOISE * abs(point.low)
    return below or (point.high is not None and point.value > point.high + NOISE * abs(point.high))


def _signals(point: Point, broken: tuple[str, ...]) -> tuple[str, ...]:
    return ("Outside the method's limits", *broken) if _outside(point) else broken


def _rounded(value: float | None, label: str) -> str:
    return fixed(value) if label.endswith("(%)") else number(value)


def _value(point: Point, label: str) -> str:
    """With more figures where the usual ones would put it on a limit, or across one."""
    text = _rounded(point.value, label)
    near = any(end is not None and abs(point.value - end) <= 0.05 for end in (point.low, point.high))
    return against(point.value, point.low, point.high, 4) if near else text


def figure(chart: Chart, compound: str, label: str) -> Figure:
    """Points are evenly spaced, since run rules count results and not days."""
    plot = Plot(f"{label} of {compound}", "Results in order of injection", label)
    points = chart.points
    plot.reach(xs=[0.5, len(points) + 0.5])
    if chart.spread:
        plot.level(chart.spread.mean, "muted", key="Mean")
        for end in chart.spread.limits(2):
            plot.level(end, "warn", "dotted", key="Warning limits, ± 2 sd")
        for end in chart.spread.limits(3):
            plot.level(end, "fail", "dashed", key="Control limits, ± 3 sd")
    for ends in ([point.low for point in points], [point.high for point in points]):
        steps = [(x + side, end) for x, end in enumerate(ends, 1) if end is not None for side in (-0.5, 0.5)]
        plot.line(steps, "plain", key="The method's limits")
    plot.line([(x, point.value) for x, point in enumerate(points, 1)], "info")

    for x, (point, broken) in enumerate(zip(points, chart.broken, strict=True), 1):
        if x > 1 and point.calibration != points[x - 2].calibration and point.calibration is not None:
            plot.upright(x - 0.5, "info", key="Recalibration")
        signals = _signals(point, broken)
        where = f"{Batch.number_of(point.batch)} {point.run}".strip()
        text = ". ".join((f"{where}, {moment(localtime(point.at))}: {_value(point, label)}", *signals))
        ref = Ref("batch", number=point.batch)
        if signals:
            plot.dot(x, point.value, "triangle", "fail", label=text, ref=ref, key="Signal")
        elif point.approved:
            plot.dot(x, point.value, "circle", "info", label=text, ref=ref, key="Approved")
        else:
            plot.dot(x, point.value, "ring", "info", label=text, ref=ref, key="Not yet approved")

    every = -(-len(points) // _DATE_TICKS)
    ticks = [(float(x), f"{localtime(points[x - 1].at):%Y-%m-%d}") for x in range(1, len(points) + 1, every)]
    if chart.spread is None:
        note = "One result gives no limits."
    elif chart.provisional:
        note = f"Provisional limits, from all {len(points)} results: fewer than {FEWEST} are approved."
    else:
        note = f"The limits come from the {chart.spread.results} approved results shown."
    return plot.figure(x_ticks=ticks, note=note)


def limits(chart: Chart, label: str) -> list[tuple[str, str]]:
    """The chart's lines as numbers. The method's limits are those that its latest result was held against."""
    unit, latest = " %" * label.endswith("(%)"), chart.points[-1]

    def between(low: float | None, high: float | None) -> str:
        if low is None or high is None:
            return f"at most {_rounded(high, label)}{unit}" if low is None else f"at least {_rounded(low, label)}{unit}"
        return f"{_rounded(low, label)} to {_rounded(high, label)}{unit}"

    found = []
    if chart.spread:
        found.append(("Mean", _rounded(chart.spread.mean, label) + unit))
        found.append(("Warning limits", between(*chart.spread.limits(2))))
        found.append(("Control limits", between(*chart.spread.limits(3))))
    if latest.low is not None or latest.high is not None:
        found.append(("The method's limits", between(latest.low, latest.high)))
    return found


def results(chart: Chart, label: str) -> Table:
    rows = [
        (
            Cell(moment(localtime(point.at))),
            Cell(Batch.number_of(point.batch), ref=Ref("batch", number=point.batch)),
            Cell(point.run or NOTHING),
            Cell(_value(point, label)),
            Cell("; ".join(signals), "fail") if (signals := _signals(point, broken)) else Cell(""),
        )
        for point, broken in zip(chart.points, chart.broken, strict=True)
    ]
    return Table("Results", (*words("Injected", "Batch", "Run"), *numbers(label), *words("Signal")), tuple(rows[::-1]))


def by_urgency(charts: dict[str, Chart]) -> list[str]:
    """Compounds whose latest result signals, then those with the most signals."""

    def urgency(compound: str) -> tuple[bool, int, str]:
        signalled = [bool(each) for each in map(_signals, charts[compound].points, charts[compound].broken)]
        return not signalled[-1], -sum(signalled), compound.casefold()

    return sorted(charts, key=urgency)


def overview(charts: dict[str, Chart], order: list[str], label: str) -> Table:
    rows = []
    for compound in order:
        points, spread, _, broken, _ = charts[compound]
        signals = list(map(_signals, points, broken))
        count = sum(map(bool, signals))
        rows.append(
            (
                Cell(compound, ref=Ref("compound", compound)),
                Cell(_rounded(spread and spread.mean, label)),
                Cell(_rounded(spread and round(spread.sd, 9), label)),
                Cell(_value(points[-1], label), "fail" if signals[-1] else "plain", hint="; ".join(signals[-1])),
                Cell(f"{count} of {len(points)}", "warn" if count else "plain"),
            )
        )
    return Table("Compounds", (*words("Compound"), *numbers("Mean", "sd", "Latest", "Signals")), tuple(rows))
