"""Invented chromatograms as ANDI files with their peak tables. In the last CCV one peak is shaved until it passes."""

import io
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
from scipy.io import netcdf_file

from labcal.readers.options import File

STEP, WIDTH = 0.25, 3.0  # seconds between points, and a peak's standard deviation
DRIFT = 1.17  # of sorbic acid by the last CCV, which would fail it


class Eluting(NamedTuple):
    name: str
    seconds: float
    height: float
    end: float = 4.5  # where its integration stops, in standard deviations past the apex. Any other is by hand


def preservatives(start: datetime) -> tuple[File, ...]:
    runs: dict[str, tuple[float, float]] = {
        f"Standard {number}": (level, level) for number, level in enumerate((5, 20, 50, 100), 1)
    }
    runs |= {"CCV 1": (50, 50), "Lemonade": (83, 0), "Cider": (12, 64), "Iced tea": (37, 29), "CCV 2": (51, 50 * DRIFT)}
    files = []
    for number, (run, (benzoic, sorbic)) in enumerate(runs.items()):
        peaks = [Eluting("Benzoic acid", 150, 1.4 * benzoic), Eluting("Sorbic acid", 205, 2.3 * sorbic)]
        if run == "CCV 2":
            peaks[1] = peaks[1]._replace(end=1.3)
        data = andi(run, start + timedelta(minutes=6 * number), [peak for peak in peaks if peak.height], seed=number)
        files.append(File(f"{run}.cdf", data))
    return tuple(files)


def andi(sample: str, acquired: datetime, peaks: Sequence[Eluting], seed: int = 0, area_factor: float = 1) -> bytes:
    """One injection. Each area is the integral of the signal, times `area_factor`."""
    random = np.random.default_rng(seed)
    times = np.arange(0, max((peak.seconds for peak in peaks), default=0) + 90, STEP)
    signal = 2 + random.normal(0, 0.02, len(times))
    for peak in peaks:
        signal += peak.height * random.normal(1, 0.004) * np.exp(-0.5 * ((times - peak.seconds) / WIDTH) ** 2)
    starts = [STEP * round((peak.seconds - 4.5 * WIDTH) / STEP) for peak in peaks]
    ends = [STEP * round((peak.seconds + peak.end * WIDTH) / STEP) for peak in peaks]
    spans = [(times >= first) & (times <= last) for first, last in zip(starts, ends, strict=True)]
    table = {
        "peak_retention_time": [peak.seconds for peak in peaks],
        "peak_area": [area_factor * np.trapezoid(signal[span] - 2, times[span]) for span in spans],
        "peak_height": [signal[span].max() - 2 for span in spans],
        "manually_reintegrated_peaks": [peak.end != Eluting("", 0, 0).end for peak in peaks],
        **dict.fromkeys(("peak_start_time", "baseline_start_time"), starts),
        **dict.fromkeys(("peak_end_time", "baseline_stop_time"), ends),
        **{name: [2] * len(peaks) for name in ("baseline_start_value", "baseline_stop_value")},
    }

    stream = io.BytesIO()
    file = netcdf_file(stream, "w")
    about = {
        "sample_name": sample,
        "injection_date_time_stamp": f"{acquired:%Y%m%d%H%M%S}",
        "detector_name": "UV 230 nm",
        "detector_unit": "mAU",
        "retention_unit": "Seconds",
        "dataset_origin": "Invented",
    }
    for name, text in about.items():
        setattr(file, name, text)
    for name, size in (("point_number", len(times)), ("peak_number", len(peaks)), ("_32_byte_string", 32), ("one", 1)):
        file.createDimension(name, size or 1)
    file.createVariable("ordinate_values", "f", ("point_number",))[:] = signal
    file.createVariable("actual_sampling_interval", "f", ("one",))[:] = STEP
    for name, values in table.items() if peaks else ():
        file.createVariable(name, "f", ("peak_number",))[:] = values
    if peaks:
        names = np.array([peak.name.encode() for peak in peaks], "S32").view("S1").reshape(-1, 32)
        file.createVariable("peak_name", "c", ("peak_number", "_32_byte_string"))[:] = names
    file.flush()
    return stream.getvalue()
