"""The unit of a drafted method, and an export brought into it."""

from collections import Counter

from msgspec.structs import replace

from labcal.engine.peaks import Peak, PeakTable, StatedCompound
from labcal.engine.phrases import listed
from labcal.engine.reporting import units
from labcal.readers.drafts.notes import Inferred, Note, Read, Unknown


def in_one_unit(table: PeakTable) -> tuple[PeakTable, str, list[Note]]:
    """The table in the unit that most of its analytes have, without those whose levels cannot be put into it."""
    stated = {each.name: each for each in table.compounds}
    standards = {each.name for each in table.compounds if each.role == "internal_standard"}
    standards |= {each.internal_standard for each in table.compounds if each.internal_standard}

    def unit_of(peak: Peak) -> str:
        return peak.unit or (stated[peak.compound].unit if peak.compound in stated else None) or ""

    uses = dict.fromkeys((peak.compound, unit) for peak in table.peaks if (unit := unit_of(peak)))
    counts = Counter(unit for name, unit in uses if name not in standards) or Counter(unit for _, unit in uses)
    if not counts:
        return table, "", [Unknown("The export names no unit.")]
    unit = counts.most_common(1)[0][0]
    factors = {other: units.factor(other, unit) for _, other in uses} | {"": 1.0}
    notes: list[Note] = [Read(f"Concentrations are in {unit}.")]
    if all(factor == 1 for factor in factors.values()):
        return table, unit, notes

    foreign = {peak.compound for peak in table.peaks if peak.nominal and factors[unit_of(peak)] is None}
    foreign |= {name for name, other in uses if factors[other] is None and name in stated and stated[name].levels}
    foreign -= standards  # the amount of an IS only scales the RFs

    def converted(peak: Peak) -> Peak:
        if (factor := factors[unit_of(peak)]) is None:
            return replace(peak, reported=None, reported_step=None, unit=None)
        scaled = {key: units.times(getattr(peak, key), factor) for key in ("nominal", "reported", "reported_step")}
        return replace(peak, unit=None, **scaled)

    def restated(each: StatedCompound) -> StatedCompound:
        factor = factors.get(each.unit or "") or 1.0
        levels = {name: units.times(level, factor) or 0.0 for name, level in each.levels.items()}
        return replace(each, unit=unit, levels=levels, concentration=units.times(each.concentration, factor))

    for other, factor in factors.items():
        names = listed(name for name, its_unit in uses if its_unit == other)
        if factor is None:
            notes.append(Unknown(f"The export gives {names} in {other}, which cannot be turned into {unit}."))
        elif factor != 1:
            notes.append(Inferred(f"The export gives {names} in {other}. That is converted to {unit} (× {factor:g})."))
    if foreign:
        notes.append(Unknown(f"A method has one unit, so it leaves out {listed(sorted(foreign))}."))
    peaks = tuple(converted(peak) for peak in table.peaks if peak.compound not in foreign)
    return replace(table, peaks=peaks, compounds=tuple(map(restated, table.compounds))), unit, notes
