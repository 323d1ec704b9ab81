"""mzML files: their SRM and SIM traces, and their spectra. Terms are those of the PSI-MS vocabulary."""

import base64
import io
import zlib
from collections import defaultdict
from contextlib import suppress
from datetime import datetime
from typing import Any
from xml.etree.ElementTree import Element, ParseError, iterparse

import numpy as np

from labcal.engine.arrays import Floats
from labcal.engine.signals.chromatogram import Chromatogram, Ion, Scans, Trace
from labcal.readers import limits
from labcal.readers.signals.traces import Unreadable, trace

ENDINGS = (".mzml",)

_TYPES = {"MS:1000521": "<f4", "MS:1000523": "<f8", "MS:1000519": "<i4", "MS:1000522": "<i8"}
_ZLIB, _UNCOMPRESSED = "MS:1000574", "MS:1000576"
_MZ, _INTENSITY, _TIME = "MS:1000514", "MS:1000515", "MS:1000595"
_SCAN_TIME, _LEVEL, _TARGET, _SELECTED = "MS:1000016", "MS:1000511", "MS:1000827", "MS:1000744"
_SRM_SPECTRUM = "MS:1000583"
_TOTALS = {"MS:1000235", "MS:1000628"}  # total ion current, base peak
_PUMP = {"MS:1003019", "MS:1003020"}  # pressure, flow rate
_MINUTES = {"UO:0000031": 1.0, "MS:1000038": 1.0, "UO:0000010": 1 / 60, "MS:1000039": 1 / 60, "UO:0000028": 1 / 60_000}

Terms = dict[str, dict[str, str]]


def recognises(data: bytes) -> bool:
    return b"<mzML" in data[:4096] or b"<indexedmzML" in data[:4096]


def read(data: bytes) -> Chromatogram:
    if b"<!DOCTYPE" in data[: data.find(b"mzML")]:
        raise Unreadable("an mzML file has no document type declaration")
    document = _Document()
    try:
        for _, element in iterparse(io.BytesIO(data)):
            element.tag = element.tag.rpartition("}")[2]
            document.take(element)
    except (ParseError, zlib.error):
        raise Unreadable from None
    return document.finished()


class _Document:
    def __init__(self) -> None:
        self.groups: dict[str, Terms] = {}
        self.traces: list[Trace] = []
        self.spectra: list[tuple[float, Floats, Floats]] = []
        self.transitions: dict[Ion, list[tuple[float, float]]] = defaultdict(list)
        self.about: dict[str, Any] = {}
        self.room = limits.SIGNAL_UNPACKED_BYTES

    def take(self, element: Element) -> None:
        match element.tag:
            case "referenceableParamGroup":
                self.groups[element.get("id", "")] = self._terms(element)
            case "sample":
                self.about.setdefault("sample", element.get("name", "")[:200])
            case "run":
                self.about["source"] = element.get("id", "")[:200]
                with suppress(ValueError):
                    self.about["acquired"] = datetime.fromisoformat(element.get("startTimeStamp", ""))
            case "chromatogram":
                self._chromatogram(element)
                element.clear()
            case "spectrum":
                self._spectrum(element)
                element.clear()

    def finished(self) -> Chromatogram:
        for ion, points in self.transitions.items():
            if len(points) > 2:
                minutes, signal = np.array(sorted(points)).T
                self.traces.append(trace(str(ion), minutes, signal, "counts", ion))
        scans = None
        if len(self.spectra) > 2:
            self.spectra.sort(key=lambda spectrum: spectrum[0])
            times, mz, intensity = zip(*self.spectra, strict=True)
            scan = np.repeat(np.arange(len(times), dtype=np.int32), list(map(len, mz)))
            scans = Scans(np.array(times), scan, np.concatenate(mz), np.nan_to_num(np.concatenate(intensity)))
            if not any(each.total for each in self.traces):
                total = np.bincount(scan, scans.intensity, len(times)).astype(float)
                self.traces.insert(0, trace("All ions", scans.minutes, total, "counts", total=True))
        if not self.traces:
            raise Unreadable("this mzML file holds neither chromatograms nor spectra")
        return Chromatogram(tuple(self.traces), scans, **self.about)

    def _chromatogram(self, element: Element) -> None:
        terms, arrays = self._terms(element), self._arrays(element)
        if terms.keys() & _PUMP or not {_TIME, _INTENSITY} <= arrays.keys() or len(arrays[_TIME]) < 3:
            return
        first, second = self._mz(element, "precursor"), self._mz(element, "product")
        # A SIM trace names its ion as the precursor, and some programs as the product too.
        ion = Ion(second, first if first != second else None) if second else Ion(first) if first else None
        total = bool(terms.keys() & _TOTALS)
        name = "All ions" if total else element.get("id", "")[:200]
        self.traces.append(trace(name, arrays[_TIME], arrays[_INTENSITY], "counts", ion, total=total))

    def _spectrum(self, element: Element) -> None:
        terms, scan = self._terms(element), element.find("scanList/scan")
        when = self._terms(scan).get(_SCAN_TIME) if scan is not None else None
        is_srm = _SRM_SPECTRUM in terms
        if when is None or not (is_srm or terms.get(_LEVEL, {}).get("value", "1") == "1"):
            return
        arrays = self._arrays(element)
        if not {_MZ, _INTENSITY} <= arrays.keys():
            return
        if len(arrays[_MZ]) != len(arrays[_INTENSITY]):
            raise Unreadable
        minutes = float(when["value"]) * _in_minutes(when)
        if not is_srm:
            self.spectra.append((minutes, arrays[_MZ], arrays[_INTENSITY]))
            return
        precursor = self._mz(element, "precursorList/precursor")
        for mz, intensity in zip(arrays[_MZ].tolist(), arrays[_INTENSITY].tolist(), strict=True):
            self.transitions[Ion(round(mz, 2), precursor)].append((minutes, intensity))

    def _mz(self, element: Element, path: str) -> float | None:
        for inner, term in (("isolationWindow", _TARGET), ("selectedIonList/selectedIon", _SELECTED)):
            if (found := element.find(f"{path}/{inner}")) is not None and (value := self._terms(found).get(term)):
                return round(float(value["value"]), 4) or None
        return None

    def _terms(self, element: Element) -> Terms:
        terms: Terms = {}
        for reference in element.findall("referenceableParamGroupRef"):
            terms |= self.groups.get(reference.get("ref", ""), {})
        return terms | {term.get("accession", ""): term.attrib for term in element.findall("cvParam")}

    def _arrays(self, element: Element) -> dict[str, Floats]:
        arrays = {}
        for array in element.findall("binaryDataArrayList/binaryDataArray"):
            terms = self._terms(array)
            if kind := next((kind for kind in (_MZ, _INTENSITY, _TIME) if kind in terms), None):
                values = self._decoded(array.findtext("binary") or "", terms)
                arrays[kind] = values * _in_minutes(terms[kind]) if kind == _TIME else values
        return arrays

    def _decoded(self, text: str, terms: Terms) -> Floats:
        other = [term.get("name", "") for key, term in terms.items() if key not in (_ZLIB, _UNCOMPRESSED)]
        stored_as = next((_TYPES[key] for key in terms if key in _TYPES), None)
        if stored_as is None or any("compression" in name for name in other):
            raise Unreadable("its numbers are packed in a way that labcal does not read. Convert it without Numpress")
        data = base64.b64decode(text)
        if _ZLIB in terms and data:
            unpacker = zlib.decompressobj()
            data = unpacker.decompress(data, self.room + 1)
            if not unpacker.eof and len(data) <= self.room:
                raise Unreadable
        self.room -= len(data)
        if self.room < 0:
            raise Unreadable(f"unpacked, it is larger than the limit of {limits.SIGNAL_UNPACKED_BYTES >> 20} MB")
        return np.frombuffer(data, stored_as).astype(float)


def _in_minutes(term: dict[str, str]) -> float:
    if (unit := _MINUTES.get(term.get("unitAccession", ""))) is None:
        raise Unreadable("it does not say whether its times are in minutes or in seconds")
    return unit
