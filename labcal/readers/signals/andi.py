"""ANDI netCDF files: ASTM E1947 for a chromatogram with its peak table, and E2077 for mass spectra."""

import io
import re
import warnings
from datetime import datetime, timedelta, timezone
from typing import Any

import numpy as np

from labcal.engine.arrays import Floats
from labcal.engine.signals.chromatogram import Chromatogram, Integration, ListedPeak, Scans, Trace
from labcal.readers.signals.traces import Unreadable, trace

ENDINGS = (".cdf", ".nc")
NO_VALUE = -9999


def recognises(data: bytes) -> bool:
    return data.startswith((b"CDF\x01", b"CDF\x02"))


def read(data: bytes) -> Chromatogram:
    file = _File(data)
    if "ordinate_values" in file.variables:
        return _chromatogram(file)
    if "scan_acquisition_time" in file.variables:
        return _spectra(file)
    raise Unreadable("this netCDF file holds neither a chromatogram nor mass spectra. Export it as ANDI (AIA)")


class _File:
    def __init__(self, data: bytes) -> None:
        from scipy.io import netcdf_file  # it takes longer to import than a batch takes to evaluate

        try:
            with warnings.catch_warnings(action="ignore"):
                opened: Any = netcdf_file(io.BytesIO(data), mmap=False)
        except Exception:  # scipy trusts the header, so damage can come out as any error
            raise Unreadable from None
        self.variables: dict[str, Any] = dict(opened.variables)
        self.attributes: dict[str, Any] = dict(opened._attributes)
        opened.close()

    def text(self, *names: str) -> str:
        texts = (_decoded(value) for name in names if isinstance(value := self.attributes.get(name), bytes))
        return next((text for text in texts if text.lower() not in ("", "none")), "")

    def raw(self, name: str) -> Any:
        """With its scale applied, and otherwise in the type in which it was stored."""
        variable = self.variables[name]
        if variable.data.dtype.kind == "S":
            raise Unreadable(f"{name} holds text, not numbers")
        scale, offset = (
            float(getattr(variable, key, usual)) for key, usual in (("scale_factor", 1), ("add_offset", 0))
        )
        values = variable.data.reshape(-1)
        return values if (scale, offset) == (1, 0) else values * scale + offset

    def numbers(self, name: str, count: int | None = None) -> Floats:
        """NaN stands for no value. With `count`, a variable that is absent or of another length is all NaN."""
        if count is not None and (name not in self.variables or self.variables[name].data.size != count):
            return np.full(count, np.nan)
        values = self.raw(name).astype(float)
        # The second is what netCDF fills an unwritten variable with.
        return np.where((values == NO_VALUE) | ~(np.abs(values) < 9e36), np.nan, values)

    def names(self, count: int) -> list[str]:
        letters = self.variables["peak_name"].data if "peak_name" in self.variables else None
        if letters is None or letters.ndim != 2 or len(letters) != count:
            return [""] * count
        return [_decoded(row.tobytes()) for row in letters]

    def moment(self, *names: str) -> datetime | None:
        found = re.fullmatch(r"(\d{14})(?:([+-])(\d\d)(\d\d))?", re.sub(r"[,:\s]", "", self.text(*names)))
        try:
            if not found or found[1] < "1950":  # the year 1900 is written for no date
                return None
            moment = datetime.strptime(found[1], "%Y%m%d%H%M%S")
            if not found[2]:
                return moment
            offset = timedelta(hours=int(found[3]), minutes=int(found[4]))
            return moment.replace(tzinfo=timezone(offset if found[2] == "+" else -offset))
        except ValueError:
            return None

    def about(self) -> dict[str, Any]:
        return {
            "sample": self.text("sample_name", "sample_id", "experiment_title"),
            "source": self.text("source_file_reference"),
            "acquired": self.moment("injection_date_time_stamp", "experiment_date_time_stamp"),
        }


def _decoded(raw: bytes) -> str:
    raw = raw.partition(b"\0")[0]
    try:
        text = raw.decode()
    except UnicodeDecodeError:
        text = raw.decode("cp1252", "replace")
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())[:200]


def _chromatogram(file: _File) -> Chromatogram:
    per_minute = 1 if "min" in file.text("retention_unit").lower() else 60
    signal = file.numbers("ordinate_values")
    times = file.numbers("raw_data_retention", len(signal))
    interval = file.numbers("actual_sampling_interval", 1)[0]
    if not np.ptp(times) > 0:
        if not interval > 0:
            raise Unreadable("the file does not say how often the signal was sampled")
        times = np.nan_to_num(file.numbers("actual_delay_time", 1)[0]) + interval * np.arange(len(signal))
    only = trace(file.text("detector_name") or "Signal", times / per_minute, signal, file.text("detector_unit"))
    return Chromatogram(
        (only,),
        peaks=_peak_table(file, times, per_minute),
        sample_type=file.text("sample_type"),
        amount_unit=file.text("peak_amount_unit"),
        **file.about(),
    )


def _peak_table(file: _File, times: Floats, per_minute: int) -> tuple[ListedPeak, ...]:
    if "peak_retention_time" not in file.variables:
        return ()
    rt = file.numbers("peak_retention_time")
    start, end, area, height, amount, manual, from_time, from_value, to_time, to_value = (
        file.numbers(name, len(rt))
        for name in (
            "peak_start_time",
            "peak_end_time",
            "peak_area",
            "peak_height",
            "peak_amount",
            "manually_reintegrated_peaks",
            "baseline_start_time",
            "baseline_start_value",
            "baseline_stop_time",
            "baseline_stop_value",
        )
    )
    by_point = False
    if not ((start <= rt) & (rt <= end)).any():  # Shimadzu's CLASS-VP writes the numbers of the points
        first, last = (np.interp(limit, np.arange(len(times)), times) for limit in (start, end))
        if by_point := bool(((first <= rt) & (rt <= last)).all()):
            start, end = first, last
    peaks = []
    for i, name in enumerate(file.names(len(rt))):
        integration, lacks = None, ""
        if start[i] < end[i] and not start[i] <= rt[i] <= end[i]:
            lacks = "The peak's limits do not enclose its retention time, so their unit is unknown."
        elif start[i] < end[i]:
            baseline = None
            if by_point:
                lacks = "The limits are point numbers and not times, so the units of the baseline are unknown."
            elif np.isnan(from_value[i] + to_value[i]) or from_time[i] == to_time[i] == 0:
                pass
            elif not (from_time[i] < to_time[i] and from_time[i] < end[i] and start[i] < to_time[i]):
                lacks = "The file gives the baseline's values, but not the times that they belong to."
            else:
                slope = (to_value[i] - from_value[i]) / (to_time[i] - from_time[i])
                baseline = tuple(float(from_value[i] + slope * (at - from_time[i])) for at in (start[i], end[i]))
            integration = Integration(float(start[i] / per_minute), float(end[i] / per_minute), baseline)  # type: ignore[arg-type]
        values = (rt[i] / per_minute, area[i], height[i] if height[i] != -1 else np.nan, amount[i])
        minutes, *rest = (None if np.isnan(value) else float(f"{value:.8g}") for value in values)
        peaks.append(ListedPeak(name, minutes, rest[0], rest[1], rest[2], bool(manual[i] > 0), integration, lacks))
    return tuple(peaks)


def _spectra(file: _File) -> Chromatogram:
    minutes = file.numbers("scan_acquisition_time") / 60
    scans, total = None, file.numbers("total_intensity", len(minutes))
    if {"mass_values", "intensity_values", "scan_index", "point_count"} <= file.variables.keys():
        mz, intensity = (file.raw(name).astype(np.float32) for name in ("mass_values", "intensity_values"))
        first, counts = (file.raw(name).astype(np.int64) for name in ("scan_index", "point_count"))
        if not (
            len(first) == len(counts) == len(minutes) and len(mz) == len(intensity) and (np.diff(minutes) >= 0).all()
        ):
            raise Unreadable
        if (counts < 0).any() or (first < 0).any() or (first + counts > len(mz)).any() or counts.sum() > len(mz):
            raise Unreadable
        points = np.arange(counts.sum()) + np.repeat(first - (np.cumsum(counts) - counts), counts)
        scan = np.repeat(np.arange(len(minutes), dtype=np.int32), counts)
        scans = Scans(minutes, scan, mz[points], np.nan_to_num(intensity[points], posinf=0, neginf=0))
        if np.isnan(total).all():
            total = np.bincount(scan, scans.intensity, len(minutes)).astype(float)
    whole: Trace = trace("All ions", minutes, total, "counts", total=True)
    return Chromatogram((whole,), scans, **file.about())
