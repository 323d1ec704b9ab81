"""Track correction: on an HPTLC plate, one IS evens out what was applied to each track."""

from collections.abc import Iterator

import numpy as np

from labcal.engine.arrays import NOISE, Flags, Floats, Places, mean, number, numbers
from labcal.engine.batch.arrays import BatchArrays
from labcal.engine.calibrate import Readings
from labcal.engine.method import Method, Settings
from labcal.engine.quantified import Quantified
from labcal.engine.quantitation.base import Axes, Mode
from labcal.engine.results import CorrectedPeak, TrackCorrection, TrackDeviation
from labcal.engine.working import responses
from labcal.engine.working.steps import Step, worked

_CORRECTED = {"subtract": "A · (1 − d)", "divide": "A / (1 + d)"}


class ByTrack(Mode):
    label = "Track correction (HPTLC)"

    def set_axes(self, grid: BatchArrays, rows: Flags, axes: Axes, into: Readings) -> None:
        into.track_correction, into.track_deviation = _correct(grid, np.flatnonzero(rows), axes)
        into.withheld = into.track_correction.failed
        into.lines.append(_note(into.track_correction))

    def faults(self, method: Method) -> Iterator[str]:
        corrected = [
            compound
            for compound in method.compound
            if compound.role != "internal_standard"
            and (compound.quantitation or method.quantitation) == "track_correction"
        ]
        if not corrected:
            return
        named = {method.settings(compound).internal_standard for compound in corrected}
        if len(named) > 1 or None in named:
            yield "track correction takes one internal standard for the whole plate, the same for every compound"
        limits = [method.limits, *(compound.limits for compound in method.compound if compound.name in named)]
        if all(each.is_deviation_max is None for each in limits):
            yield "track correction needs the limit is_deviation_max, because its error grows with a track's deviation"
        if any("is.deviation" in each.skip for each in limits):
            yield "track correction cannot skip the check is.deviation, which decides whether the plate has results"

    def default_standard(self, method: Method) -> str | None:
        standards = [each.name for each in method.compound if each.role == "internal_standard"]
        return standards[0] if len(standards) == 1 else None

    def formula(self, method: Method, settings: Settings) -> str:
        return f"d = Ais / mean(Ais of the standards) − 1. x = C and y = {_CORRECTED[method.correction]}."

    def steps(self, quantified: Quantified, row: int, column: int) -> list[Step]:
        kind, standard = quantified.grid.settings[row].response, int(quantified.grid.is_row[row])
        known, average = responses.symbols(quantified, row, column), responses.plate_mean(quantified, kind)
        return [
            responses.response(quantified.grid, standard, column, "A_is", kind),
            responses.plate_mean_step(quantified, standard, kind),
            worked("Deviation of this track", "d = A_is / A_mean − 1", known["d"], A_mean=average, **known),
            *responses.y_step(quantified, row, column, "Corrected response"),
        ]

    def axis_labels(self, settings: Settings, amount: str, unit: str) -> tuple[str, str]:
        return amount + unit, f"Corrected {settings.response}"

    def y_formula(self, method: Method, settings: Settings) -> str:
        return _CORRECTED[method.correction]


def _correct(grid: BatchArrays, rows: Places, axes: Axes) -> tuple[TrackCorrection, Floats]:
    """Sets the y factors of these compounds. Returns the table, and for each run the d that is judged."""
    standard = grid.compounds[grid.is_row[rows[0]]]
    excluded = standard.exclusions([grid.runs[column].name for column in grid.standards.tolist()])
    reference = np.delete(grid.standards, list(excluded))

    measured = np.stack([grid.area[grid.row[standard.name]], grid.height[grid.row[standard.name]]])
    measured[measured < 0] = np.nan
    means = mean(measured[:, reference], ~np.isnan(measured[:, reference]))
    deviations = measured / means[:, None] - 1
    own = deviations[[int(grid.settings[row].response == "height") for row in rows.tolist()]]
    axes.y_factor[rows] = 1 - own if grid.method.correction == "subtract" else 1 / (1 + own)
    # Where some compounds go by area and some by height, a track is as bad as its worse deviation.
    judged = np.take_along_axis(own, np.nan_to_num(np.abs(own), nan=-1).argmax(axis=0)[None], axis=0)[0]

    on_plate = grid.own & grid.injected & ~grid.of_type("tune")
    on_plate[grid.standards] = True
    tracks = np.flatnonzero(on_plate)
    limit = standard.limits.is_deviation_max
    limit = grid.method.limits.is_deviation_max if limit is None else limit
    names = [grid.runs[column].name for column in tracks.tolist()]
    before = grid.response[rows][:, tracks].T
    after = before * axes.y_factor[rows][:, tracks].T
    table = TrackCorrection(
        internal_standard=standard.name,
        correction=grid.method.correction,
        mean_area=number(means[0]),
        mean_height=number(means[1]),
        tracks=tuple(map(TrackDeviation, names, *numbers(measured[:, tracks]), *numbers(deviations[:, tracks]))),
        failed=limit is not None and bool((100 * np.abs(judged[tracks]) > limit * (1 + NOISE)).any()),
        limit=limit,
        peaks=tuple(
            CorrectedPeak(
                names[track],
                grid.compounds[rows[at]].name,
                float(before[track, at]),
                number(after[track, at] - before[track, at]),
                number(after[track, at]),
            )
            for track, at in np.argwhere(~np.isnan(before)).tolist()
        ),
    )
    return table, judged


def _note(table: TrackCorrection) -> str:
    """The line that goes with a plate's results."""
    if table.failed:
        return (
            f"The track correction failed: {table.internal_standard} deviates by more than {table.limit:g} % "
            "on at least one track, so every result is withheld."
        )
    formula = _CORRECTED[table.correction]
    return (
        f"A track correction was applied: each peak counts as {formula}, where d is the deviation of "
        f"{table.internal_standard} on its track from the mean of the calibration tracks."
    )


MODE = ByTrack()
