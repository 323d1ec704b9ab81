"""The published method that an export's compounds point to."""

import re
from collections.abc import Sequence

from labcal.engine.method import CurveSettings, Method
from labcal.engine.phrases import counted, spelling
from labcal.engine.presets import loading
from labcal.readers.drafts.notes import Inferred, Note, Unknown

# Each class of compound, the presets for it with the usual one first, and its names where no preset lists them.
_CLASSES: tuple[tuple[str, tuple[str, ...], str], ...] = (
    ("PFAS", ("epa-537.1", "epa-1633a"), r"(?:[LN]-?)?(?:Me|Et)?-?(?:PF[A-Z]|FOS|HFPO|GenX|ADONA)|.*FTS"),
    ("volatiles", ("sw846-8260d", "epa-624.1"), ""),
    ("semivolatiles", ("sw846-8270e", "epa-625.1"), ""),
    ("Aroclors", ("sw846-8082a",), r"(?:Aroclor|AR ?12|PCB)"),
    ("pesticides", ("sw846-8081b",), r".*(?:DD[TDE]|BHC|drin\b|Endosulfan|Heptachlor|Chlordane)"),
    ("anions", ("epa-300.0",), r"(?:Fluoride|Chloride|Bromide|Nitr[ai]te|Sul(?:f|ph)ate|(?:o-|Ortho-?)?Phosphate)"),
    ("elements", ("sw846-6020b", "epa-200.8"), r"(?:\d{1,3} ?[A-Z][a-z]?|[A-Z][a-z]? ?\d{1,3})(?: *[\[(].*)?$"),
)
_ISOTOPE_DILUTION = 8  # labelled standards; 537.1 has three
_CURVES = (
    CurveSettings(model="linear", weighting="1/x"),
    CurveSettings(model="linear", origin="force", weighting="1/x"),
)


def proposed_criteria(method: Method, names: Sequence[str]) -> tuple[str, Note]:
    """`names` are those of the files and runs, where a lab may have written the method's number."""
    targets = [compound.name for compound in method.compound if compound.role == "target"]
    counts = [(_count(targets, presets[0], pattern), kind, presets) for kind, presets, pattern in _CLASSES]
    count, kind, presets = max(counts, key=lambda each: each[0])
    if count < max(1, len(targets) / 3):
        return "none", Unknown("The compounds point to none of the published methods that labcal has criteria for.")
    why = f"{count} of the {counted(len(targets), 'target')} are {kind}"
    for preset in presets:
        number = re.findall(r"\d{3,4}", preset)[-1]
        if any(re.search(rf"(?<!\d){number}(?!\d)", name) for name in names):
            return preset, Inferred(f"The criteria, as {why} and {number} is in the file's names.")
    if kind == "PFAS" and len({each.internal_standard for each in method.compound} - {None}) >= _ISOTOPE_DILUTION:
        return presets[1], Inferred(f"The criteria, as {why}, most with a labelled standard of their own.")
    return presets[0], Inferred(f"The criteria, as {why}. Choose others if the lab works to another method.")


def usual_curve(criteria: str) -> CurveSettings:
    """For the compounds whose curve the export does not show."""
    preset = loading.load(criteria)
    limits = preset.limits
    if limits.rsd_max and "average_rf" in (limits.models or ["average_rf"]):
        return CurveSettings(model="average_rf")
    if criteria == "none":
        return CurveSettings()
    return next((each for each in _CURVES if each.origin in (limits.origins or [each.origin])), CurveSettings())


def _count(targets: list[str], preset: str, pattern: str) -> int:
    if pattern:
        return sum(bool(re.match(pattern, name, 0 if "[a-z]" in pattern else re.I)) for name in targets)
    known = set(map(spelling, map(str.casefold, loading.load(preset).min_rf)))
    return sum(spelling(name.casefold()) in known for name in targets)
