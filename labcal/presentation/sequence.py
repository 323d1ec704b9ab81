"""The runs in time order, and the internal standards across them."""

import math
from collections import Counter, defaultdict

from labcal.engine.checks import registry
from labcal.engine.findings import Check
from labcal.engine.peaks import RUN_TYPE_NAMES, Run
from labcal.engine.presets.loading import limits_for
from labcal.engine.rounding import check_value
from labcal.presentation.batch import Evaluated, run_of, tone, worst
from labcal.presentation.figure import Figure, Position, Shape
from labcal.presentation.plot import Plot
from labcal.presentation.table import Cell, Ref, Table, numbers, words
from labcal.presentation.text import NOTHING, exact, fixed, number

_LANES = ("Samples", "QC", "Checks", "Standards")
_IS_CHECKS = {"is.area": "% of reference", "is.area_mean": "% of mean", "is.deviation": "Deviation %"}


def _lane(run: Run) -> int:
    if run.type in ("calibration", "is_calibration"):
        return 3
    return 2 if run.type in ("ccv", "icv", "tune") else 0 if run.type in ("sample", "addition") else 1


def _failures(batch: Evaluated) -> dict[str | None, list[Check]]:
    failures = defaultdict(list)
    for check in (batch.evaluation.checks[place] for place in batch.troubles):
        if check.outcome == "fail":
            failures[run_of(check)].append(check)
    return failures


def _summary(failures: list[Check]) -> str:
    counts = Counter(registry.title(check.id) for check in failures)
    return "; ".join(title if count == 1 else f"{title} ({count})" for title, count in counts.items())


def runs(batch: Evaluated) -> Table:
    failures, clocked = _failures(batch), "ccv.clock" in batch.places
    rows = tuple(
        (
            Cell(run.name, ref=Ref("run", run=run.name)),
            Cell(str(place)),
            Cell(run.sample if run.sample and run.sample != run.name else NOTHING),
            Cell(" ".join(filter(None, (RUN_TYPE_NAMES[run.type], run.level, run.parent and f"of {run.parent}")))),
            Cell(batch.when(run)),
            batch.judged(
                "ccv.clock", None, run.name, Cell("starts" if clocked and run.type == "ccv" else NOTHING, "muted")
            ),
            Cell(exact(run.dilution)),
            Cell(_summary(failures[run.name]), worst(map(tone, failures[run.name]))),
        )
        for place, run in enumerate(batch.injections, 1)
    )
    columns = words("Run") + numbers("No.") + words("Sample", "Type", "Acquired") + numbers("Since CCV (h)", "Dilution")
    return Table("Sequence", columns + words("Failed in this run"), rows).trimmed()


def timeline(batch: Evaluated) -> Figure | None:
    """Each run at its time, over the windows that CCVs and the calibration open."""
    times = {run.name: time for run in batch.injections if (time := batch.acquired(run))}
    if len(times) < 2:
        return None
    first = min(times, key=lambda name: times[name].timestamp())
    hours = {name: (time.timestamp() - times[first].timestamp()) / 3600 for name, time in times.items()}
    plot = Plot("Runs over time", f"Hours since {batch.when(batch.runs[first])}", "")
    plot.reach(ys=[-0.4, 3.4])

    if limit := limits_for(batch.method).clock_hours:
        # A window is taken from the clock checks themselves, so that it starts where they count from.
        starts = {round(hours[name], 6) for name in hours if batch.runs[name].type == "ccv"}
        for name, at in hours.items():
            if (clock := batch.check("ccv.clock", None, name)) and clock.value is not None:
                starts.add(round(at - clock.value, 6))
        ordered = sorted(starts)
        for start, following in zip(ordered, [*ordered[1:], math.inf], strict=False):
            end = min(start + limit, following)
            plot.band([(start, -9), (end, -9)], [(start, 9), (end, 9)], "pass", key=f"Within {limit:g} h")
            if start >= 0:
                plot.upright(start, "pass", "solid", key=f"{limit:g}-hour window opens")
            if end < following and 0 <= end <= max(hours.values()) + 1:
                plot.upright(end, "fail", "dashed", key="Window closes")

    failures = _failures(batch)
    for name, at in hours.items():
        run, failed = batch.runs[name], failures[name]
        label = f"{name}: {RUN_TYPE_NAMES[run.type]}\n{batch.when(run)}\n{_summary(failed)}".strip()
        if failed:
            of = worst(map(tone, failed))
            shapes: dict[str, tuple[Shape, str]] = {"fail": ("cross", "Unusable"), "warn": ("triangle", "Flagged")}
            shape, key = shapes.get(of, ("square", "Advice"))
            plot.dot(at, _lane(run), shape, of, label=label, key=key)
        else:
            plot.dot(at, _lane(run), label=label, key="No failure")
    return plot.figure(y_ticks=list(enumerate(_LANES)))


def internal_standard(batch: Evaluated, name: str) -> Table:
    judged = [check_id for check_id in _IS_CHECKS if any(c == name for c, _ in batch.places.get(check_id, {}))]
    times = [exact(peak.rt) for run in batch.injections if (peak := batch.peak(run.name, name))]
    decimals = min(4, max((len(time.partition(".")[2]) for time in times), default=0))
    rows = []
    references: dict[str, None] = {}
    for run in batch.injections:
        peak = batch.peak(run.name, name)
        checks = [batch.check(check_id, name, run.name) for check_id in (*judged, "is.rt")]
        if peak or any(checks):
            cells = [Cell(run.name), Cell(exact(batch.response(run.name, name)))]
            for check_id, check in zip(judged, checks, strict=False):
                cells += [batch.judged(check_id, name, run.name), Cell(check.limit if check else NOTHING)]
                if check and (window := _window(check)):
                    references[f"{number(check.reference)} (limits {number(window[0])} to {number(window[1])})"] = None
            cells += [Cell(fixed(peak.rt if peak else None, decimals)), batch.judged("is.rt", name, run.name)]
            rows.append((*cells, Cell(checks[-1].limit if checks[-1] else NOTHING)))
    titles = [title for check_id in judged for title in (_IS_CHECKS[check_id], "Limit")]
    columns = words("Run") + numbers("Response", *titles, "Retention", "Shift (s)", "Limit")
    note = f"Reference response: {'; '.join(references)}." if references else ""
    return Table(f"Internal standard: {name}", columns, tuple(rows), note).trimmed()


def internal_standard_figure(batch: Evaluated, name: str) -> Figure | None:
    """The response in each run, between its limits. They step where the reference is the latest CCV."""
    plot = Plot(f"{name} across the batch", "Run number in the sequence", "Response")
    lower: list[Position] = []
    upper: list[Position] = []
    for place, run in enumerate(batch.injections, 1):
        response = batch.response(run.name, name)
        checks = [check for check_id in _IS_CHECKS if (check := batch.check(check_id, name, run.name))]
        if response is None and not checks:
            continue
        values = [f"{check_value(check)} (limit {check.limit})" for check in checks if check.value is not None]
        label = "\n".join([f"{run.name}: {number(response) if response else 'no peak'}", *values])
        if failed := [check for check in checks if check.outcome == "fail"]:
            plot.dot(place, response or 0, "triangle", worst(map(tone, failed)), label=label, key="Outside its limits")
        elif run.type in ("calibration", "is_calibration"):
            plot.dot(place, response or 0, "ring", label=label, key="Standard")
        else:
            plot.dot(place, response or 0, label=label, key="Sample or QC")
        if windows := [window for check in checks if (window := _window(check))]:
            low, high = max(low for low, _ in windows), min(high for _, high in windows)
            lower += [(place - 0.5, low), (place + 0.5, low)]
            upper += [(place - 0.5, high), (place + 0.5, high)]
    plate = batch.evaluation.track_correction
    if plate and plate.internal_standard == name and plate.limit is not None:
        mean = plate.mean_height if batch.by_height(name) else plate.mean_area
        for sign in (-1, 1) if mean else ():
            plot.level((mean or 0) * (1 + sign * plate.limit / 100), "fail", "dashed", key="Limits")
    else:
        plot.reach(ys=[0])  # a plate's limits are too close together to be seen from zero
    plot.line(lower, "fail", "dashed", key="Limits")
    plot.line(upper, "fail", "dashed")
    stride = next(step for step in (1, 2, 5, 10, 20, 50, 100, 10**3, 10**6) if len(batch.injections) / step <= 12)
    figure = plot.figure(x_ticks=[(place, str(place)) for place in range(stride, len(batch.injections) + 1, stride)])
    return figure if figure.dots else None


def _window(check: Check) -> tuple[float, float] | None:
    if check.id == "is.deviation" or check.reference is None or check.low is None or check.high is None:
        return None
    return check.reference * check.low / 100, check.reference * check.high / 100
