"""Writes a batch as labcal's own peak table, which reads back as the same runs and peaks."""

import csv
import io
import math

from labcal.engine.peaks import Peak, PeakTable, StatedCompound

COLUMNS = (
    "run", "sample", "type", "level", "acquired", "compound", "area", "height", "rt", "nominal", "dilution", "parent",
    "prep_batch", "sample_amount", "extract_volume", "moisture", "reported", "manual",
    "matrix", "excluded", "role", "internal_standard", "unit",
)  # fmt: skip
FORMULA_SIGNS = ("=", "+", "-", "@")


def write(table: PeakTable) -> str:
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(COLUMNS)
    stated = {compound.name: compound for compound in table.compounds}
    peaks: dict[str, list[Peak]] = {run.name: [] for run in table.runs}
    for peak in table.peaks:
        peaks[peak.run].append(peak)
    for run in table.runs:
        before = (
            _text(run.name),
            _text(run.sample),
            run.type,
            _text(run.level),
            run.acquired and run.acquired.isoformat(),
        )
        after = (
            _number(run.dilution), _text(run.parent), _text(run.prep_batch),
            _number(run.sample_amount), _number(run.extract_volume), _number(run.moisture),
        )  # fmt: skip
        for peak in peaks[run.name]:
            about = stated.get(peak.compound) or StatedCompound(peak.compound)
            writer.writerow((
                *before, _text(peak.compound), *map(_number, (peak.area, peak.height, peak.rt, peak.nominal)), *after,
                _reported(peak), str(peak.manual).lower(), _text(run.matrix), str(peak.excluded).lower(),
                about.role, _text(about.internal_standard), _text(about.unit),
            ))  # fmt: skip
    return out.getvalue()


def _text(text: str | None) -> str | None:
    """A leading space keeps a spreadsheet from taking a name for a formula, and reading drops it again."""
    return f" {text}" if text and text.startswith(FORMULA_SIGNS) else text


def _number(value: float | None) -> str:
    return "" if value is None else repr(value).removesuffix(".0")


def _reported(peak: Peak) -> str:
    """With the digits that the instrument's software printed, since the cross-check allows for their rounding."""
    if peak.reported is None or not peak.reported_step:
        return _number(peak.reported)
    decimals = -round(math.log10(peak.reported_step))
    if 0 <= decimals <= 12 and float(fixed := f"{peak.reported:.{decimals}f}") == peak.reported:
        return fixed
    return _number(peak.reported)
