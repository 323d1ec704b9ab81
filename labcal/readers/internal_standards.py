"""Gives every IS peaks of its own, also where the export has it only as a column beside each compound."""

import math

from msgspec.structs import replace

from labcal.engine.peaks import Peak
from labcal.readers.collector import Collector


def resolve(collector: Collector) -> None:
    unnamed: list[tuple[str, dict[str, Peak]]] = []
    for compound, peaks in collector.is_peaks.items():
        if name := next((peak.compound for peak in peaks.values() if peak.compound), ""):
            _pair(collector, compound, name, peaks)
        else:
            unnamed.append((compound, peaks))
    for compound, peaks in unnamed:
        if (found := _compound_with(collector, peaks, compound)) != compound:
            _pair(collector, compound, found or _new_name(collector), peaks)
    if not collector.strict:
        _spread_amounts(collector)
    if collector.stated or collector.has_attached_ions:  # otherwise no peak has been replaced
        collector.order = [collector.peaks[peak.compound][peak.run] for peak in collector.order]


def _pair(collector: Collector, compound: str, name: str, peaks: dict[str, Peak]) -> None:
    collector.state(compound, internal_standard=name)
    collector.state(name, role="internal_standard")
    for run, said in peaks.items():
        if said.compound not in ("", name):
            cause = f"{compound} has the internal standard {said.compound} here and {name} further up."
            raise collector.sheet.error(cause, said.line)
        own = collector.peaks.get(name, {}).get(run)
        if own is None:
            collector.keep(replace(said, compound=name))
        elif (said.area or said.height) and not _same_response(own, said):
            if (own.area, own.height) == (None, None):
                collector.peaks[name][run] = replace(said, compound=name, nominal=own.nominal or said.nominal)
                continue
            text = f"{name} has more than one response in {run}. The one at line {own.line} is used for every compound."
            collector.warn(f"two responses of {name}", text, said.line)
        elif said.nominal and not own.nominal:
            collector.peaks[name][run] = replace(own, nominal=said.nominal)


def _same_response(own: Peak, said: Peak) -> bool:
    """Equal but for rounding: one column often has fewer digits than the other."""
    a, b = (own.area, said.area) if said.area else (own.height, said.height)
    if a is None or b is None:
        return False
    return math.isclose(a, b, rel_tol=1e-5, abs_tol=0.5 if a.is_integer() or b.is_integer() else 0.0)


def _compound_with(collector: Collector, peaks: dict[str, Peak], user: str) -> str | None:
    """The compound whose own responses are the ones in the IS column. An IS may list itself as its own IS."""
    for name in (user, *collector.peaks):
        own = collector.peaks[name]
        shared = False
        for run, said in peaks.items():
            if run in own:
                shared = _same_response(own[run], said)
                if not shared:
                    break
        if shared:
            return name
    return None


def _new_name(collector: Collector) -> str:
    names = ("ISTD" if number == 1 else f"ISTD {number}" for number in range(1, len(collector.peaks) + 2))
    return next(name for name in names if name not in collector.peaks)


def _spread_amounts(collector: Collector) -> None:
    """Software often states an IS's amount for the standards alone. The method's figure, perhaps in another unit,
    must not stand in for the other runs."""
    for name, facts in collector.stated.items():
        peaks = collector.peaks.get(name, {})
        if facts.get("role") == "internal_standard":
            amounts = {peak.nominal for peak in peaks.values() if peak.nominal}
            if len(amounts) <= 1:
                amount = amounts.pop() if amounts else None
                peaks.update(
                    {run: replace(peak, nominal=amount) for run, peak in peaks.items() if peak.nominal != amount}
                )
                collector.state(name, concentration=amount)
