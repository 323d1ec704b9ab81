"""The track correction of an HPTLC plate."""

from labcal.presentation.batch import Evaluated, compound_cell
from labcal.presentation.table import Cell, Ref, Table, numbers, words
from labcal.presentation.text import exact, fixed, number


def _percent(fraction: float | None, run: str, kind: str) -> Cell:
    ref = Ref("track", run=run, step=f"Deviation by {kind}")
    return Cell(fixed(None if fraction is None else 100 * fraction, 2, signed=True), ref=ref)


def deviations(batch: Evaluated) -> Table | None:
    plate = batch.evaluation.track_correction
    if plate is None:
        return None
    rows = [
        (
            Cell(track.run),
            Cell(exact(track.height)),
            _percent(track.height_deviation, track.run, "height"),
            Cell(exact(track.area)),
            _percent(track.area_deviation, track.run, "area"),
            batch.judged("is.deviation", plate.internal_standard, track.run),
        )
        for track in plate.tracks
    ]
    height, area, blank = Cell(number(plate.mean_height, 6)), Cell(number(plate.mean_area, 6)), Cell("")
    rows.append((Cell("Mean of the standards"), height, blank, area, blank, blank))
    formula = "A / (1 + d)" if plate.correction == "divide" else "A · (1 − d)"
    outcome = "" if plate.limit is None else f"A deviation of ± {exact(plate.limit)} % is allowed."
    if plate.failed:
        outcome += " The correction failed, so every result is withheld."
    return Table(
        f"Track correction by {plate.internal_standard}",
        words("Track") + numbers("Height", "Deviation %", "Area", "Deviation %", "Judged %"),
        tuple(rows),
        f"With d the track's deviation, each of its peaks becomes {formula}. {outcome}".strip(),
    )


def corrected_peaks(batch: Evaluated, only: str | None = None) -> Table | None:
    plate = batch.evaluation.track_correction
    if plate is None:
        return None
    rows = tuple(
        (
            Cell(peak.run),
            compound_cell(peak.compound),
            Cell(exact(peak.measured)),
            Cell(number(peak.correction)),
            Cell(number(peak.corrected), ref=Ref("result", peak.compound, peak.run)),
        )
        for peak in plate.peaks
        if only in (None, peak.compound)
    )
    columns = words("Track", "Compound") + numbers("Measured", "Correction", "Corrected")
    return Table("Peaks before and after correction", columns, rows)
