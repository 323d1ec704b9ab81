"""What can be told only once a whole file has been read."""

import math
import unicodedata
from collections import Counter, deque
from operator import attrgetter

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from labcal.engine.phrases import plain
from labcal.readers import internal_standards
from labcal.readers.collector import Collector, in_unit
from labcal.readers.files.decimal_mark import looks_numeric
from labcal.readers.files.numbers import power_of_ten, quoted
from labcal.readers.files.sheets import TextSheet
from labcal.readers.tables.headings import DILUTIONS, folded, is_sum


def finish(collector: Collector) -> None:
    if not collector.order:
        raise collector.sheet.error("there is a header, but there are no peaks under it.")
    _join_spellings(collector)
    if not collector.options.as_first_release:
        _check_names(collector)
    _check_last_group(collector)
    _check_last_cell(collector)
    internal_standards.resolve(collector)
    _restore_dropped_zeros(collector)


def _join_spellings(collector: Collector) -> None:
    """Names that differ only in case or spacing are one compound, unless a run has both, as with CO and Co."""
    peaks, usual, renamed = collector.peaks, dict[str, str](), {}
    for name in sorted(peaks, key=lambda name: -len(peaks[name])):
        spelling = name if collector.options.as_first_release else unicodedata.normalize("NFKC", name).rstrip(".")
        first = usual.setdefault(plain(spelling), name)
        if first != name and peaks[first].keys().isdisjoint(peaks[name]):
            if not collector.options.as_first_release:
                units = [collector.stated.get(each, {}).get("unit") for each in (name, first)]
                peaks[name] = {run: in_unit(peak, *units) for run, peak in peaks[name].items()}
            peaks[first] |= {run: replace(peak, compound=first) for run, peak in peaks.pop(name).items()}
            if name in collector.is_peaks:
                collector.is_peaks.setdefault(first, {}).update(collector.is_peaks.pop(name))
            renamed[name] = first
    if renamed:
        collector.order = [peaks[renamed.get(peak.compound, peak.compound)][peak.run] for peak in collector.order]
        for facts in collector.stated.values():
            if facts.get("internal_standard") in renamed:
                facts["internal_standard"] = renamed[facts["internal_standard"]]
    runs: dict[str, str] = {}
    for run in collector.runs if collector.strict else ():
        if (first := runs.setdefault(plain(run), run)) != run:
            collector.warn("spelling", f"{quoted(first)} and {quoted(run)} are read as two runs. Are they one?")


def _check_names(collector: Collector) -> None:
    for names, what in ((collector.runs, "run"), (collector.peaks, "compound")):
        if name := next((name for name in names if folded(name) in DILUTIONS), None):
            collector.warn("label", f"{quoted(name)} is read as the name of a {what}. Check the runs' dilutions.")


def _check_last_group(collector: Collector) -> None:
    """A file cut between two rows shows only in that its last run, or last compound, is shorter than the others."""
    order = collector.order
    last = order[-1]
    if last.line is None:  # JSON that is cut off does not parse
        return
    by_run = len(order) > 1 and order[0].run == order[1].run
    sizes = Counter(map(attrgetter("run" if by_run else "compound"), order))
    name = last.run if by_run else last.compound
    size = sizes.pop(name)
    if (
        (len(sizes) > 1 or (sizes and not collector.strict))
        and size < min(sizes.values())
        and len(set(sizes.values())) == 1
    ):
        sign = f"{name} has {size} {'compounds' if by_run else 'runs'} where the others have {min(sizes.values())}"
        if not collector.sheet.ends_cleanly and not collector.strict and not _ends_with_a_total(collector):
            raise collector.sheet.cut_off(sign, last.line)
        if collector.sheet.name is None:  # a workbook that is cut off does not open
            collector.warn("cut off", f"{sign}. Check that the file is not cut off.", last.line)


def _ends_with_a_total(collector: Collector) -> bool:
    return any(is_sum(cell) for _, row in deque(collector.sheet.rows(), maxlen=1) for cell in row)


def _check_last_cell(collector: Collector) -> None:
    """A file cut inside its last number shows only in the missing line break and in that number's few digits."""
    sheet = collector.sheet
    if isinstance(sheet, TextSheet) and not sheet.ends_cleanly:
        lines = sheet.utf8[-200_000:].decode(errors="replace").splitlines()[1:]
        *above, last = (line.rpartition(sheet.delimiter)[2].strip() for line in lines or [""])
        lengths = [len(cell) for cell in above[-200:] if looks_numeric(cell)]
        if len(lengths) >= 3 and looks_numeric(last) and len(last) < min(lengths):
            text = f"the file ends in {quoted(last)}, which is shorter than the numbers above it."
            collector.warn("cut off", f"{text} Check that the file is not cut off.", collector.order[-1].line)


def _restore_dropped_zeros(collector: Collector) -> None:
    """Spreadsheets drop closing zeros, so 2 among 1.7446 and 2.0425 was 2.0000.

    A column is printed to a number of decimals or of significant figures; the coarser of the two is safe.
    """
    order = collector.order
    steps = np.array([peak.reported_step or 0.0 for peak in order])
    if not steps.any():
        return
    numbers = {name: number for number, name in enumerate(collector.peaks)}
    compounds = np.array([numbers[peak.compound] for peak in order], dtype=np.intp)
    values = np.array([peak.reported or 0.0 for peak in order])
    printed, sizes = steps > 0, _powers(values)
    finest, figures = np.full(len(numbers), np.inf), np.full(len(numbers), -np.inf)
    np.minimum.at(finest, compounds[printed], steps[printed])
    np.maximum.at(figures, compounds[printed], sizes[printed] - _powers(steps[printed]))
    coarse = np.flatnonzero(steps > finest[compounds])
    of = compounds[coarse]
    each = (part.tolist() for part in (coarse, finest[of], sizes[coarse], figures[of]))
    for at, least, size, digits in zip(*each, strict=True):
        peak = order[at]
        restored = max(least, power_of_ten(int(size - digits))) if math.isfinite(size) else least
        if restored < peak.reported_step:
            order[at] = replace(peak, reported_step=restored)


def _powers(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Of ten, of each number's first digit. That of zero is minus infinity."""
    with np.errstate(divide="ignore"):
        return np.floor(np.log10(np.abs(values)) + 1e-12)
