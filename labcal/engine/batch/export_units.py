"""An export's concentrations in the method's unit."""

from msgspec.structs import replace

from labcal.engine.batch.names import match_names
from labcal.engine.method import Method
from labcal.engine.peaks import Peak, PeakTable
from labcal.engine.phrases import listed, refusal
from labcal.engine.reporting import units


def in_unit_of(method: Method, table: PeakTable) -> PeakTable:
    """The table with each `nominal` and `reported` converted, and a warning that says so.

    A true concentration in a unit that does not convert is refused. A result of the software's in one is left out.
    """
    stated = {each.name: each.unit for each in table.compounds if each.unit}
    found = {*stated.values(), *{peak.unit for peak in table.peaks}}
    factors = {unit: units.factor(unit, method.unit) for unit in found if unit and method.unit}
    if all(factor == 1 for factor in factors.values()):
        return table
    rows = match_names(method.compound, {peak.compound for peak in table.peaks})
    warnings: dict[str, None] = {}
    uncompared: dict[str, None] = {}

    def converted(peak: Peak) -> Peak:
        unit = peak.unit or stated.get(peak.compound) or ""
        factor = factors.get(unit, 1)
        if factor == 1 or peak.compound not in rows or (not peak.nominal and peak.reported is None):
            return peak
        if factor is not None:
            warnings[f"The export's concentrations in {unit} are converted to {method.unit} (× {factor:g})."] = None
            nominal, reported, step = (
                units.times(v, factor) for v in (peak.nominal, peak.reported, peak.reported_step)
            )
            return replace(peak, nominal=nominal, reported=reported, reported_step=step, unit=method.unit)
        compound = method.compound[rows[peak.compound]]
        if compound.role == "internal_standard":
            # Its amount only scales the RFs, but they must all be on one scale: the method's, if it has one.
            return replace(peak, nominal=None) if compound.concentration else peak
        if peak.nominal:
            raise refusal(
                peak,
                f"the export gives {compound.name} in {unit}, which cannot be turned into the method's {method.unit}. "
                "If the two mean the same here, write one of them in both",
            )
        uncompared[unit] = None
        return replace(peak, reported=None, reported_step=None)

    peaks = tuple(map(converted, table.peaks))
    if uncompared:
        text = (
            f"The software's results in {listed(uncompared)} cannot be turned into {method.unit}, so are not compared."
        )
        warnings[text] = None
    return replace(table, peaks=peaks, compounds=(), warnings=(*table.warnings, *warnings))
