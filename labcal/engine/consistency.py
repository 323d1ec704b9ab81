"""What a method must satisfy beyond the types of its fields."""

from collections import Counter
from collections.abc import Iterator, Mapping
from difflib import get_close_matches

from labcal.engine.method import Compound, Method
from labcal.engine.quantitation import mode_of


def faults(method: Method) -> Iterator[str]:
    """Each contradiction in the method, in words for its author."""
    yield from _repeated_names(method)
    compounds = {compound.name: compound for compound in method.compound}
    for compound in method.compound:
        own = [*_pairing(method, compound, compounds), *_coefficients(method, compound), *_exclusions(compound)]
        own += _combination(method, compound, compounds)
        if compound.added_after_dilution and compound.role == "target":
            own.append(
                "only a surrogate or an IS can be added after dilution; a target's result is always multiplied by it"
            )
        yield from (f"compound “{compound.name}”: {fault}" for fault in own)
    for name in dict.fromkeys(compound.quantitation or method.quantitation for compound in method.compound):
        yield from mode_of(name).faults(method) if name else ()


def _repeated_names(method: Method) -> Iterator[str]:
    owners: dict[str, Compound] = {}
    for compound in method.compound:
        for name in dict.fromkeys((compound.name, *compound.aliases)):
            if name not in owners:
                owners[name] = compound
            elif owners[name].name == compound.name:
                yield f"the compound “{compound.name}” is listed twice"
                break
            else:
                yield f"the name “{name}” is given to both “{owners[name].name}” and “{compound.name}”"


def _pairing(method: Method, compound: Compound, compounds: Mapping[str, Compound]) -> Iterator[str]:
    standard = compound.internal_standard
    if compound.role == "internal_standard" and not compound.is_extracted:
        return
    if compound.is_extracted and standard and standard in compounds and compounds[standard].is_extracted:
        yield f"“{standard}” is extracted itself, so it cannot be this one's non-extracted standard"
    elif not standard:
        if compound.quantitation not in (None, "external") and not method.settings(compound).internal_standard:
            yield f"quantitation “{compound.quantitation}” needs an internal_standard"
    elif standard not in compounds:
        close = get_close_matches(standard, [c.name for c in method.compound if c.role == "internal_standard"], 1)
        hint = f" (did you mean “{close[0]}”?)" if close else ""
        yield f"its internal standard “{standard}” is not a compound of the method{hint}"
    elif compounds[standard].role != "internal_standard":
        yield f"its internal standard “{standard}” needs the role internal_standard"
    elif compounds[standard].is_extracted and method.settings(compound).quantitation not in ("internal", "external"):
        yield f"its internal standard “{standard}” is extracted, which needs the quantitation “internal”"


def _combination(method: Method, compound: Compound, compounds: Mapping[str, Compound]) -> Iterator[str]:
    """Results are combined in one order, means, then two columns, then sums, and each takes only from those before."""
    second = (compound.confirmed_by,) if compound.confirmed_by else ()
    for key, names in (
        ("parts", compound.parts),
        ("confirmed_by", second),
        ("breaks_down_to", compound.breaks_down_to),
    ):
        for name in names:
            other = compounds.get(name)
            if other is None:
                hint = "".join(f" (did you mean “{close}”?)" for close in get_close_matches(name, compounds, 1))
                yield f"{key} names “{name}”, which is not a compound of the method{hint}"
            elif other is compound or names.count(name) > 1:
                yield f"{key} names “{name}” {'itself' if other is compound else 'twice'}"
            elif other.role != compound.role or other.role == "internal_standard":
                yield f"{key} names “{name}”, so both must be targets or both surrogates"
            elif other.parts and (other.combine == "sum" or (key == "parts" and compound.combine == "mean")):
                yield f"{key} names “{name}”, which is itself made of parts"
            elif other.confirmed_by and (key == "confirmed_by" or (key == "parts" and compound.combine == "mean")):
                yield f"{key} names “{name}”, which has a second column of its own"
    if compound.parts and compound.combine == "sum" and (second or compound.breaks_down_to):
        yield "a sum has no peak, so give confirmed_by and breaks_down_to to its parts"
    if compound.parts and compound.combine == "mean" and compound.min_parts > len(compound.parts):
        yield f"it has {len(compound.parts)} parts, and min_parts asks for {compound.min_parts}"
    is_read = compound.role != "internal_standard" and not compound.parts
    if (
        method.curve.bracketing
        and is_read
        and (compound.coefficients or method.settings(compound).model != "average_rf")
    ):
        yield "bracketing needs the model average_rf, and no known coefficients"


def _coefficients(method: Method, compound: Compound) -> Iterator[str]:
    if compound.coefficients is not None and (
        fault := method.settings(compound).curve_model.fault(compound.coefficients)
    ):
        yield fault


def _exclusions(compound: Compound) -> Iterator[str]:
    for run, count in Counter(exclusion.run for exclusion in compound.exclude).items():
        if count > 1:
            yield f"the run “{run}” is excluded twice"
