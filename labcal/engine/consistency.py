"""What a method must satisfy beyond the types of its fields."""

from collections import Counter
from collections.abc import Iterator, Mapping
from difflib import get_close_matches

from labcal.engine.method import Compound, Method
from labcal.engine.quantitation import mode_of


def faults(method: Method) -> Iterator[str]:
    """Each contradiction in the method, in words for its author."""
    yield from _repeated_names(method)
    roles = {compound.name: compound.role for compound in method.compound}
    for compound in method.compound:
        own = [*_pairing(method, compound, roles), *_coefficients(method, compound), *_exclusions(compound)]
        if compound.added_after_dilution and compound.role == "target":
            own.append("only a surrogate can be added after dilution; a target's result is always multiplied by it")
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


def _pairing(method: Method, compound: Compound, roles: Mapping[str, str]) -> Iterator[str]:
    standard = compound.internal_standard
    if compound.role == "internal_standard":
        if standard and standard != compound.name:
            yield "an internal standard cannot have an internal standard of its own"
    elif not standard:
        if compound.quantitation not in (None, "external") and not method.settings(compound).internal_standard:
            yield f"quantitation “{compound.quantitation}” needs an internal_standard"
    elif standard not in roles:
        close = get_close_matches(standard, [name for name, role in roles.items() if role == "internal_standard"], 1)
        hint = f" (did you mean “{close[0]}”?)" if close else ""
        yield f"its internal standard “{standard}” is not a compound of the method{hint}"
    elif roles[standard] != "internal_standard":
        yield f"its internal standard “{standard}” needs the role internal_standard"


def _coefficients(method: Method, compound: Compound) -> Iterator[str]:
    if compound.coefficients is not None and (
        fault := method.settings(compound).curve_model.fault(compound.coefficients)
    ):
        yield fault


def _exclusions(compound: Compound) -> Iterator[str]:
    for run, count in Counter(exclusion.run for exclusion in compound.exclude).items():
        if count > 1:
            yield f"the run “{run}” is excluded twice"
