"""A signal file's own peak table, read as an export of one run."""

from labcal.engine.errors import InputError
from labcal.engine.phrases import counted, listed
from labcal.readers.collector import Collector
from labcal.readers.files.decimal_mark import Notation
from labcal.readers.files.sheets import Sheet
from labcal.readers.options import File, ReadOptions
from labcal.readers.signals import read_signal
from labcal.readers.signals.matching import stem

FORMAT = "ANDI peak table"


def collect_peak_table(file: File, peaks_before: int) -> Collector:
    chromatogram = read_signal(file)
    if not chromatogram.peaks:
        raise InputError("the file has a signal and no peak table. Import it together with the export.", file=file.name)
    if not any(peak.name for peak in chromatogram.peaks):
        raise InputError(
            "none of the file's peaks has a name. Identify them in the instrument's software, and export again.",
            file=file.name,
        )
    collector = Collector(Sheet(file.name), Notation("point"), ReadOptions(), peaks_before=peaks_before)
    run = {
        "run": stem(file.name),
        "sample": chromatogram.sample,
        "type": chromatogram.sample_type,
        "acquired": chromatogram.acquired.isoformat() if chromatogram.acquired else "",
        "unit": chromatogram.amount_unit,
    }
    for line, peak in enumerate(chromatogram.peaks, 1):
        numbers = {"area": peak.area, "height": peak.height, "rt": peak.rt}
        if chromatogram.amount_unit:  # without one, the amounts are often shares of the total area
            numbers["reported"] = peak.amount and float(f"{peak.amount:.6g}")
        if limits := peak.integration:
            numbers |= {"start": limits.start, "end": limits.end}
            numbers |= dict(zip(("baseline_start", "baseline_end"), limits.baseline or (), strict=False))
        if peak.name:
            cells = {field: repr(value) for field, value in numbers.items() if value is not None}
            collector.add(run | cells | {"compound": peak.name, "manual": str(peak.manual)}, line)
    if unnamed := [f"{peak.rt or 0:.2f}" for peak in chromatogram.peaks if not peak.name]:
        collector.warn("unnamed", f"{counted(len(unnamed), 'peak')} with no name, at {listed(unnamed)} min, not read.")
    return collector
