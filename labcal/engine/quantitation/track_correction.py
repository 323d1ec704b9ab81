"""Track correction: on an HPTLC plate, one IS evens out what was applied to each track."""

import numpy as np

from labcal.engine.arrays import NOISE, Floats, mean, number, numbers
from labcal.engine.batch.arrays import BatchArrays
from labcal.engine.quantitation.axes import Axes, in_mode
from labcal.engine.results import CorrectedPeak, TrackCorrection, TrackDeviation


def correct_tracks(grid: BatchArrays, axes: Axes) -> tuple[TrackCorrection | None, Floats]:
    """Sets the y factors of the corrected compounds. Returns the table, and for each column the d that is judged."""
    rows = np.flatnonzero(in_mode(grid, "track_correction"))
    if not len(rows):
        return None, np.full(len(grid.runs), np.nan)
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


def note(table: TrackCorrection) -> str:
    """The line that goes with a plate's results."""
    if table.failed:
        return (
            f"The track correction failed: {table.internal_standard} deviates by more than {table.limit:g} % "
            "on at least one track, so every result is withheld."
        )
    formula = "A · (1 − d)" if table.correction == "subtract" else "A / (1 + d)"
    return (
        f"A track correction was applied: each peak counts as {formula}, where d is the deviation of "
        f"{table.internal_standard} on its track from the mean of the calibration tracks."
    )
