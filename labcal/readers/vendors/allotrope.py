"""Allotrope's ASM JSON for chromatography, as the converters for Empower, OpenLab, Chromeleon and others write it."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import msgspec

from labcal.engine.phrases import counted
from labcal.readers.collector import Collector
from labcal.readers.files.numbers import Exact, quoted
from labcal.readers.files.sheets import Sheet, TextSheet
from labcal.readers.tables.synonyms import key, run_type
from labcal.readers.tables.table import Cells
from labcal.readers.tables.vendor_table import Injections

Document = dict[str, Any]

_MINUTES = {"s": 1 / 60, "min": 1.0, "ms": 1 / 60_000, "h": 60.0}
_DEEPEST = 30
# Field, then its names, the best first. A document's custom information counts as its own.
_OF_A_RUN = {
    "sample": "SampleName|sample identifier|written name",
    "run": "injection name",
    "type": "SampleType|injection type|sample role type",
    "level": "Level|calibration level",
    "acquired": "injection time|measurement time",
    "dilution": "dilution factor setting|dilution factor|Dilution",
}
_OF_A_PEAK = {
    "area": "peak area",
    "height": "peak height",
    "reported": "peak analyte amount|Amount|analyte amount",
    "tailing": "asymmetry factor measured at 5 % height|USPTailing",
    "plates": "number of theoretical plates by tangent method|USPPlateCount|number of theoretical plates",
}
_TIMES = {"rt": "retention time", "start": "peak start", "end": "peak end"}


def recognises(sheet: Sheet) -> bool:
    if not (isinstance(sheet, TextSheet) and sheet.utf8[:500].lstrip().startswith((b"{", b"["))):
        return False
    return b"$asm.manifest" in sheet.utf8 or b'aggregate document"' in sheet.utf8[:5000]


def read(sheets: list[Sheet], collector: Collector) -> None:
    sheet = sheets[0]
    assert isinstance(sheet, TextSheet)
    try:
        whole = msgspec.json.decode(sheet.utf8)
    except (msgspec.DecodeError, RecursionError):
        raise sheet.error("the JSON is damaged or cut off. Export or copy it again.") from None
    injections: dict[object, list[Document]] = defaultdict(list)
    for number, measurement in enumerate(_under(whole, "measurement document")):
        injection = _facts(measurement.get("injection document"))
        identity = _text(injection, "injection identifier"), _text(injection, "injection time")
        injections[(*identity, _about(measurement).get("sample")) if any(identity) else number].append(measurement)
    names, channels, unnamed = Injections(collector), dict[str, str](), 0
    for number, measurements in enumerate(injections.values(), 1):
        about = _about(measurements[0])
        about["run"] = names.next_name(about.get("run") or about.get("sample") or f"Injection {number}", None)
        run = collector.add_run(about, None)
        for at, measurement in enumerate(measurements, 1):
            channel = _channel(measurement) or f"signal {at}"
            for peak in map(_facts, _under(_latest_result(collector, measurement), "peak")):
                if name := _text(peak, "written name|Name|compound name"):
                    name += "" if channels.setdefault(name, channel) == channel else f" ({channel})"
                    cells = _peak(collector, peak) | {"compound": name}
                    # Empower, which gives each peak a level, lists for a standard the amount that was entered.
                    if collector.runs[run].get("type") == "calibration" and _text(peak, "PeakLevel"):
                        cells["nominal"] = cells.pop("reported", "")
                    collector.add(cells, None, run=run)
                else:
                    unnamed += 1
    if not collector.order:
        cause = "no peak has a name" if unnamed else "it has no peak list"
        raise sheet.error(f"{cause}. Process the injections with a method that names the peaks, and export them again.")
    collector.ignored += [f"{counted(unnamed, 'peak')} without a name"] if unnamed else []


def _under(value: object, name: str, depth: int = 0) -> Iterator[Document]:
    """The documents in every list of this name, however deep."""
    if depth < _DEEPEST and isinstance(value, dict):
        for label, inner in value.items():
            if label == name and isinstance(inner, list):
                yield from (each for each in inner if isinstance(each, dict))
            elif not label.endswith("data cube"):
                yield from _under(inner, name, depth + 1)
    elif depth < _DEEPEST and isinstance(value, list):
        for inner in value:
            yield from _under(inner, name, depth + 1)


def _latest_result(collector: Collector, measurement: Document) -> Document:
    """A signal that was processed more than once has a result for each time."""
    results = [each for each in _under(measurement, "processed data document") if any(_under(each, "peak"))]
    current = [each for each in results if key(_text(_facts(each), "ResultSuperseded|Superseded")) != "true"] or results
    if len(results) > 1:
        collector.warn("results", "a signal was processed more than once, and its latest result is read.")
    return max(reversed(current), key=lambda each: _text(_facts(each), "data processing time"), default=measurement)


def _facts(document: object) -> Document:
    if not isinstance(document, dict):
        return {}
    custom = document.get("custom information document")
    both = (*(custom.items() if isinstance(custom, dict) else ()), *document.items())
    return {key(name): value for name, value in both}


def _text(facts: Document, names: str) -> str:
    for name in names.split("|"):
        value = facts.get(key(name))
        value = value.get("value") if isinstance(value, dict) else value
        if isinstance(value, float | int) and not isinstance(value, bool):
            return Exact(repr(value).removesuffix(".0"))
        if isinstance(value, str | bool) and str(value).strip() not in ("", "N/A"):
            return str(value).strip()
    return ""


def _unit(facts: Document, name: str) -> str:
    value = facts.get(key(name))
    return str(value.get("unit", "")) if isinstance(value, dict) else ""


def _about(measurement: Document) -> Cells:
    facts = _facts(measurement)
    for part in (*_under(measurement, "processed data document"), measurement.get("injection document")):
        facts |= _facts(part)
    facts |= _facts(measurement.get("sample document"))
    cells = {field: text for field, names in _OF_A_RUN.items() if (text := _text(facts, names))}
    if "type" in cells and not run_type(cells["type"]):  # such as `standard sample role`
        cells["type"] = cells["type"].removesuffix(" role").removesuffix(" sample")
    return cells


def _channel(measurement: Document) -> str:
    device = _facts(next(_under(measurement, "device control document"), None))
    wavelength = _text(device, "detector wavelength setting")
    return _text(device, "ChannelDescription|signal description") or (
        f"{wavelength} nm" if wavelength else _text(_facts(measurement.get("chromatogram data cube")), "label")
    )


def _peak(collector: Collector, peak: Document) -> Cells:
    cells = {field: text for field, names in _OF_A_PEAK.items() if (text := _text(peak, names))}
    for field, name in _TIMES.items():
        if (time := collector.number({field: _text(peak, name)}, field, None)) is not None:
            if (unit := _unit(peak, name)) not in _MINUTES:
                raise collector.sheet.error(f"the {name} is in {quoted(unit)}, which is no unit of time.")
            cells[field] = Exact(f"{time * _MINUTES[unit]:.15g}")
    unit = _text(peak, "Units") or _unit(peak, "peak analyte amount")
    cells |= {"unit": unit} if unit and unit != "(unitless)" else {}
    # In Empower's code for the two ends of a peak, a small letter is an end that was set by hand.
    code = _text(peak, "IntType")
    by_hand = len(code) == 2 and not code.isupper()
    return cells | {"manual": str(by_hand or key(_text(peak, "manually integrated|manipulated")) == "true")}
